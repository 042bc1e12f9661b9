"""The main job, with real clicks: describe a rig, import its logs, fit, predict and tune."""

import re
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtWidgets import QPushButton

from gui.dialogs.paste import PasteDialog
from gui.dialogs.typed_gains import TypedGainsDialog
from gui.platform.new_platform import NewPlatformDialog
from gui.runs.flown_gains import TYPED
from gui.runs.importing import ImportDialog
from gui.runs.page import PREDICTION
from gui.runs.twin import TwinDialog
from gui.tune.manoeuvre import ManoeuvreDialog
from model.base.units import RPM
from model.config.platform import own_platforms
from tests.rigs.catalogue import drawn
from tests.rigs.imperfect import Table, write_csv

LOGS = Path(__file__).parents[3] / "shared" / "logs"
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples" / "logs"
RIG = drawn("hobby", seed=9)
ROLES = ("target_yaw", "deg"), ("yaw", "deg"), ("command_yaw", "")


def describe(user, body, wheel, stall_mnm, no_load_rpm, rate_hz):
    """Make a one-axis platform whose firmware sends a duty in per cent, and use it.

    `body` is a box's mass [kg] and size [mm], and `wheel` a disc's mass [g] and diameter [mm].
    """
    user.click(user.open_page("Platform").new)
    dialog = user.dialog(NewPlatformDialog)
    fields = dialog.body.mass, *dialog.body.sizes, dialog.wheel.mass, dialog.wheel.diameter
    fields += dialog.torque, dialog.speed, dialog.rate, dialog.full_scale
    values = *body, *wheel, stall_mnm, no_load_rpm, rate_hz, 100
    for field, value in zip(fields, values, strict=True):
        user.enter(field, f"{value:.6g}")
    user.choose(dialog.angle_unit, "rad")
    user.look("story-new")
    user.click(dialog.create_button)


def import_log(user, path, roles=(), rate_hz=None):
    """Import a log. `roles` are (role, unit) for each column, if its headings do not say."""
    page = user.open_page("Runs")
    count = len(page.library.entries)
    user.click(next(b for b in page.library.findChildren(QPushButton) if b.text() == "Import…"))
    user.answer_file_dialog(path)
    if roles:
        dialog = user.dialog(ImportDialog)
        user.wait(lambda: dialog.mapper.roles, "it asks about the columns")
        for name, (role, unit) in zip(list(dialog.mapper.roles), roles, strict=True):
            user.choose(dialog.mapper.roles[name], role)
            if unit:
                user.choose(dialog.mapper.units[name], unit)
        user.enter(dialog.mapper.rate, f"{rate_hz:g}")
        user.look("story-import")
        user.click(dialog.confirm)
    user.wait(lambda: len(page.library.entries) > count and page.opened, "the log is listed")
    user.wait_for_jobs()
    user.look(f"story-{path.stem}")
    return page


def fit(user, page):
    user.click(page.fit)
    dialog = user.dialog(TwinDialog)
    user.click(dialog.fit)
    user.wait(lambda: not dialog.job, "it is fitted")
    user.expect(dialog.twin, f"there is a twin ({dialog.message.text()})")
    user.look("story-twin")
    return dialog


def predict(user, page, pid, filter_s=None):
    """Type in the firmware's PID, and return the prediction of the chosen log under it."""
    page.tabs.setCurrentIndex(PREDICTION)
    view = page.prediction
    user.choose(view.gains, TYPED)
    dialog = user.dialog(TypedGainsDialog)
    for name, value in pid.items():
        user.enter(dialog.fields["yaw", name], str(value))
    if filter_s is not None:
        user.choose(dialog.loop.fields["derivative"][0], "error")
        user.enter(dialog.loop.fields["derivative_filter_s"][0], str(filter_s))
        user.click(dialog.loop.fields["wrap"][0])
    user.look("story-gains")
    user.click(dialog.use)
    user.wait_for_jobs()
    user.wait(lambda: view.prediction, f"it is predicted ({view.plots.hint.text()})", 30)
    user.look("story-predict")
    assert view.prediction.basis == "targets"
    assert view.fit.text().startswith(f"Fit {view.prediction.fit_pct:.3g}")
    return view.prediction


def tune(user, step_deg, seconds):
    """Tune on a step, and return the firmware's gains and the tuned ones, as candidates."""
    page = user.open_page("Tune")
    user.click(page.search.manoeuvre)
    dialog = user.dialog(ManoeuvreDialog)
    user.enter(dialog.form.fields["start_deg"][2], "0")
    user.enter(dialog.form.fields["target_deg"][2], str(step_deg))
    user.enter(dialog.form.fields["duration_s"][0], str(seconds))
    user.click(dialog.use)
    user.wait_for_jobs()
    user.click(page.start)
    user.wait_for_jobs()
    user.look("story-tune")
    firmware, *_, tuned = page.shortlist.candidates
    assert page.shortlist.chosen is tuned
    return firmware, tuned


def example_logs():
    """Return the manual's two logs, by their file names."""
    pulses = Table(RIG).fly(60, commands=RIG.pulses())
    steps = Table(RIG, seed=1).fly(60, targets=RIG.steps(10))
    columns = "target_yaw_deg", "yaw_deg", "command_yaw"
    return {
        "duty-pulses.csv": {
            n: pulses[n] for n in ("time_s", "command_yaw", "r_deg_s", "wheel_z_rpm")
        },
        "angle-steps.csv": {f"Channel {at}": steps[name] for at, name in enumerate(columns, 1)},
    }


def test_the_manuals_logs_are_those_of_an_imperfect_rig():
    for name, log in example_logs().items():
        shipped = np.loadtxt(EXAMPLES / name, delimiter=",", skiprows=1)
        # Another processor may round a reading to the next step of its sensor.
        errors = abs(shipped.T - list(log.values())).mean(axis=1)
        assert (errors < 0.01 * shipped.std(axis=0)).all()


@pytest.mark.slow
def test_the_manuals_rig_goes_from_two_logs_to_lines_to_paste(user):
    describe(user, (2.3, 300, 300, 100), (153, 100), 80, 10_000, 20)
    assert user.station.platform.rigid[0].inertia[2, 2] > 3 * RIG.moments[0]
    dialog = fit(user, import_log(user, EXAMPLES / "duty-pulses.csv"))
    assert dialog.result_view.trim.isHidden()
    assert dialog.result_view.scores.rows[0][1:] == ["Yaw"]
    user.click(dialog.save)
    assert user.station.platform.rigid[0].inertia[2, 2] == pytest.approx(RIG.moments[0], rel=0.05)

    page = import_log(user, EXAMPLES / "angle-steps.csv", ROLES, 20)
    assert predict(user, page, RIG.gains["yaw"]).fit_pct > 85
    _, tuned = tune(user, 60, 15)

    def flown_itae(gains):
        log = Table(RIG, gains, seed=2).fly(15, targets=60.0, truth=True)
        return np.trapezoid(log["time_s"] * abs(60 - log["true_yaw_deg"]), log["time_s"])

    assert flown_itae({"yaw": tuned.gains.of("yaw")}) < flown_itae(RIG.gains)
    user.click(user.window.page("Tune").shortlist.paste)
    pasted = re.findall(r"yaw_(k.) = (.*)f;", user.dialog(PasteDialog).lines.toPlainText())
    assert [float(value) for _, value in pasted] == pytest.approx(tuned.gains.array[0, :3])


@pytest.mark.slow
def test_a_poor_fit_is_shown_as_poor_and_cannot_be_saved(user, tmp_path):
    log = Table(RIG).fly(40, commands=RIG.pulses())
    # Something that the log does not show turned the rig as well.
    other = Table(RIG).fly(40, commands=RIG.pulses(every_s=1.3))
    rates = log["r_deg_s"] + 2 * other["r_deg_s"]
    log = {"time_s": log["time_s"], "command_yaw": log["command_yaw"], "r_deg_s": rates}
    describe(user, (0.75, 300, 300, 100), (153, 100), 27, 3300, 20)
    dialog = fit(user, import_log(user, write_csv(log, tmp_path / "poor.csv")))
    assert dialog.twin.doubt[1:] in dialog.verdict.text()
    assert dialog.verdict.property("role") == "error"
    assert not dialog.save.isEnabled()
    assert list(own_platforms()) == ["My rig"]


@pytest.mark.skipif(not LOGS.is_dir(), reason="the CubeSat's logs are not ours to ship")
@pytest.mark.slow
def test_a_real_cubesat_is_fitted_predicted_and_tuned(user):
    # Least squares on this log gives 0.0603 / (3.20 s + 1) rad/s for each per cent of duty.
    gain, lag_s, wheel, top_rpm = 0.0603, 3.20, 1e-4, 5000
    inertia, stall = wheel * top_rpm / RPM / (100 * gain), wheel * top_rpm / RPM / lag_s
    box = 3 * inertia / (2 * 0.1**2 / 12), 100, 100, 100
    describe(user, box, (125, 80), 3000 * stall, top_rpm, 10)

    dialog = fit(user, import_log(user, LOGS / "cubesat_duty_step.csv"))
    response = dialog.twin.response()["yaw"]
    assert response["rate_rad_s"] == pytest.approx(gain, rel=0.1)
    assert response["time_constant_s"] == pytest.approx(lag_s, rel=0.15)
    user.click(dialog.save)
    page = import_log(user, LOGS / "cubesat_angle_steps.csv", ROLES, 10)
    prediction = predict(user, page, {"kp": 50, "ki": 3, "kd": 100}, filter_s=0.133)
    assert prediction.fit_pct >= 88
    firmware, tuned = tune(user, 90, 30)
    assert tuned.simulation.costs["itae"] <= firmware.simulation.costs["itae"] / 5

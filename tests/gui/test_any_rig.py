"""Rigs with one axis, with skewed wheels or under the rate law, on each page."""

import numpy as np
import pytest
from PySide6.QtGui import QGuiApplication

from gui.analyse.gain_sets import PRESENT
from gui.dialogs.faults import FaultsDialog
from gui.dialogs.paste import PasteDialog
from gui.monitor.scene import scene_of
from gui.runs.page import PREDICTION, STEPS
from gui.widgets.response_plot import controlled
from model.base.samples import Samples
from model.config.new_platform import pyramid_axes
from model.config.platform import load_platform
from model.laws.gains import Gains
from records.platforms import add_platform
from tests.rigs.catalogue import drawn
from tests.rigs.imperfect import Table, write_csv


def fly(user, name):
    station = user.station
    station.choose_platform(name)
    station.simulate()
    user.wait(lambda: station.link.gains and station.link.status.armed, "the simulator flies")
    user.wait_for_jobs()
    monitor = user.open_page("Monitor")
    user.wait(lambda: monitor.plots.chart.curves, "it is plotted")
    return monitor


def lines_of(chart):
    return {strip.title: [trace.title for trace in strip.traces] for strip in chart.strips}


def test_a_one_axis_rig_shows_one_axis_and_its_command(user):
    monitor = fly(user, "hobby")
    assert lines_of(monitor.plots.chart) == {
        key: ["Yaw"] for key in ("Angle", "Rate", "Wheel", "Command")
    }
    assert [row.title for row in (*monitor.readouts.rows, *monitor.gauges.rows)] == ["Yaw", "Z"]
    assert [axis for axis, field in monitor.target.fields.items() if field.isVisible()] == ["yaw"]
    user.wait(lambda: monitor.response.table.rows, "the response is measured")
    assert monitor.response.table.rows[0] == ["", "Yaw"]


def test_a_pyramid_shows_four_wheels_and_one_of_them_can_be_failed(user):
    monitor = fly(user, "pyramid")
    assert lines_of(monitor.plots.chart)["Wheel"] == [f"Wheel {n}" for n in "1234"]
    assert [row.title for row in monitor.gauges.rows] == list("1234")
    assert np.isfinite(monitor.gauges.values).all()
    user.click(monitor.platform.faults)
    user.click(user.dialog(FaultsDialog).wheels[3])
    user.enter(monitor.target.fields["yaw"], "90")
    user.click(monitor.target.go)

    def only_three_push():
        torques = abs(monitor.gauges.values[2])
        return torques[3] < 1e-3 < torques[:3].max() / 10

    user.wait(only_three_push, "the fourth wheel gives no torque", 10)


@pytest.mark.parametrize("count", range(3, 9))
def test_each_wheel_is_drawn_along_its_own_axis_and_clear_of_the_others(count):
    axes = np.array(pyramid_axes(count))
    wheels = scene_of(("roll", "pitch", "yaw"), axes).fittings[:count]
    np.testing.assert_allclose([each.cap_normals[1] for each in wheels], axes, atol=1e-5)
    radius = np.linalg.norm(wheels[0].caps[0, 0] - wheels[0].centre)
    assert np.linalg.norm(wheels[0].centre - wheels[1].centre) > 2 * radius


def test_the_rate_law_takes_rate_targets_and_its_steps_are_measured(user):
    gains = Gains.from_table({"law": "rate", "yaw": {"kp": 60, "ki": 120, "kd": 0}}, "gains")
    hobby = load_platform("hobby").but(name="spinner", gains={"spin": gains.table()})
    monitor = fly(user, add_platform(hobby).name)
    link = user.station.link
    user.wait(lambda: monitor.target.rates, "it asks for a rate")
    link.set_speed(5)
    user.wait(lambda: monitor.response.settled_s, "the step of the rate settles", 30)
    user.station.record(True)
    then = link.status.time_s
    user.wait(lambda: link.status.time_s > then + 2, "it is recorded at rest")
    user.enter(monitor.target.fields["yaw"], "-20")
    user.click(monitor.target.go)
    user.wait(lambda: monitor.readouts.values[3, 2] == pytest.approx(-20), "it is echoed", 10)
    then = link.status.time_s
    user.wait(lambda: link.status.time_s > then + 5, "it has had time")
    assert monitor.readouts.values[2, 2] == pytest.approx(-20, abs=2)
    user.station.disconnect_link()

    runs = user.open_page("Runs")
    user.wait(lambda: runs.opened, "the run opens")
    runs.tabs.setCurrentIndex(STEPS)
    assert runs.steps.table.columnCount() == 2 + 3
    assert runs.steps.plots.ci.getItem(0, 0).getAxis("left").labelText == "Yaw (°/s)"
    runs.tabs.setCurrentIndex(PREDICTION)
    user.wait(lambda: runs.prediction.prediction, "it is predicted")
    assert runs.prediction.prediction.unit == "°/s"


def test_a_log_shows_its_numbered_wheels_and_offers_its_channels(user, tmp_path):
    rig = drawn("pyramid", seed=1)
    log = Table(rig).fly(3, targets=rig.steps())
    page = user.open_page("Runs")
    page.open_file(write_csv(log | {"battery": 8 - log["time_s"]}, tmp_path / "log.csv"))
    user.wait(lambda: page.opened, "it opens")
    user.choose(page.whole.further, ":battery")
    lines = lines_of(page.whole.chart)
    assert lines["Wheel"] == [f"Wheel {n}" for n in "1234"]
    assert (lines["Command"], lines["battery"]) == (["Roll", "Pitch", "Yaw"], [""])


@pytest.mark.parametrize(
    ("yaw", "drawn_yaw", "drawn_target"),
    [([92, 0, -88], [92, 0, -88], -90), ([92, 179, -92], [92, 179, 268], 270)],
)
def test_a_target_is_drawn_on_the_turn_that_the_rig_takes(yaw, drawn_yaw, drawn_target):
    samples = Samples.blank(3)
    samples.angles_deg[:, 2], samples.targets_deg[:, 2] = yaw, -90
    angles, targets = controlled(samples, rates=False)
    assert (angles[2].tolist(), targets[2].tolist()) == (drawn_yaw, [drawn_target] * 3)


def test_a_one_axis_log_is_replayed_as_one_axis_while_three_are_modelled(user, tmp_path):
    rig = drawn("hobby", seed=1)
    page = user.open_page("Runs")
    page.open_file(write_csv(Table(rig).fly(3, targets=rig.steps()), tmp_path / "log.csv"))
    user.click(page.replay)
    monitor = user.window.page("Monitor")
    user.wait(lambda: monitor.plots.axes == ("yaw",), "it is plotted", 10)
    assert [row.title for row in (*monitor.readouts.rows, *monitor.gauges.rows)] == ["Yaw", "Z"]
    user.click(monitor.replay_bar.leave)
    user.wait(lambda: len(monitor.gauges.rows) == 3, "the modelled wheels are back", 10)


def test_a_log_that_cannot_be_predicted_says_what_it_lacks(user, tmp_path):
    user.station.choose_platform("hobby")
    page = user.open_page("Runs")
    page.open_file(write_csv({"time_s": range(9), "yaw_deg": range(9)}, tmp_path / "log.csv"))
    user.wait(lambda: page.opened, "it opens")
    page.tabs.setCurrentIndex(PREDICTION)
    user.wait_for_jobs()
    assert "neither targets nor commands" in page.prediction.plots.hint.text()
    assert "--" not in page.prediction.plots.hint.text()


def test_lines_to_paste_follow_the_terms_and_run_as_python(user):
    user.station.choose_platform("hobby")  # whose gains are 60, 5 and 40, at 50 Hz
    page = user.open_page("Tune")
    user.wait_for_jobs()
    user.click(page.shortlist.paste)
    dialog = user.dialog(PasteDialog)
    user.choose(dialog.language, "python")
    user.choose(dialog.terms.fields["angle_unit"][0], "deg")
    user.choose(dialog.terms.fields["kd_per"][0], "step")
    user.look("paste")
    user.click(dialog.copy)
    exec(QGuiApplication.clipboard().text(), {}, values := {})
    assert list(values.values()) == pytest.approx(np.radians([60, 5, 40 * 50]), rel=1e-4)
    candidates = page.shortlist.candidates
    user.click(dialog.keep)
    assert page.shortlist.candidates is candidates
    assert user.station.platform.firmware.kd_per == "step"


@pytest.mark.parametrize(("law", "unit"), [("rate", "°/s"), ("cascade", "°"), ("quaternion", "°")])
def test_each_new_law_is_designed_by_lqr_and_analysed_in_its_own_unit(user, law, unit):
    user.station.choose_platform("hobby")
    page = user.open_page("Tune")
    assert page.search.wheel_failure.isHidden()
    user.choose(page.search.law, law)
    user.choose(page.search.method, "lqr")
    user.click(page.start)
    user.wait_for_jobs()
    found = page.shortlist.chosen
    assert (found.gains.law.name, found.job.method, found.hazard) == (law, "lqr", "")
    assert page.response.plot.getAxis("left").labelText.endswith(f"({unit})")
    user.look(f"tune-{law}")

    linear = user.open_page("Analyse").linear
    user.click(linear.compared.boxes[f"Tuned: {found.label}"])
    user.click(linear.compared.boxes[PRESENT])
    user.wait_for_jobs()
    (result,) = linear.results
    assert result.analysis.stable
    assert linear.response_plot.getAxis("left").labelText.endswith(f"({unit})")
    user.look(f"analyse-{law}")


def test_a_pyramid_is_tuned_and_analysed_with_a_failed_wheel(user):
    user.station.choose_platform("pyramid")
    page = user.open_page("Tune")
    user.click(page.search.wheel_failure)
    job = page.search.job(page.limits)
    assert (job.scenarios, job.platform.uncertainty.wheel_failure) == ("mean", True)

    page = user.open_page("Analyse")
    user.wait_for_jobs()
    whole = page.linear.results[0].analysis
    user.choose(page.linear.failed, "2")
    user.wait_for_jobs()
    failed = page.linear.results[0].analysis
    assert failed.stable
    assert not np.allclose(failed.poles[:6], whole.poles[:6])
    page.tabs.setCurrentWidget(page.monte_carlo)
    user.click(page.assumptions.wheel_failure)
    user.enter(page.monte_carlo.runs, "16")
    user.click(page.monte_carlo.start)
    user.wait_for_jobs()
    assert len(page.monte_carlo.study.worst.wheels.failed) == 1

"""What an autotune leaves in its folder, from a result that is put together without a table."""

import json
from dataclasses import replace

import numpy as np
import pytest

from hardware.safety.signs.report import AxisSigns, SignReport
from model.analysis.sizing import starting_gains
from model.config.platform import Platform, read_platform
from model.laws import LAWS
from model.laws.gains import parse_gains, read_gains
from model.simulator.simulation import simulate
from model.timeseries.run import Run
from slewdeck.autotuning.report_plots import flights_figure, response_figure
from slewdeck.autotuning.results import AutotuneResult, TrialFlight
from slewdeck.autotuning.saving import save_autotune
from tests.records.test_report import NASTY, Page
from tuning.autotune.inspection import inspect_table
from tuning.autotune.response import AxisResponse
from tuning.autotune.scoring import score
from tuning.identification.fitting import parameters
from tuning.identification.fitting.held_back import Check, HeldBack
from tuning.identification.twin import Twin
from tuning.problem.design import Design
from tuning.problem.job import TuningJob
from tuning.tuner import judge

OMEGA = np.geomspace(1, 100, 21)
# The table is the twin's integrator up to 10 rad/s, and three times as strong above.
RESPONSE = AxisResponse(
    "rate per command",
    OMEGA,
    np.where(OMEGA < 11, 1, 3) / (1j * OMEGA),
    1 / (1j * OMEGA),
    np.ones(21),
)


def pid(kp, kd):
    return parse_gains({"law": "pid", "yaw": {"kp": kp, "ki": 0, "kd": kd}})


@pytest.fixture(scope="module")
def result():
    """An autotune of 1 kg·m², whose old gains have a damping of 0.5 and whose new ones have 1."""
    base = Platform.parse(
        {
            "name": NASTY,
            "body": {"axes": ["yaw"], "inertia_kg_m2": 1.0},
            "wheels": {"max_torque_nm": 10.0},
            "loop": {"rate_hz": 200.0},
            "firmware": {"angle_unit": "deg"},
            "manoeuvre": {"start_deg": 170, "target_deg": -170, "duration_s": 8.0},
        },
        "turntable",
    )

    def flight(gains, *, designed=True, **more):
        samples = simulate(base, gains).samples
        design = judge(TuningJob(base), Design(gains, 0), "") if designed else None
        flown = score(samples, base, gains)
        return TrialFlight(
            gains, Run("flight", samples[::40], source=NASTY), flown, flown, design, **more
        )

    before, kept = flight(pid(1, 1), designed=False), flight(pid(4, 4), kept=True)
    broken = replace(kept, gains=pid(900, 1), flown=None, predicted=None, kept=False, fault=NASTY)
    figures, line = parameters.figures_of(base), np.linspace(0, 1, 10)[:, None]
    held_back = HeldBack([Check(line[:, 0], line, 0.99 * line)], ["yaw"])
    sigmas = parameters.changed(0 * figures, parameters.INERTIA[2], 0.012)
    return AutotuneResult(
        base,
        "done",
        "The new gains are kept.",
        kept.gains,
        signs=SignReport((AxisSigns("yaw", "right"),), (), 3.0),
        inspection=inspect_table(kept.flown.samples[-200:], base, 0.04),
        excitation=before.run,
        twin=Twin(base, figures, sigmas, (), "wheel speeds", 60.0, held_back, [NASTY], ""),
        responses={"yaw": RESPONSE},
        before=before,
        trials=(kept, broken),
        notes=(NASTY,),
    )


def page_in(folder):
    return Page((folder / "report.html").read_text("utf-8"))


def test_the_folder_has_the_evidence_and_text_stays_text(result, tmp_path):
    save_autotune(result, tmp_path)
    page = page_in(tmp_path)
    assert not {"script", "link"} & {tag for tag, _ in page.tags}
    assert [a["src"][:10] for tag, a in page.tags if tag == "img"] == ["data:image"] * 2
    assert page.text.count(NASTY) == 6
    # The overshoot of a damping of 0.5 is 16.3 %, and the phase margin of 4(s + 1)/s² is 76.3°,
    # less 0.6° for half a step's hold. The firmware's kp is 4·π/180.
    for text in ("16.4 %", "75.8°", "1 → 4", "yaw_kp = 0.0698131", "± 0.012", "10 rad/s12.6 rad/s"):
        assert text in page.text
    summary = json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)
    assert (summary["kept"], summary["flights"], summary["gains"]["yaw"]["kp"]) == (True, 2, 4)
    assert starting_gains(read_platform(tmp_path / "twin.toml")) == pid(4, 4)
    assert read_gains(tmp_path / "gains-before.toml") == pid(1, 1)


def test_the_plots_show_a_step_through_180_degrees_and_the_response(result):
    figure = flights_figure(result.base, LAWS["pid"], {"Flown": result.best.flown.samples})
    target, flown = (line.get_ydata() for line in figure.axes[0].get_lines())
    assert [target[0], flown[0], flown[-1]] == pytest.approx([190, 170, 190], abs=0.01)
    gain, phase, _ = response_figure({"yaw": RESPONSE}).axes
    measured, _, twin = (line.get_ydata() for line in gain.get_lines())
    assert [measured[-1], twin[-1]] == pytest.approx([20 * np.log10(0.03), -40])
    assert phase.get_lines()[0].get_ydata() == pytest.approx(-90)


@pytest.mark.parametrize("found", [0, 1, 2, 3, 4, 5])
def test_an_autotune_that_ended_early_says_why_and_claims_nothing(result, tmp_path, found):
    broken = replace(result.trials[1], design=None)
    steps = {
        "gains": result.before.gains,
        "signs": SignReport((AxisSigns("yaw", "reversed"),), ("yaw turns away",), 1.0),
        "twin": result.twin,
        "before": broken,
        "trials": result.trials[1:],
    }
    so_far = dict(list(steps.items())[:found])
    save_autotune(AutotuneResult(result.base, "done", "STOP", failure="STOP", **so_far), tmp_path)
    text = page_in(tmp_path).text
    assert "No new gains are kept: STOP." in text
    assert "→" not in text
    assert ("The twin" in text) == (tmp_path / "twin.toml").exists() == ("twin" in so_far)


def test_a_failure_after_better_gains_is_told_beside_them(result, tmp_path):
    save_autotune(replace(result, failure="the link was lost", responses=None), tmp_path)
    assert "are kept.\nThe autotune did not end as it should: the link" in page_in(tmp_path).text


def test_an_earlier_autotunes_files_are_set_aside_and_no_others(result, tmp_path):
    earlier = {"flight-7.mcap", "twin.toml", "gains-before.toml", "report.html"}
    for name in (*earlier, "mine.toml"):
        (tmp_path / name).write_text("earlier")
    for _ in range(2):
        save_autotune(AutotuneResult(result.base, "excite"), tmp_path)
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"earlier-1", "mine.toml", "report.html", "result.json"}
    assert {path.name for path in (tmp_path / "earlier-1").iterdir()} == earlier
    assert "It had not ended" in page_in(tmp_path).text

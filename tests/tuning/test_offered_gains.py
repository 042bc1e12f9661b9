"""What the tuner says of gains whose cost does not tell the whole story."""

import math

import control
import pytest

from model.analysis.sizing import starting_gains
from model.base.errors import JobError
from model.config.platform import Platform, load_platform
from tuning.problem.design import Design
from tuning.problem.job import TuningJob
from tuning.tuner import judge, tune

TABLE = Platform.parse(
    {
        "body": {"inertia_kg_m2": [1.0, 1.0, 1.5]},
        "wheels": {"max_torque_nm": 0.2},
        "manoeuvre": {"target_deg": [0, 0, 30], "duration_s": 20},
    },
    "table",
)


def test_axes_that_nothing_moves_keep_their_gains():
    found, start = tune(TuningJob(TABLE, evaluations=200)), starting_gains(TABLE)
    assert found.gains.values[:2] == start.values[:2]
    assert found.gains.of("yaw") != start.of("yaw")
    assert [note.split()[0] for note in found.design.notes] == ["roll", "pitch"]


def test_an_axis_that_is_disturbed_is_tuned():
    leaning = TABLE.edited(body={"imbalance_nm": [0.05, 0.0]})  # a torque about pitch
    found = tune(TuningJob(leaning, evaluations=200))
    assert found.gains.of("pitch") != starting_gains(leaning).of("pitch")


def test_gains_under_which_the_body_tumbles_are_not_offered():
    # At 10° its weight pulls with 0.104 N·m, twice what the wheel gives.
    toppling = TABLE.edited(
        body={"pendulum_nm": -0.6},
        wheels={"max_torque_nm": 0.05},
        manoeuvre={"start_deg": [10, 0, 0]},
    )
    job = TuningJob(toppling, evaluations=200)
    assert judge(job, Design(job.base, 0), "").hazard == "loses control"
    with pytest.raises(JobError, match="kept control"):
        tune(job)


def test_a_thin_phase_margin_is_named():
    gains, s = starting_gains(TABLE).but(kp=100.0, kd=3.0), control.tf("s")
    found = judge(TuningJob(TABLE), Design(gains, 0), "")
    margin = control.margin((100 + 3 * s) / s**2 * control.tf(*control.pade(0.005, 3)))[1]
    assert found.thin_margins["roll"] == pytest.approx(margin, abs=0.1)
    assert any("phase margin is only 14° in roll" in remark for remark in found.remarks())


@pytest.mark.parametrize("limit", ["overshoot_pct", "settling_s", "wheel_rpm"])
def test_a_limit_on_a_figure_that_does_not_exist_shows_no_number(limit):
    platform = Platform.parse(
        {
            "transfer_function": {"numerator": [1], "denominator": [1, 0, 0]},
            "manoeuvre": {"sine_amplitude_deg": 5, "duration_s": 10},
            "limits": {limit: 1},
        },
        "sine",
    )
    job = TuningJob(platform)
    (verdict,) = judge(job, Design(job.base, 0), "").verdicts
    assert verdict.value is None
    assert "no effect" in str(verdict)


def test_ziegler_nichols_finds_the_period_of_a_satellite_in_orbit():
    orbiter = load_platform("orbiter").edited(ziegler_nichols={"ultimate_gain": 0.4})
    pitch = tune(TuningJob(orbiter, "zn")).gains.of("pitch")
    period = math.tau * math.sqrt(4 / 0.4)
    assert pitch["kd"] == pytest.approx(0.075 * 0.4 * period, rel=0.02)


def test_a_rule_for_pid_needs_no_law_named_where_the_platform_starts_with_another():
    assert tune(TuningJob(load_platform("microsat-yaw"), "zn")).gains.law.name == "pid"

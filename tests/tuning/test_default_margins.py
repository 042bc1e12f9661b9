"""A plain search keeps 6 dB and 30°, says so, and warns of torque ripple at rest."""

import math

import pytest

from model.analysis.stability import is_stable
from model.config.platform import write_platform
from model.laws.gains import read_gains
from tests.tuning.test_margins import LIGHT
from tuning.problem.design import Design
from tuning.problem.job import TuningJob
from tuning.shortlist import read_shortlist, write_shortlist
from tuning.tuner import judge, tune

WIDE = LIGHT.edited(tuning={"kp": [0, 100], "ki": [0, 5], "kd": [0, 20]})


def bears(platform, gains, decibels):
    factor = platform.wheels.command_gain[0] * 10 ** (decibels / 20)
    return is_stable(platform.edited(wheels={"command_gain": factor}), gains)


def test_the_default_gain_margin_holds_for_all_axes_at_once_where_a_tilt_couples_them():
    tilted = WIDE.edited(manoeuvre={"target_deg": [25, 25, 0]})
    assert bears(tilted, tune(TuningJob(tilted, evaluations=2000)).gains, 6)


def test_a_plain_search_keeps_its_margins_and_the_bare_optimum_does_not(slewdeck, tmp_path):
    path, out = tmp_path / "light.toml", tmp_path / "gains.toml"
    write_platform(path, WIDE)
    words = "tune", path, "--evaluations", 4000, "--out", out, "--json"
    plain = slewdeck(*words)
    assert plain.code == 0
    assert bears(WIDE, read_gains(out), 6)
    assert bears(WIDE, read_gains(out), -6)
    assert min(axis["phase_margin_deg"] for axis in plain.json["margins"].values()) >= 30
    assert plain.json["default_margins_kept"]
    assert any("6 dB" in note and "30°" in note for note in plain.json["notes"])

    bare = slewdeck(*words, "--bare")
    assert bare.json["cost"] < plain.json["cost"]
    assert not bears(WIDE, read_gains(out), 6)
    assert read_gains(out).origin["bare"]
    assert any("gain margin is only" in note for note in bare.json["notes"])


def test_where_the_margins_cannot_be_kept_the_nearest_gains_are_offered_and_it_is_said():
    # An unstable pole of 4 /s behind 0.2 s of delay leaves about 3 dB each way at best.
    toppling = LIGHT.edited(
        body={"axes": ["roll"], "inertia_kg_m2": 0.002, "pendulum_nm": -0.032},
        loop={"delay_s": 0.2},
        manoeuvre={"start_deg": 2.0},
    )
    found = tune(TuningJob(toppling, evaluations=2000))
    assert not found.hazard
    assert found.meets_limits
    assert found.summary()["default_margins_kept"] is False
    assert any("no gains that were tried keep" in remark for remark in found.remarks())


def test_a_stated_margin_takes_the_place_of_its_default(tmp_path):
    job = TuningJob(WIDE.edited(limits={"gain_margin_db": 12.0}), evaluations=3000)
    assert job.default_margins == {"phase_margin_deg": 30}
    found = tune(job)
    assert found.meets_limits
    assert bears(WIDE, found.gains, 12)
    assert not bears(WIDE, found.gains, 13)
    write_shortlist(tmp_path / "kept.toml", [found])
    assert read_shortlist(tmp_path / "kept.toml")[0].remarks() == found.remarks()


def test_unstable_gains_meet_no_limit_on_a_margin():
    job = TuningJob(LIGHT.edited(limits={"gain_margin_db": 6.0}))
    assert not judge(job, Design(job.base.but(kd=10.0), 0), "").meets_limits


@pytest.mark.parametrize(("noise_deg_s", "warned"), [(1.0, False), (20.0, True)])
def test_torque_ripple_at_rest_is_the_gyros_noise_through_kd(noise_deg_s, warned):
    # With ω ← ω − a·(ω + noise), the torque's variance is that of g·kd·noise, times 2/(2 − a).
    noisy = LIGHT.edited(sensors={"rate_noise_deg_s": noise_deg_s}, manoeuvre={"duration_s": 60})
    job, a = TuningJob(noisy), 0.147 * 0.2 / 50 / 0.002
    found = judge(job, Design(job.base.but(kp=0.01, kd=0.2), 1), "")
    expected = 0.147 * 0.2 * math.radians(noise_deg_s) * math.sqrt(2 / (2 - a)) / 0.123
    assert found.ripple_pct == pytest.approx(100 * expected, rel=0.08)
    assert any("ripple" in remark and "wear" in remark for remark in found.remarks()) is warned

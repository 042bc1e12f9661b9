"""The tuner and the analyses on other axes, wheels, drives and laws than the classic table's."""

import math

import numpy as np
import pytest
from scipy.signal import lsim

from model.analysis.sizing import sized_gains, starting_gains
from model.analysis.stability import is_stable
from model.base.errors import InputError
from model.config.platform import Platform, load_platform, read_platform, write_platform
from model.laws import LAWS
from model.laws.gains import Gains
from model.simulator.simulation import simulate
from tuning.balance import balance
from tuning.kharitonov.plants import plant_margins
from tuning.kharitonov.sizing import size_pd
from tuning.linear.analysis import analyse, respond
from tuning.methods import METHODS
from tuning.monte_carlo import monte_carlo
from tuning.problem.job import TuningJob
from tuning.problem.variation import random_cases, scenarios
from tuning.shortlist import read_shortlist, write_shortlist
from tuning.tuner import tune

HOBBY, CUBESAT, PYRAMID = map(load_platform, ("hobby", "cubesat", "pyramid"))
RULE_LAWS = ("pid", "rate", "cascade", "quaternion")
each_rig = pytest.mark.parametrize("rig", [HOBBY, CUBESAT, PYRAMID], ids=lambda rig: rig.name)
# Yaw is 1/(2·s²).
TURNTABLE = Platform.parse(
    {
        "body": {"axes": ["yaw"], "inertia_kg_m2": 2.0},
        "wheels": {"max_torque_nm": 0.1},
        "manoeuvre": {"target_deg": 30.0, "target_deg_s": 5.0, "duration_s": 30.0},
    },
    "turntable",
)
# With no friction and no dead band, yaw is 0.05/(s·(s + 0.5)) per per cent.
DUTY = Platform.parse(
    {
        "body": {"axes": ["yaw"], "inertia_kg_m2": 0.004},
        "wheels": {
            "drive": "duty",
            "command_gain": 0.01,
            "stall_torque_nm": 0.02,
            "no_load_rpm": 400 * 30 / math.pi,
            "inertia_kg_m2": 1e-4,
        },
        "loop": {"rate_hz": 200.0, "delay_s": 0.02},
        "manoeuvre": {"target_deg": 20.0, "target_deg_s": 10.0, "duration_s": 10.0},
    },
    "duty",
)


def yaw_gains(law, **values):
    return Gains.from_table({"law": law, "yaw": values}, "test")


@each_rig
@pytest.mark.parametrize("law", RULE_LAWS)
def test_both_rules_give_safe_gains_and_a_search_beats_the_regulator(rig, law):
    rule, regulator = (tune(TuningJob(rig, method, law)) for method in ("zn", "lqr"))
    found = tune(TuningJob(rig, law=law, evaluations=640))
    assert [each.gains.law.name for each in (rule, regulator, found)] == [law] * 3
    assert (rule.hazard, regulator.hazard, found.hazard) == ("", "", "")
    assert found.meets_limits
    assert found.cost < regulator.cost


@pytest.mark.parametrize("method", ["zn", "lqr"])
def test_a_rule_says_which_laws_it_is_for(method):
    with pytest.raises(InputError, match="choose pid or rate or cascade or quaternion"):
        METHODS[method].find(TuningJob(TURNTABLE, method, "smc"), lambda _: True)


def test_a_law_needs_a_target_of_its_own_kind(tmp_path):
    with pytest.raises(InputError, match=r"follows manoeuvre\.target_deg_s"):
        TuningJob(TURNTABLE.edited(manoeuvre={"target_deg_s": 0.0}), law="rate")
    spinning = TURNTABLE.edited(manoeuvre={"target_deg": 0.0})
    with pytest.raises(InputError, match="or tune the rate law"):
        TuningJob(spinning)
    found = tune(TuningJob(spinning, law="rate", evaluations=200, scenarios="worst"))
    assert found.simulation.samples.rates_deg_s[-1, 2] == pytest.approx(5, abs=0.01)
    write_shortlist(tmp_path / "kept.toml", [found])
    assert read_shortlist(tmp_path / "kept.toml")[0].cost == found.cost


def test_the_regulator_of_a_free_body_has_its_closed_form():
    # With weights 1/e², 1/v² and 1/u²: kp = u/e, and kd² = (u/v)² + 2·J·kp.
    gains = tune(TuningJob(TURNTABLE.edited(tuning={"ki": 0}), "lqr")).gains.of("yaw")
    step = math.radians(30)
    rate = step * 3 / (2 * math.sqrt(step / 0.05))  # the step, in a third of its quickest time
    assert gains["kp"] == pytest.approx(0.1 / step, rel=1e-3)
    assert gains["kd"] == pytest.approx(math.hypot(0.1 / rate, math.sqrt(0.4 / step)), rel=1e-3)
    assert gains["ki"] == 0


def test_ziegler_nichols_finds_the_ultimate_gain_of_a_duty_drive():
    # The phase is −180° where atan(ω/0.5) + 0.0225·ω = 90°.
    omega = 4.705
    assert math.atan(omega / 0.5) + 0.0225 * omega == pytest.approx(math.pi / 2, abs=1e-4)
    ultimate, gains = omega * math.hypot(omega, 0.5) / 0.05, tune(TuningJob(DUTY, "zn")).gains
    assert gains.of("yaw")["kp"] == pytest.approx(0.6 * ultimate, rel=2e-3)
    assert gains.of("yaw")["kd"] == pytest.approx(0.075 * ultimate * math.tau / omega, rel=2e-3)


def test_ziegler_nichols_finds_a_rate_loop_that_oscillates_at_every_step():
    # ω ← ω·(1 − kp·dt/J) changes sign for ever at kp = 2·J/dt.
    assert tune(TuningJob(TURNTABLE, "zn", "rate")).gains.of("yaw")["kp"] == 0.6 * 400


@pytest.mark.parametrize("derivative", ["measurement", "error"])
@pytest.mark.parametrize(
    "gains",
    [
        yaw_gains("pid", kp=60, ki=20, kd=40),
        yaw_gains("quaternion", kp=60, ki=20, kd=40),
        yaw_gains("rate", kp=60, ki=50, kd=2),
        yaw_gains(
            "cascade", kp=1, ki=0.2, kd=0.1, max_rate_deg_s=90, rate_kp=60, rate_ki=50, rate_kd=0
        ),
    ],
    ids=lambda gains: gains.law.name,
)
def test_the_linear_step_is_the_flight_of_a_small_one(gains, derivative):
    if gains.law.tracks_rate and derivative == "error":
        gains = gains.but(kd=0)  # the law takes no difference on its first step, so it has no kick
    small = DUTY.edited(
        loop={"derivative": derivative, "derivative_filter_s": 0.05},
        sensors={"lag_s": 0.15},
        manoeuvre={"target_deg": 0.1, "target_deg_s": 0.1},
    )
    linear, flown = (respond(small, gains, kind, 0.1)["yaw"] for kind in ("step", "manoeuvre"))
    assert (linear.linear, flown.linear, flown.unit) == (True, False, gains.law.unit)
    expected = np.interp(flown.time, linear.time, linear.angle_deg)
    if not gains.law.tracks_rate:  # a flight shows the angle as its sensor reads it
        expected = lsim(([1], [0.15, 1]), expected, flown.time)[1]
    assert flown.angle_deg == pytest.approx(expected, abs=1e-3)


@each_rig
@pytest.mark.parametrize("law", RULE_LAWS)
def test_the_loop_turns_unstable_at_its_delay_margin(rig, law):
    alone = rig.edited(
        body={"axes": ["yaw"]}, wheels={"axes": [[0, 0, 1]]}, manoeuvre={"start_wheel_rpm": 0.0}
    )
    gains = sized_gains(alone, LAWS[law])
    margin = analyse(alone, gains).loops["yaw"].delay_margin_s
    for share, stable in ((0.99, True), (1.01, False)):
        later = alone.but(loop=alone.loop.but(delay_s=alone.loop.delay_s + share * margin))
        assert is_stable(later, gains) is stable


def test_each_wheel_is_drawn_apart_within_its_tolerance():
    rig = CUBESAT.edited(uncertainty={"speed_lag_pct": 20, "friction_pct": 50})
    cases = random_cases(rig, 300, np.random.default_rng(0))
    for key, nominal, share in (("speed_lag_s", 0.15, 0.2), ("dry_friction_nm", 5e-5, 0.5)):
        drawn = np.array([case.per_wheel(key) for case in cases]) / nominal
        assert (drawn.min(), drawn.max()) == pytest.approx((1 - share, 1 + share), abs=0.01)
        assert abs(np.corrcoef(drawn.T)[0, 1]) < 0.2
    stalls, bands = np.array(
        [
            [case.per_wheel(key)[0] for case in scenarios(HOBBY)]
            for key in ("stall_torque_nm", "dead_band")
        ]
    )
    assert (stalls.min(), stalls.max()) == pytest.approx((0.017, 0.023))
    assert (bands.min(), bands.max()) == pytest.approx((0.03, 0.09))


@each_rig
def test_the_worst_case_is_saved_as_it_was_flown(rig, tmp_path):
    varied = {"friction_pct": 30, "lag_s": [0.0, 0.02], "wheel_failure": rig is PYRAMID}
    study = monte_carlo(rig.edited(uncertainty=varied), starting_gains(rig), 20)
    write_platform(tmp_path / "worst.toml", study.worst)
    worst = read_platform(tmp_path / "worst.toml")
    cost = simulate(worst, starting_gains(worst)).costs["itae"]
    assert np.abs(study.figures["itae"] / cost - 1).min() < 1e-6


def test_monte_carlo_under_the_rate_law_is_of_rates():
    study = monte_carlo(TURNTABLE, yaw_gains("rate", kp=5, ki=0, kd=0), 20)
    assert study.passed == 20
    assert study.envelope.median[[0, -1], 0] == pytest.approx([0, 5], abs=1e-6)
    assert study.titles["steady_error_deg"] == ("Final error", "°/s")


def test_gains_tuned_for_a_failed_wheel_keep_their_margin_after_any_failure(slewdeck, tmp_path):
    path = tmp_path / "gains.toml"
    tuned = slewdeck("tune", "pyramid", "--wheel-failure", "--evaluations", 320, "--out", path)
    assert tuned.code == 0
    words = "robust", "pyramid", "--gains", path, "--wheel-failure", "--runs", 0
    failures = slewdeck(*words, "--json").json["wheel_failures"]
    assert [(each["wheel"], each["stable"]) for each in failures] == [
        (n, True) for n in (1, 2, 3, 4)
    ]
    for failure in failures:
        assert all(abs(axis["phase_margins_deg"][0]) > 39.9 for axis in failure["axes"].values())
    assert "Failed wheel" in slewdeck(*words).out


def test_every_spare_wheel_fails_as_often_as_none_does():
    rig = PYRAMID.edited(uncertainty={"wheel_failure": True})
    failed = [case.wheels.failed for case in random_cases(rig, 1000, np.random.default_rng(0))]
    assert [failed.count(each) for each in ((), (1,), (2,), (3,), (4,))] == pytest.approx(
        [200] * 5, abs=45
    )
    assert [case.wheels.failed for case in scenarios(rig)[-4:]] == [(1,), (2,), (3,), (4,)]


@pytest.mark.parametrize("command", ["tune", "robust"])
@pytest.mark.parametrize("name", ["hobby", "airbearing", "microsat-yaw"])
def test_a_failure_is_refused_where_no_wheel_is_spare(slewdeck, command, name):
    result = slewdeck(command, name, "--wheel-failure")
    assert result.code == 2
    assert "needs a spare wheel" in result.err


def test_the_kharitonov_plant_of_a_duty_drive_has_its_back_emf_and_its_sensors_lag():
    exact = {"inertia_pct": 0, "stall_torque_pct": 0}
    rig = DUTY.edited(uncertainty=exact, sensors={"lag_s": 0.03})
    margins = plant_margins(rig, yaw_gains("pid", kp=30, ki=3, kd=20), "yaw")
    s = 1j * np.geomspace(0.1, 10, 20_000)
    inner = 0.05 * np.exp(-0.0225 * s) / (s * (s + 0.5))
    loop = (30 + 3 / s) * inner / (1 + 20 * s * inner) / (0.03 * s + 1)
    phase = np.degrees(np.angle(-loop[np.abs(np.abs(loop) - 1).argmin()]))
    assert margins.phase_deg == pytest.approx([phase] * 8, abs=0.1)


def test_the_kharitonov_design_serves_one_axis_and_says_where_it_cannot():
    bands = {"gain_db": [10.0, 40.0], "phase_deg": [45.0, 75.0]}
    found = tune(TuningJob(HOBBY.edited(margins=bands), "kharitonov", evaluations=128))
    assert not found.hazard
    assert found.design.findings["kharitonov"]["yaw"]["inside_bands"]
    with pytest.raises(InputError, match="speed drive cannot hold a steady torque"):
        tune(TuningJob(CUBESAT.edited(margins=bands), "kharitonov"))


def test_a_sized_pd_counts_the_damping_of_the_drive():
    gains = size_pd(DUTY, "yaw").gains
    assert gains["kp"] == pytest.approx(0.2 / 2e-4)
    assert (0.5 + 0.05 * gains["kd"]) / (2 * math.sqrt(0.05 * gains["kp"])) == pytest.approx(
        0.707, abs=1e-3
    )


def test_a_pyramid_shares_a_held_tilt_among_the_wheels_that_work():
    weight = 0.02 * math.sin(math.radians(10))
    whole, short = (balance(PYRAMID.edited(wheels={"failed": f})).holds[1] for f in ([], [2]))
    assert whole.torque_nm == pytest.approx(weight * math.sqrt(3) / 4)
    assert short.torque_nm == pytest.approx(weight * math.sqrt(3) / 2)
    assert whole.seconds == pytest.approx(0.5 / whole.torque_nm)


def test_a_turntable_has_nothing_to_trim():
    advice = balance(HOBBY, trim_mass_kg=0.05)
    assert [each.attitude for each in advice.holds] == ["level"]
    assert "yaw alone" in advice.advice()[0]

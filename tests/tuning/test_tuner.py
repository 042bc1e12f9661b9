from dataclasses import replace

import numpy as np
import pytest

from model.analysis.stability import is_stable
from model.base.errors import InputError, JobError
from model.config.platform import load_platform
from model.simulator.batch import simulate_batch
from model.simulator.simulation import simulate
from tests.tuning.best_known import BEST_KNOWN, BEST_WITH_MARGINS, platform_named
from tuning.methods import METHODS
from tuning.problem.design import Design
from tuning.problem.job import TuningJob
from tuning.problem.objective import FAULTLESS, UNSAFE, Objective
from tuning.problem.space import SearchSpace
from tuning.problem.variation import scenarios
from tuning.tuner import judge, tune

BEST_OF_THE_PAPER = 30.746


@pytest.mark.parametrize(("cost", "seed", "budget"), [("itae", 21, None), ("iae", 22, 3000)])
@pytest.mark.parametrize("name", BEST_KNOWN)
def test_auto_comes_within_one_per_cent_of_the_best_known(name, cost, seed, budget):
    found = tune(TuningJob(platform_named(name), cost=cost, seed=seed, evaluations=budget))
    assert found.cost == pytest.approx(BEST_WITH_MARGINS[name][cost], rel=0.01)
    assert not found.hazard
    assert name != "airbearing" or found.design.evaluations < 5000


@pytest.mark.parametrize("limits", [{}, {"overshoot_pct": 20.0, "phase_margin_deg": 40.0}])
def test_a_candidate_that_beats_its_mark_gets_its_full_score_and_no_other_beats_it(limits):
    job = TuningJob(platform_named("tiny").edited(limits=limits))
    random, objective = np.random.default_rng(0), Objective(job)
    points = random.uniform([0.6, 0, 0.7] * 3, [1, 0.1, 1] * 3, (96, 9))
    values = SearchSpace(job.platform, job.base).values(points)
    objective.scores(values)
    full = objective.scores(values)
    assert full.min() < FAULTLESS < full.max()
    marks = random.permutation(full) + 1e-3
    scores, wins = objective.assess(values, marks)[0], full < marks
    assert scores[wins] == pytest.approx(full[wins])
    assert (scores[~wins] >= marks[~wins]).all()


def test_each_axis_is_scored_by_its_own_cost_and_its_own_margins():
    job = TuningJob(platform_named("tiny"))
    values = SearchSpace(job.platform, job.base).values(np.array([[0.7, 0, 0.8] * 3] * 2))
    values[1, 1, 2] *= 5  # kd in pitch, which then has less than 6 dB
    scores, by_axis = Objective(job).assess(values, np.full(2, np.inf))
    costs = simulate_batch([job.platform], job.base.law, values).integrals["itae"][0]
    assert np.exp(by_axis[0]) == pytest.approx(costs[0], rel=1e-3)
    assert scores[1] > FAULTLESS
    assert (by_axis[1] > FAULTLESS).tolist() == [False, True, False]


@pytest.mark.parametrize(("method", "share"), [("pso", 0.5), ("gso", 1), ("ga", 1), ("cmaes", 1)])
def test_method_beats_the_papers_gains(airbearing, method, share):
    found = tune(TuningJob(airbearing, method, cost="itae", seed=1))
    assert found.cost < share * BEST_OF_THE_PAPER
    assert found.cost == pytest.approx(simulate(airbearing, found.gains).costs["itae"])


@pytest.mark.parametrize("method", METHODS)
def test_same_seed_gives_the_same_gains_on_any_number_of_threads(airbearing, monkeypatch, method):
    platform, found = (
        load_platform("rigid-spacecraft") if method == "kharitonov" else airbearing,
        set(),
    )
    for threads in (1, 2, 5):
        monkeypatch.setenv("SLEWDECK_THREADS", str(threads))
        found.add(tune(TuningJob(platform, method, seed=1, evaluations=300)).gains.values)
    assert len(found) == 1


def test_scenario_gains_beat_nominal_gains_on_scenarios_never_seen(airbearing):
    platform = airbearing.edited(uncertainty={"imbalance_nm": 0.008, "delay_s": [0.0, 0.06]})
    fresh = [case for seed in range(1, 30) for case in scenarios(platform, seed)[1:]]
    over_scenarios = TuningJob(platform, evaluations=5000, scenarios="mean", bare=True)
    jobs = TuningJob(platform, bare=True), over_scenarios
    values = np.array([tune(job).gains.array for job in jobs])
    outcome = simulate_batch(fresh, jobs[0].base.law, values, noise_seed=99)
    nominal, robust = outcome.integrals["itae"].sum(axis=2).mean(axis=0)
    assert robust < nominal


def test_scenarios_reach_both_ends_of_each_range(airbearing):
    cases = scenarios(airbearing.edited(uncertainty={"imbalance_nm": 0.01, "delay_s": [0, 0.06]}))
    inertias = np.array([case.body.inertia.diagonal() for case in cases]) / (0.87, 0.91, 1.77)
    assert [*inertias.min(axis=0), *inertias.max(axis=0)] == pytest.approx([0.9] * 3 + [1.1] * 3)
    assert max(case.loop.delay_s for case in cases) == pytest.approx(0.06)
    assert max(np.hypot(*case.body.imbalance_nm) for case in cases) == pytest.approx(0.01)


def test_limits_are_met_where_the_free_optimum_misses_them(airbearing):
    limits = {
        "overshoot_pct": 1.0,
        "settling_s": 14.0,
        "wheel_rpm": 1500.0,
        "phase_margin_deg": 72.0,
    }
    job = TuningJob(airbearing.edited(limits=limits), evaluations=5000)
    found, free = tune(job), tune(replace(job, platform=airbearing))
    assert found.meets_limits
    assert not judge(job, free.design, "free").meets_limits
    samples = simulate(airbearing, found.gains).samples
    remaining = samples.angles_deg / airbearing.manoeuvre.start_deg
    assert np.abs(samples.wheels_rpm).max() <= 1500
    assert remaining.min() >= -0.01
    assert np.abs(remaining[samples.time_s >= 14]).max() <= 0.02


def test_impossible_limit_is_reported_with_the_nearest_gains(airbearing):
    found = tune(TuningJob(airbearing.edited(limits={"settling_s": 2.0}), evaluations=4000))
    (verdict,) = found.verdicts
    assert not verdict.met
    assert verdict.value < 8  # full torque and then full braking takes 7.3 s
    assert any("nearest" in remark for remark in found.remarks())


def test_instability_that_a_short_run_hides_is_never_offered(airbearing):
    short = airbearing.edited(manoeuvre={"duration_s": 2.0})
    undamped = short.gain_sets["iae"].but(kp=20.0, ki=5.0, kd=0.1)
    objective = Objective(TuningJob(short))
    assert objective.scores(undamped.array[None])[0] > UNSAFE - 40
    assert objective.best is None
    assert judge(TuningJob(short), Design(undamped, 0), "").hazard == "unstable"
    assert is_stable(short, tune(TuningJob(short, evaluations=500)).gains)


def test_search_fails_when_every_candidate_hits_a_stop(airbearing):
    with pytest.raises(JobError, match="tilt"):
        tune(TuningJob(airbearing.edited(body={"pendulum_nm": -2.0}), evaluations=100))


def test_diverging_candidates_score_badly_and_harm_no_other(airbearing):
    strong = {"max_torque_nm": 1e12, "max_momentum_nms": None}
    platform = airbearing.edited(wheels=strong, body={"tilt_stop_deg": None})
    good = platform.gain_sets["iae"]
    scores = Objective(TuningJob(platform)).scores(np.array([good.but(kd=-1e6).array, good.array]))
    assert scores[0] >= UNSAFE
    assert np.exp(scores[1]) == pytest.approx(simulate(platform, good).costs["itae"])


@pytest.mark.parametrize("method", ["auto", "zn"])
def test_locked_gains_keep_their_value(airbearing, method):
    platform = airbearing.edited(tuning={"ki": 0.0, "yaw": {"kd": 12.0}})
    gains = tune(TuningJob(platform, method, evaluations=300)).gains
    assert gains.array[:, 1].tolist() == [0, 0, 0]
    assert gains.of("yaw")["kd"] == 12


def test_gain_held_back_by_its_own_bound_is_flagged(airbearing):
    found = tune(TuningJob(airbearing.edited(tuning={"yaw": {"kp": [1, 2]}}), evaluations=3000))
    assert found.gains.of("yaw")["kp"] == pytest.approx(2, abs=0.002)
    assert "yaw.kp" in found.design.on_bounds


@pytest.mark.parametrize("method", ["auto", "pso", "gso", "ga", "cmaes"])
def test_search_begins_at_its_start(airbearing, method):
    start = airbearing.gain_sets["iae"]
    assert tune(TuningJob(airbearing, method, evaluations=1, start=start)).gains == start


def test_cancelling_keeps_the_best_so_far(airbearing):
    seen = []
    found = tune(TuningJob(airbearing), lambda progress: seen.append(progress) or len(seen) < 3)
    assert found.design.cancelled
    assert (len(seen), found.gains) == (3, seen[-1].best)
    assert found.cost == found.design.convergence[-1][1] == found.simulation.costs["itae"]
    assert seen[-1].best_cost == pytest.approx(found.cost, rel=1e-4)  # in single precision


def test_effort_weight_adds_the_integral_of_squared_torque(airbearing):
    gains = airbearing.gain_sets["iae"]
    effort = (simulate(airbearing, gains).samples.torques_nm[:-1] ** 2).sum() * 0.02
    cost = judge(TuningJob(airbearing, effort_weight=100.0), Design(gains, 0), "").cost
    assert cost == pytest.approx(BEST_OF_THE_PAPER + 100 * effort, rel=1e-4)


def test_weighted_cost_is_the_papers_formula(airbearing):
    found = judge(TuningJob(airbearing, cost="weighted"), Design(airbearing.gain_sets["zn"], 0), "")
    expected = sum(
        (axis["overshoot_pct"] + 100 * axis["steady_error_deg"] / size) * (1 - 1 / np.e)
        + (axis["settling_s"] - axis["rise_s"]) / np.e
        for axis, size in zip(found.simulation.axes.values(), (22, 20, 53.5), strict=True)
    )
    assert found.cost == pytest.approx(expected)


def test_ziegler_nichols_follows_the_rule_on_the_pendulums_period(airbearing):
    period = 2 * np.pi * np.sqrt(0.87 / (0.147 * 8.3 + 0.059))
    roll = tune(TuningJob(airbearing, "zn")).gains.of("roll")
    assert (roll["kp"], roll["kd"]) == pytest.approx((4.98, 0.075 * 8.3 * period), rel=2e-3)


@pytest.mark.parametrize("wrong", [{"seed": -1}, {"effort_weight": np.nan}, {"evaluations": 0}])
def test_senseless_job_is_refused(airbearing, wrong):
    with pytest.raises(InputError):
        TuningJob(airbearing, **wrong)

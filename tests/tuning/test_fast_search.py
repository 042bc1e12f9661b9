"""A search flies in single precision, and none of that shows in what it reports."""

import numpy as np
import pytest

from model.config.platform import load_platform
from model.simulator.batch import simulate_batch
from tuning.problem.job import TuningJob
from tuning.problem.objective import Objective
from tuning.searching import FULL_PRECISION
from tuning.tuner import tune


@pytest.mark.parametrize("scenarios", [None, "worst"])
def test_a_seed_repeats_its_result_on_any_number_of_threads(airbearing, monkeypatch, scenarios):
    found = []
    for threads in ("1", "2", "5"):
        monkeypatch.setenv("SLEWDECK_THREADS", threads)
        found.append(tune(TuningJob(airbearing, seed=3, evaluations=700, scenarios=scenarios)))
    assert len({(each.gains.values, each.cost) for each in found}) == 1
    assert FULL_PRECISION not in found[0].remarks()


def test_a_step_too_fine_for_single_precision_is_searched_in_full_precision():
    """Near 100°, neighbouring singles are 7e-6° apart."""
    manoeuvre = {"start_deg": 100.0, "target_deg": 100.0001, "duration_s": 5.0}
    rig = {"body": {"axes": ["yaw"], "inertia_kg_m2": 1.0}, "wheels": {"max_torque_nm": 1.0}}
    fine = load_platform("hobby").parse(rig | {"manoeuvre": manoeuvre}, "a fine step")
    bounded = fine.edited(tuning={"kp": [0, 20], "ki": 0, "kd": [0, 20]})
    found = tune(TuningJob(bounded, evaluations=600))
    coarse = tune(TuningJob(bounded.edited(manoeuvre={"target_deg": 100.1}), evaluations=600))
    assert FULL_PRECISION in found.remarks()
    assert found.cost == pytest.approx(coarse.cost / 1000, rel=0.01)  # the loop is linear


def test_a_limit_that_the_optimum_rests_on_is_met_in_full_precision(airbearing):
    limited = airbearing.edited(limits={"wheel_rpm": 1900.0})
    found = tune(TuningJob(limited, evaluations=2500))
    assert found.meets_limits
    assert found.verdicts[0].value == pytest.approx(1900, rel=0.05)


def test_only_candidates_that_cannot_beat_their_marks_are_dropped(airbearing):
    gains = airbearing.gain_sets["itae"]
    values = gains.array * np.random.default_rng(0).uniform(0.5, 1.5, (400, *gains.array.shape))
    costs = simulate_batch([airbearing], gains.law, values).integrals["itae"].sum(axis=2)[0]
    whole = Objective(TuningJob(airbearing, bare=True), fast=True).scores(values)
    mark = np.log(np.quantile(costs, 0.3))
    objective = Objective(TuningJob(airbearing, bare=True), fast=True)
    objective.scores(values[[costs.argmin()]])
    scores = objective.assess(values, np.full(400, mark))[0]
    assert scores == pytest.approx(np.where(whole < mark, whole, np.inf), abs=1e-5)
    assert 100 <= np.isfinite(scores).sum() <= 121

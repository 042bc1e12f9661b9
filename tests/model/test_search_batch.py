"""The search's fast simulator, against the one that every result is judged by."""

import numpy as np
import pytest

from model.analysis.sizing import sized_gains, starting_gains
from model.config.platform import load_platform
from model.laws import LAWS
from model.simulator.batch import fly_manoeuvre, simulate_batch
from model.simulator.search_batch import SearchBatch
from tuning.problem.variation import scenarios

IMPERFECT = {
    "body": {"dry_friction_nm": 1e-4, "spring_nm_rad": 2e-3},
    "sensors": {"lag_s": 0.04, "rate_bias_deg_s": 0.1, "yaw_drift_deg_s": 0.01},
    "disturbance": {"steady_nm": [1e-3, 0, 0]},
}


def near(gains, count):
    return gains.array * np.linspace(0.7, 1.3, count)[:, None, None]


def itae(outcome):
    return outcome.integrals["itae"].sum(axis=2)


def test_the_papers_gains_cost_what_the_reference_says(airbearing):
    gains = airbearing.gain_sets["iae"]
    batch = SearchBatch([airbearing], gains.law, gains.array[None])
    assert itae(fly_manoeuvre(batch)) == pytest.approx(30.746, rel=2e-4)


@pytest.mark.parametrize(
    ("name", "law", "edits"),
    [
        ("pyramid", "quaternion", IMPERFECT),
        ("cubesat", "rate", {}),
        ("hobby", "cascade", {}),
        ("orbiter", "pid", {}),
    ],
)
def test_noisy_scenarios_cost_what_they_cost_in_full_precision(name, law, edits):
    platform = load_platform(name).edited(**edits)
    cases, values = scenarios(platform), near(sized_gains(platform, LAWS[law]), 5)
    exact = simulate_batch(cases, LAWS[law], values, noise_seed=3)
    fast = fly_manoeuvre(SearchBatch(cases, LAWS[law], values, 3))
    assert itae(fast) == pytest.approx(itae(exact), rel=2e-3)


def test_a_precise_batch_differs_only_by_rounding_and_measures_alike():
    platform = load_platform("pyramid")
    gains = starting_gains(platform)
    exact = simulate_batch([platform], gains.law, near(gains, 3), measured=True)
    batch = SearchBatch([platform], gains.law, near(gains, 3), precise=True)
    found = fly_manoeuvre(batch, measured=True)
    assert itae(found) == pytest.approx(itae(exact), rel=1e-10)
    for name in ("effort", "chatter", "peak_wheel_rpm", "final_error"):
        assert getattr(found, name) == pytest.approx(getattr(exact, name), rel=1e-9)
    assert found.steps[0].overshoot_pct == pytest.approx(exact.steps[0].overshoot_pct)


def test_a_gain_that_was_zero_in_the_first_batch_counts_in_a_later_one(airbearing):
    gains = airbearing.gain_sets["itae"]
    without = near(gains, 2)
    without[:, :, gains.law.names.index("ki")] = 0.0
    batch = SearchBatch([airbearing], gains.law, without)
    for values in (without, near(gains, 2), without):
        exact = simulate_batch([airbearing], gains.law, values)
        assert itae(fly_manoeuvre(batch.anew(values))) == pytest.approx(itae(exact), rel=1e-3)


def test_dropping_candidates_changes_nothing_for_the_others(airbearing, monkeypatch):
    gains = airbearing.gain_sets["itae"]
    values, cases = near(gains, 70), scenarios(airbearing)
    first = SearchBatch(cases, gains.law, values, 0)
    whole = fly_manoeuvre(first.anew(values), measured=True)
    limit = np.median(itae(whole).mean(axis=0))
    flights = []
    for threads in ("1", "3"):
        monkeypatch.setenv("SLEWDECK_THREADS", threads)
        batch = first.anew(values)
        batch.could_win = lambda now: now.read("integrals.itae").sum(axis=2).mean(axis=0) <= limit
        flights.append(itae(cut := fly_manoeuvre(batch, measured=True)))
    kept, dropped = batch.flying, np.setdiff1d(np.arange(70), batch.flying)
    assert np.array_equal(*flights)
    assert 35 <= len(kept) < 60
    assert itae(cut)[:, kept] == pytest.approx(itae(whole)[:, kept], rel=1e-5)
    assert cut.steps[0].rise_s[:, kept] == pytest.approx(whole.steps[0].rise_s[:, kept], rel=1e-5)
    assert np.all(itae(cut).mean(axis=0)[dropped] > limit)
    assert np.all(itae(cut)[:, dropped] < itae(whole)[:, dropped])

"""`airbearing` against a separate implementation of its model, and against its paper."""

import numpy as np
import pytest

from model.simulator.simulation import simulate
from tuning.papers.reproduction import load_paper

PRINTED = load_paper("airbearing").printed
PAPER_REACH_S, PAPER_OVERSHOOT_PCT = PRINTED["reach_s"], PRINTED["overshoot_pct"]
REFERENCE_SETTLING_S = {
    "ise": (12.7, 9.6, 54.9),
    "itse": (29.2, 11.0, 41.9),
    "iae": (5.7, 48.7, 8.4),
    "itae": (23.2, 11.3, 20.6),
    "zn": (19.4, 14.6, 38.4),
}


def ours_and_theirs(platform, metric, table):
    longer = platform.edited(manoeuvre={"duration_s": 100.0})
    flights = [simulate(longer, platform.gain_sets[name], most_samples=1) for name in table]
    ours = [[figures[metric] for figures in flight.axes.values()] for flight in flights]
    return np.array(ours), np.array(list(table.values()))


@pytest.mark.parametrize(
    ("step", "angles"),
    [
        (100, (-6.0924, -13.8842, -46.6746)),
        (250, (1.2245, -2.4964, -14.3853)),
        (500, (0.0985, 6.1894, -0.0986)),
    ],
)
def test_attitudes_match_the_reference(airbearing, step, angles):
    samples = simulate(airbearing, airbearing.gain_sets["iae"]).samples
    assert samples.angles_deg[step] == pytest.approx(angles, abs=0.001)


@pytest.mark.parametrize(
    ("name", "costs"),
    [("iae", (3.1170, 5.9355, 6.6618, 30.746)), ("zn", (4.0226, 13.859, 9.4142, 64.680))],
)
def test_costs_match_the_reference(airbearing, name, costs):
    ours = simulate(airbearing, airbearing.gain_sets[name]).costs
    assert [ours[key] for key in ("ise", "itse", "iae", "itae")] == pytest.approx(costs, rel=1e-3)


def test_settling_times_match_the_reference(airbearing):
    ours, reference = ours_and_theirs(airbearing, "settling_s", REFERENCE_SETTLING_S)
    assert ours == pytest.approx(reference, abs=0.08)


def test_fourteen_reach_times_are_within_a_tenth_of_the_papers(airbearing):
    ours, paper = ours_and_theirs(airbearing, "reach_s", PAPER_REACH_S)
    assert np.sum(np.abs(ours / paper - 1) <= 0.1) >= 14


def test_fourteen_overshoots_are_within_five_points_of_the_papers(airbearing):
    ours, paper = ours_and_theirs(airbearing, "overshoot_pct", PAPER_OVERSHOOT_PCT)
    assert np.sum(np.abs(ours - paper) <= 5) >= 14

import numpy as np
import pytest

from model.analysis.sizing import starting_gains
from model.config.platform import Platform, read_platform
from model.simulator.simulation import simulate
from tuning.monte_carlo import monte_carlo

# Yaw is 1/(J·s²) under a PD, with J even in [0.5, 1.5]: its damping is 0.5/√J.
UNIT = Platform.parse(
    {
        "body": {"inertia_kg_m2": [1.0, 1.0, 1.0]},
        "wheels": {"max_torque_nm": 1e3},
        "loop": {"rate_hz": 500.0},
        "manoeuvre": {"target_deg": [0, 0, 1], "duration_s": 4.0},
        "uncertainty": {"inertia_pct": 50, "delay_s": [0, 0], "imbalance_nm": 0},
        "gains": {"pd": {axis: {"kp": 4, "ki": 0, "kd": 2} for axis in ("roll", "pitch", "yaw")}},
    },
    "unit",
)
PD = UNIT.gain_sets["pd"]


def overshoot(inertia):
    return 100 * np.exp(-np.pi / np.sqrt(4 * inertia - 1))


def test_the_pass_rate_and_the_envelopes_match_the_closed_form():
    study = monte_carlo(UNIT.edited(limits={"overshoot_pct": overshoot(1.2)}), PD, 3000)
    assert study.runs == 3000
    assert study.passed / 3000 == pytest.approx(0.7, abs=0.03)
    inertias = np.array([0.5, 0.55, 1.0, 1.45, 1.5])
    assert study.spread("overshoot_pct") == pytest.approx(overshoot(inertias), abs=0.5)
    assert study.envelope.highest[:, 2].max() == pytest.approx(1 + overshoot(1.5) / 100, abs=0.003)
    assert np.all(np.diff(study.envelope[:5], axis=0) >= 0)
    assert study.worst.body.inertia[2, 2] == pytest.approx(1.5, abs=0.01)


def test_runs_beyond_the_delay_margin_are_unstable_and_never_settle():
    crossover = 2 * np.sqrt(0.5 + np.sqrt(1.25))
    margin = np.arctan(crossover / 2) / crossover - 0.025  # less half a step
    late = UNIT.edited(
        loop={"rate_hz": 20.0}, uncertainty={"inertia_pct": 0, "delay_s": [0, margin / 0.75]}
    )
    study = monte_carlo(late, PD, 400)
    assert study.faults["unstable"].mean() == pytest.approx(0.25, abs=0.06)
    assert np.isnan(study.figures["settling_s"][study.faults["unstable"]]).all()
    assert not simulate(study.worst, PD).stable


def test_a_run_into_the_tilt_stop_fails(airbearing):
    study = monte_carlo(airbearing, airbearing.gain_sets["iae"].but(kp=1, ki=5, kd=0.1), 10)
    assert study.faults["hit_stop"].all()
    assert study.verdict() == "0 of 10 runs pass (0 %)"


def test_a_seed_repeats_exactly_and_another_differs():
    first, again, other = (monte_carlo(UNIT, PD, 20, seed).summary() for seed in (1, 1, 2))
    assert first == again
    assert first["figures"] != other["figures"]


def test_cancelling_keeps_the_runs_flown():
    study = monte_carlo(UNIT, PD, 100_000, advance=lambda _done, _total: False)
    assert study.cancelled
    assert 0 < study.runs < 100_000


def test_the_saved_worst_case_flies_as_the_worst_run(slewdeck, tmp_path, airbearing):
    path = tmp_path / "worst.toml"
    words = "robust", "airbearing", "--gains", "ise", "--runs", 100, "--worst", path, "--json"
    greatest = slewdeck(*words).json["monte_carlo"]["figures"]["itae"]["greatest"]
    worst = read_platform(path)
    assert starting_gains(worst) == airbearing.gain_sets["ise"]
    assert simulate(worst, starting_gains(worst)).costs["itae"] == pytest.approx(greatest)

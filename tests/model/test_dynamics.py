import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from model.laws.gains import Gains
from model.laws.pid import PID
from model.simulator.batch import simulate_batch
from model.simulator.live import LiveFlight
from model.simulator.simulation import simulate
from tests.model import oracle

TENSOR = [[0.87, 0.08, -0.05], [0.08, 0.91, 0.11], [-0.05, 0.11, 1.6]]
EFFECTS = {
    "full tensor": {"body": {"inertia_kg_m2": TENSOR}},
    "imbalance": {"body": {"imbalance_nm": [0.01, -0.02]}},
    "drag": {"body": {"drag_nms": 0.1}},
    "full wheel": {"wheels": {"max_momentum_nms": 0.15}},
    "lag": {"wheels": {"lag_s": 0.15}},
    "viscous friction": {"wheels": {"friction_nms": 2e-5}},
    "dry friction": {"wheels": {"dry_friction_nm": 0.002}},
    "whole delay": {"loop": {"delay_s": 0.06}},
    "fractional delay": {"loop": {"delay_s": 0.047}},
    "derivative filter": {"loop": {"derivative_filter_s": 0.1}},
    "derivative on error": {"loop": {"derivative": "error", "derivative_filter_s": 0.2}},
    "anti-windup": {"loop": {"anti_windup": True}},
    "anti-windup at an output": {"loop": {"anti_windup": True, "anti_windup_limit": 3.0}},
    "disturbance": {"disturbance": {"steady_nm": [0.01, 0, -0.01], "sine_nm": 0.02}},
    "later step": {"manoeuvre": {"steps": [{"at_s": 2.0, "target_deg": [-10, 5, -50]}]}},
    "sine": {"manoeuvre": {"sine_amplitude_deg": [4, 3, 0], "sine_period_s": 5.0}},
}


def pid(kp, ki, kd):
    return Gains(PID, ("roll", "pitch", "yaw"), ((kp, ki, kd, 0.0),) * 3)


@pytest.mark.parametrize("effect", EFFECTS)
def test_each_effect_agrees_with_an_independent_integration(airbearing, effect):
    plain, gains = airbearing.edited(manoeuvre={"duration_s": 4.0}), airbearing.gain_sets["itae"]
    platform = plain.edited(**EFFECTS[effect])
    angles, rpm = oracle.fly(platform, gains)
    ours = simulate(platform, gains).samples
    assert np.abs(ours.angles_deg - angles).max() < 0.01
    assert np.abs(ours.wheels_rpm - rpm).max() < 1
    assert np.abs(simulate(plain, gains).samples.angles_deg - angles).max() > 0.1


@given(st.integers(0, 2**32))
def test_inertial_momentum_is_conserved_whatever_the_wheels_do(airbearing, seed):
    random = np.random.default_rng(seed)
    turn = Rotation.random(None, random).as_matrix()
    tensor = turn @ np.diag(random.uniform(1, 2, 3)) @ turn.T
    platform = airbearing.edited(
        body={"inertia_kg_m2": tensor.tolist(), "pendulum_nm": 0.0, "tilt_stop_deg": None},
        wheels={"lag_s": random.uniform(0, 0.2)},
        manoeuvre={"start_deg": random.uniform(-70, 70, 3).tolist(), "duration_s": 20.0},
    )
    # From rest the momentum is zero in any frame, so a push must first give it some.
    flight = LiveFlight(platform, pid(*random.uniform((1, 0, 1), (20, 2, 20))), noise_seed=None)
    flight.push(random.choice([-1, 1], 3) * random.uniform(0.05, 0.2, 3))
    flight.advance(100)
    flight.push((0, 0, 0))
    flight.aim((0, 0, 0))
    momentum = oracle.inertial_momentum(platform, flight.advance(1000))
    size = np.linalg.norm(momentum[0])
    assert size > 0.1
    assert np.abs(momentum - momentum[0]).max() < 1e-6 * size


def test_free_pendulum_swings_with_the_textbook_period(airbearing):
    platform = airbearing.edited(manoeuvre={"start_deg": [0.1, 0, 0]})
    samples = simulate(platform, pid(0, 0, 0)).samples
    expected = 0.1 * np.cos(np.sqrt(0.059 / 0.87) * samples.time_s)
    assert samples.angles_deg[:, 0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("axis", "side"), [(0, 1), (0, -1), (1, 1), (1, -1)])
def test_toppling_platform_comes_to_rest_on_its_stop(airbearing, axis, side):
    start = (5.0 * side * np.eye(3)[axis]).tolist()
    platform = airbearing.edited(body={"pendulum_nm": -0.3}, manoeuvre={"start_deg": start})
    flight = simulate(platform, pid(0, 0, 0))
    assert flight.hit_stop
    assert np.abs(flight.samples.angles_deg[:, :2]).max() == pytest.approx(40, abs=1e-6)
    assert flight.samples.angles_deg[-1, axis] == pytest.approx(40 * side)
    assert flight.samples.rates_deg_s[-1] == pytest.approx(0, abs=1e-6)


def test_starting_on_a_stop_is_no_hit(airbearing):
    platform = airbearing.edited(manoeuvre={"start_deg": [40, 0, 0]})
    assert not simulate(platform, pid(5, 0, 10)).hit_stop


def test_yaw_takes_the_short_way_round(airbearing):
    def flight(start, target):
        manoeuvre = {"start_deg": [0, 0, start], "target_deg": [0, 0, target]}
        return simulate(airbearing.edited(manoeuvre=manoeuvre), pid(5, 0, 10))

    assert flight(170, -170).costs == pytest.approx(flight(-10, 10).costs, rel=1e-6)


@pytest.mark.parametrize(
    ("start", "target"), [(0, 180), (180, 0), (-180, 0), (-90, 90), (45, -135), (-30, 150)]
)
def test_half_a_turn_is_measured_whichever_way_it_goes(airbearing, start, target):
    def yaw(start, target):
        manoeuvre = {"start_deg": [0, 0, start], "target_deg": [0, 0, target]}
        return simulate(airbearing.edited(manoeuvre=manoeuvre), pid(5, 0, 10)).axes["yaw"]

    assert yaw(start, target) == pytest.approx(yaw(0, 179.999), rel=0.01, abs=1e-3)


def test_steps_closer_than_a_control_step_add_no_cost(airbearing):
    last = {"at_s": 5.002, "target_deg": [0, 0, 10]}
    both = [{"at_s": 5.001, "target_deg": [30, 30, 90]}, last]
    costs = [
        simulate(airbearing.edited(manoeuvre={"steps": steps}), pid(5, 0, 10)).costs
        for steps in (both, [last])
    ]
    assert costs[0] == pytest.approx(costs[1], rel=1e-9)


def test_noise_has_the_stated_size_and_repeats_with_its_seed(airbearing):
    still = airbearing.edited(manoeuvre={"start_deg": [0, 0, 0]})
    first, again, other = (simulate(still, pid(0, 0, 0), noise_seed=s).samples for s in (1, 1, 2))
    assert first.angles_deg.std(axis=0) == pytest.approx(0.03, rel=0.06)
    assert first.rates_deg_s.std(axis=0) == pytest.approx(0.02, rel=0.06)
    assert np.abs(np.corrcoef(first.angles_deg.T) - np.eye(3)).max() < 0.1
    assert np.array_equal(first.table, again.table)
    assert not np.array_equal(first.table, other.table)


@pytest.mark.parametrize("candidates", [5, 32])
def test_a_run_does_not_depend_on_its_neighbours_in_the_batch(airbearing, candidates):
    cases = [airbearing.edited(loop={"delay_s": delay}) for delay in (0.0, 0.03, 0.1)]
    values = np.random.default_rng(0).uniform(0, (20, 2, 20, 0), (candidates, 3, 4))
    together = simulate_batch(cases, PID, values).integrals["itae"]
    for case, candidate in np.ndindex(3, 5):
        alone = simulate_batch([cases[case]], PID, values[candidate][None]).integrals["itae"]
        assert np.array_equal(alone[0, 0], together[case, candidate])


def test_memory_does_not_grow_with_the_length_of_a_run(airbearing):
    def peak(duration):
        platform = airbearing.edited(manoeuvre={"duration_s": duration})
        values = np.repeat(pid(5, 0, 10).array[None], 64, axis=0)
        simulate_batch([platform], PID, values, measured=True)
        tracemalloc.start()
        simulate_batch([platform], PID, values, measured=True)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(1000.0) < 1.2 * peak(10.0)

"""Steps found in recordings, against the closed form of a second-order response."""

import math

import numpy as np
import pytest

from model.base.samples import ANGLES, TARGETS, TIME, Samples
from model.base.units import short_way
from model.simulator.simulation import simulate
from model.simulator.step_prediction import predict
from model.timeseries.events import Event
from model.timeseries.run import Run
from model.timeseries.spectrum import spectrum
from model.timeseries.steps import find_steps

DAMPING, RINGING = 0.5, math.sqrt(1 - 0.5**2)
OVERSHOOT_PCT = 100 * math.exp(-math.pi * DAMPING / RINGING)
REACH_S = (math.pi - math.acos(DAMPING)) / RINGING


def unit_step(t):
    t = np.maximum(t, 0)
    return 1 - np.exp(-DAMPING * t) * np.sin(RINGING * t + math.acos(DAMPING)) / RINGING


FINE = np.linspace(0, 30, 300_001)
SETTLING_S = FINE[np.flatnonzero(np.abs(unit_step(FINE) - 1) > 0.02)[-1]]


def recording(steps, *, start=0.0, noise=0.0, targets=True, seed=0, events=()):
    time = np.arange(0, 100, 0.01)
    table = Samples.blank(len(time)).table
    table[:, TIME] = time + 1000
    table[:, ANGLES] = np.random.default_rng(seed).normal(0, noise, (len(time), 3))
    table[:, 3] = short_way(
        table[:, 3] + start + sum(by * unit_step(time - at) for at, by in steps)
    )
    if targets:
        table[:, TARGETS] = 0
        table[:, 9] = short_way(start + sum(by * (time >= at) for at, by in steps))
    return Run("made", Samples(table), events)


@pytest.mark.parametrize(("noise", "seed"), [(0, 0), (0.1, 1), (0.1, 2), (0.3, 3)])
def test_steps_are_measured_through_noise_and_across_180_degrees(noise, seed):
    steps = find_steps(recording([(20, 20), (60, -10)], start=170, noise=noise, seed=seed))
    assert [(step.time_s, list(step.axes)) for step in steps] == [(1020, ["yaw"]), (1060, ["yaw"])]
    for figures in (step.axes["yaw"] for step in steps):
        assert figures["overshoot_pct"] == pytest.approx(OVERSHOOT_PCT, abs=0.01 + 4 * noise)
        assert figures["reach_s"] == pytest.approx(REACH_S, abs=0.011 + 0.3 * noise)
        assert figures["settling_s"] == pytest.approx(SETTLING_S, abs=0.011 + 2 * noise)


def test_steps_are_inferred_where_there_is_no_target():
    steps = find_steps(recording([(20, 20), (60, -30)], noise=0.1, targets=False))
    assert [step.time_s for step in steps] == pytest.approx([1020, 1060], abs=0.3)
    assert [step.target_deg[2] for step in steps] == pytest.approx([20, -10], abs=0.05)
    assert all(step.inferred and list(step.axes) == ["yaw"] for step in steps)
    assert steps[0].axes["yaw"]["overshoot_pct"] == pytest.approx(OVERSHOOT_PCT, abs=1)


@pytest.mark.parametrize("targets", [True, False])
def test_noise_alone_is_no_step(targets):
    assert find_steps(recording([], noise=0.5, targets=targets)) == []


def test_a_stop_ends_a_step():
    (step,) = find_steps(recording([(20, 20)], events=(Event(1023, "stop", "STOP"),)))
    assert (step.samples.duration_s, step.settling_s) == (pytest.approx(2.99), None)


def test_a_sine_is_no_step(airbearing):
    sine = airbearing.edited(manoeuvre={"start_deg": 0, "sine_amplitude_deg": 5})
    assert find_steps(Run("sine", simulate(sine, sine.gain_sets["ise"]).samples)) == []


def test_release_from_rest_is_a_step_that_its_own_model_predicts(airbearing):
    gains = airbearing.gain_sets["ise"]
    (step,) = find_steps(Run("flown", simulate(airbearing, gains, noise_seed=1).samples))
    overshoots = [figures["overshoot_pct"] for figures in step.axes.values()]
    assert overshoots == pytest.approx([19.3, 34.7, 32.9], abs=0.5)
    heavier = airbearing.edited(body={"inertia_kg_m2": [1.2, 1.2, 2.2]})
    assert (
        predict(step, airbearing, gains).rms_deg < 0.1 < 1 < predict(step, heavier, gains).rms_deg
    )


def test_spectrum_shows_a_tone_over_the_density_of_the_noise():
    time = np.arange(0, 200, 0.01)
    signal = np.sin(math.tau * 7 * time) + np.random.default_rng(0).normal(0, 0.5, len(time))
    frequencies, (density,) = spectrum(time, signal[None])
    assert frequencies[density.argmax()] == pytest.approx(7)
    assert np.median(density) == pytest.approx(0.5 / math.sqrt(50), rel=0.05)


def test_simulator_set_at_its_start_makes_a_step_even_without_events(airbearing):
    flown = simulate(airbearing, airbearing.gain_sets["iae"], noise_seed=1).samples
    before = flown[-50:].table.copy()
    before[:, TIME] -= 40.02
    (step,) = find_steps(Run("exported", Samples.joined([Samples(before), flown])))
    assert step.time_s == 0
    prediction = predict(step, airbearing, airbearing.gain_sets["iae"])
    assert prediction.measured_itae == pytest.approx(30.746, rel=0.01)


@pytest.mark.parametrize("rest_s", [0, 2])
@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_short_rest_at_the_head_of_a_log_is_no_part_of_an_inferred_step(rest_s, noise):
    (step,) = find_steps(recording([(rest_s, 20)], noise=noise, targets=False))
    assert step.time_s == pytest.approx(1000 + rest_s, abs=0.2)
    assert step.axes["yaw"]["reach_s"] == pytest.approx(REACH_S, abs=0.2)


@pytest.mark.parametrize(("size", "targets"), [(3, True), (8, False)])
def test_a_small_step_is_found_through_a_coarse_sensor(size, targets):
    (step,) = find_steps(recording([(20, size)], noise=0.5, targets=targets))
    assert step.target_deg[2] == pytest.approx(size, abs=0.2)
    assert list(step.axes) == ["yaw"]


@pytest.mark.parametrize("turned", [270, -90])
def test_a_log_shows_which_way_round_its_firmware_goes(turned):
    time = np.arange(0, 60, 0.01)
    columns = {"yaw_deg": turned * unit_step(time - 20), "target_yaw_deg": 270.0 * (time >= 20)}
    samples = Samples.blank(len(time)).with_columns(columns | {"time_s": time})
    (step,) = find_steps(Run("made", samples))
    assert step.axes["yaw"]["reach_s"] == pytest.approx(REACH_S, abs=0.02)
    assert step.axes["yaw"]["settling_s"] == pytest.approx(SETTLING_S, abs=0.02)

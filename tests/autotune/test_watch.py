"""The watch on gains that are on trial, with signals whose verdict is known."""

import numpy as np
import pytest

from model.analysis.sizing import starting_gains
from model.base.samples import Samples
from model.config.platform import load_platform
from model.simulator.simulation import simulate
from tests.rigs.catalogue import drawn
from tests.rigs.imperfect import Table
from tests.rigs.logs import as_platform, as_run
from tuning.autotune.watch import TrialWatch

TIME = np.arange(0, 20, 0.02)


def motion(angle, target=0.0, axis="yaw", gyro=True):
    columns = {"time_s": TIME}
    for name, rate in zip(("roll", "pitch", "yaw"), "pqr", strict=True):
        moves = name == axis
        columns |= {f"{name}_deg": angle * moves, f"target_{name}_deg": (target + 0 * TIME) * moves}
        columns |= {f"{rate}_deg_s": np.gradient(angle * moves, TIME)} if gyro else {}
    return Samples.blank(len(TIME)).with_columns(columns)


def verdict(platform, samples, look=TrialWatch.fault):
    """Return the first fault and its time, from batches of five samples."""
    watch = TrialWatch(platform, of_rates=False)
    for first in range(0, len(samples), 5):
        if fault := look(watch, batch := samples[first : first + 5]):
            return fault, batch.time_s[-1]
    return "", np.inf


def hertz(fault):
    return float(fault.removeprefix("yaw oscillates at ").removesuffix(" Hz"))


def sine(hz):
    return np.sin(2 * np.pi * hz * TIME)


@pytest.mark.parametrize(("hz", "gyro"), [(0.5, True), (2.0, True), (5.0, True), (2.0, False)])
def test_a_lasting_oscillation_is_named_within_four_and_a_half_cycles(airbearing, hz, gyro):
    fault, at_s = verdict(airbearing, motion(3 * sine(hz), gyro=gyro))
    assert hertz(fault) == pytest.approx(hz, rel=0.1)
    assert at_s < 4.5 / hz


def test_a_growing_oscillation_is_found_before_it_is_a_degree_wide(airbearing):
    size = 0.01 * np.exp(0.4 * TIME)
    fault, at_s = verdict(airbearing, motion(size * sine(1.0)))
    assert fault.startswith("yaw oscillates")
    assert np.interp(at_s, TIME, size) < 0.5


@pytest.mark.parametrize("damping", [0.1, 0.3, 0.7])
def test_a_step_response_that_rings_down_is_no_fault(airbearing, damping):
    turned = 4.0 * np.sqrt(1 - damping**2) * TIME - np.arcsin(damping)
    error = np.exp(-4.0 * damping * TIME) * np.cos(turned) / np.sqrt(1 - damping**2)
    assert verdict(airbearing, motion(30 * (1 - error), 30.0))[0] == ""


def test_divergence_is_found_within_ten_degrees(airbearing):
    angle = 0.1 * np.exp(0.35 * TIME)
    fault, at_s = verdict(airbearing, motion(angle))
    assert fault == "yaw moves away from its target"
    assert np.interp(at_s, TIME, angle) < 10


def test_a_tilt_is_given_up_before_its_stop(airbearing):
    stop = airbearing.body.tilt_stop_deg
    fault, at_s = verdict(airbearing, motion(10 * TIME, 0.8 * stop, "pitch"))
    assert fault == "pitch is about to meet its stop"
    assert 10 * at_s < 0.9 * stop


def test_following_a_sine_is_no_fault_but_an_oscillation_on_top_of_it_is(airbearing):
    swaying = airbearing.manoeuvre.but(sine_amplitude_deg=(0, 0, 10.0), sine_period_s=4.0)
    platform, target = airbearing.but(manoeuvre=swaying), 10 * sine(0.25)
    assert verdict(platform, motion(target, target))[0] == ""
    assert round(hertz(verdict(platform, motion(target + 2 * sine(3), target))[0])) == 3


def test_kept_gains_are_given_up_for_shaking_but_not_for_slow_hunting(airbearing):
    assert verdict(airbearing, motion(sine(0.2)), TrialWatch.shaking)[0] == ""
    assert round(hertz(verdict(airbearing, motion(sine(4.0)), TrialWatch.shaking)[0])) == 4


def test_kept_gains_are_not_given_up_for_following_a_restless_target(airbearing):
    wobble = 0.06 * sine(1.6)  # which takes about all of the wheels' torque
    assert verdict(airbearing, motion(wobble), TrialWatch.shaking)[0]
    assert verdict(airbearing, motion(wobble, 5 * wobble), TrialWatch.shaking)[0] == ""


@pytest.mark.parametrize("name", ["airbearing", "hobby"])
def test_a_preset_with_its_noise_raises_no_alarm(name):
    platform = load_platform(name)
    samples = simulate(platform, starting_gains(platform), noise_seed=1).samples
    assert verdict(platform, samples)[0] == ""


@pytest.mark.parametrize("seed", [45, 69, 125, 132, 236, 288])
def test_wander_on_sensor_noise_is_no_oscillation_though_it_grows_by_chance(seed):
    """With these seeds, six swings in a row each happen to be larger than the last."""
    rig, stiff = drawn("hobby", 0), {"yaw": {"kp": 2136.7, "ki": 82.1, "kd": 596.0}}
    table, legs = Table(rig, stiff, seed), ((3, 0.0), (15, 60.0), (15, 120.0), (15, 170.0))
    samples = Samples.joined([as_run(table.fly(*leg)).samples for leg in legs])
    noise = {"angle_noise_deg": 0.13, "angle_step_deg": 0.1, "rate_noise_deg_s": 0.1}
    assert verdict(as_platform(rig.truth).edited(sensors=noise), samples)[0] == ""


def test_gains_that_suit_a_rigid_rig_are_found_to_shake_a_flexible_one_at_its_mode():
    rig = drawn("hobby", 1)
    verdicts = []
    for each in (rig, rig.changed(flex_frequency=20.0)):
        table = Table(each)
        table.pid *= [6, 1, 3]
        verdicts.append(verdict(as_platform(rig.truth), as_run(table.fly(15, 60.0)).samples)[0])
    assert verdicts[0] == ""
    assert hertz(verdicts[1]) == pytest.approx(20 / (2 * np.pi), rel=0.2)

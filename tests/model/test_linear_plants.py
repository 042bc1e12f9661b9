import control
import numpy as np
import pytest

from model.analysis.sizing import sized_gains, starting_gains
from model.analysis.stability import LinearLoop
from model.base.errors import InputError
from model.config.platform import Platform, load_platform
from model.laws import LAWS
from model.laws.gains import parse_gains
from model.simulator.simulation import simulate


def own(numerator, denominator, **tables):
    table = {
        "transfer_function": {"numerator": numerator, "denominator": denominator, "axis": "yaw"},
        "manoeuvre": {"target_deg": 10, "duration_s": 10},
        "loop": {"rate_hz": 2000},
    }
    return Platform.parse(table, "own").edited(**tables)


def pid(kp, ki=0, kd=0, **others):
    return parse_gains({"yaw": {"kp": kp, "ki": ki, "kd": kd, **others}})


PLANTS = [([2], [1, 3, 0]), ([1], [2, 1]), ([1, 4], [1, 5, 6, 0]), ([-1, 9], [1, 6, 9, 0])]


@pytest.mark.parametrize("plant", PLANTS)
def test_step_matches_python_control(plant):
    samples = simulate(own(*plant), pid(1.5, 0.3, prefilter_s=0.5)).samples
    closed = control.feedback(control.tf([1.5, 0.3], [1, 0]) * control.tf(*plant))
    expected = control.step_response(closed * control.tf(10, [0.5, 1]), samples.time_s).outputs
    assert samples.angles_deg[:, 2] == pytest.approx(expected, abs=0.01)
    assert np.isnan(samples.angles_deg[:, :2]).all()


@pytest.mark.parametrize("plant", [*PLANTS, ([-3], [1, 0, 0]), ([1], [1, 0, -4])])
def test_sized_gains_are_stable(plant):
    assert simulate(own(*plant), sized_gains(own(*plant), LAWS["pid"])).stable


def test_sine_is_followed_with_the_gain_of_the_closed_loop():
    sine = {"target_deg": 0, "sine_amplitude_deg": 5, "sine_period_s": 2, "duration_s": 20}
    late = simulate(own([2], [1, 3, 0], manoeuvre=sine), pid(4)).samples.between(15, 20)
    expected = 5 * abs(control.feedback(control.tf([8], [1, 3, 0]))(np.pi * 1j))
    assert late.angles_deg[:, 2].max() == pytest.approx(expected, rel=2e-3)


def test_plant_released_at_its_target_stays_there():
    platform = load_platform("microsat-yaw").edited(manoeuvre={"start_deg": 1.0})
    samples = simulate(platform, platform.gain_sets["pid"]).samples
    assert samples.angles_deg[:, 2] == pytest.approx(1, abs=1e-6)


def test_armature_voltage_and_motor_torque_match_python_control():
    platform = load_platform("microsat-yaw")
    samples = simulate(platform, platform.gain_sets["uncontrolled"]).samples[::10]
    amplifier, motor = control.tf(240, [0.1, 1]), control.tf([78.3, 0], [1, 1815.4, 24466])
    error = control.feedback(1, amplifier * motor * control.tf(1, [0.8, 0, 0]))
    for ours, system in (
        (samples.signals["STAGE_1"], error * amplifier),
        (samples.torques_nm, error * amplifier * motor),
    ):
        expected = np.array(control.step_response(system, samples.time_s).outputs[:-1])
        assert ours[:-1, 2] == pytest.approx(expected, abs=2e-3 * expected.max())


@pytest.mark.parametrize(("name", "pole"), [("gso", 0.0637), ("ga", 0.0028 + 1.4757j)])
def test_printed_orbiter_gains_are_unstable(name, pole):
    platform = load_platform("orbiter-roll")
    gains = platform.gain_sets[name]
    poles = LinearLoop(platform).poles(gains.law.linearised(gains.of("roll"), platform.loop))
    assert np.abs(poles - pole).min() < 1e-4
    flight = simulate(platform, gains, most_samples=1)
    assert not flight.stable
    assert flight.axes["roll"]["settling_s"] is None


def test_stable_orbiter_example_has_the_reference_cost():
    platform = load_platform("orbiter-roll")
    flight = simulate(platform, starting_gains(platform), most_samples=1)
    assert flight.stable
    assert flight.costs["itae"] == pytest.approx(6.33e-4, rel=0.02)


@pytest.mark.parametrize(
    ("numerator", "denominator", "cause"),
    [
        ([1, 0, 0], [1, 1], "improper"),
        ([1, 2], [0, 1, 1], "not strictly proper"),
        ([0], [1, 1], "zero"),
        ([1], [1] * 30, "at most 21"),
        ([1], [1e-300, 1e12, 1], "too far apart"),
    ],
)
def test_bad_transfer_function_is_refused_with_its_cause(numerator, denominator, cause):
    with pytest.raises(InputError, match=cause):
        own(numerator, denominator)


def test_matrix_of_the_wrong_shape_is_named():
    with pytest.raises(InputError, match="3 rows of 6 numbers in c"):
        load_platform("small-spacecraft").edited(state_space={"c": [[1, 0]]})


def test_two_plants_in_one_file_are_refused(airbearing):
    with pytest.raises(InputError, match="keep one"):
        airbearing.edited(transfer_function={"numerator": [1], "denominator": [1, 0]})

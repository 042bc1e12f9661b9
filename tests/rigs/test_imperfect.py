"""The imperfect rig is a yardstick for other tests, so it is checked against closed forms."""

import io
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.rigs.catalogue import KINDS, drawn
from tests.rigs.electronics import RPM
from tests.rigs.imperfect import Table, csv_text

EXACT_SENSORS = {
    "angle_noise": 0.0,
    "rate_noise": 0.0,
    "rate_bias": np.zeros(3),
    "yaw_drift": 0.0,
    "angle_step": 0.0,
    "tachometer_step": 0.0,
}


def test_wheels_only_exchange_momentum_with_a_free_body():
    rig = drawn("pyramid", 0).changed(weight=np.zeros(3), drag=0.0, bearing_friction=0.0)
    table, parts = Table(rig), rig.parts

    def momentum():
        angles, rates = np.split(table.motion.body, 2)
        stored = parts.spin_axes.T @ (parts.wheel_inertia * table.motion.speed)
        return Rotation.from_euler("ZYX", angles[::-1]).apply(parts.inertia @ rates + stored)

    before = momentum()
    table.fly(14, rig.steps())
    assert momentum() == pytest.approx(before, abs=1e-5 * rig.moments[0])


def test_a_duty_step_gives_the_first_order_response_of_a_dc_motor():
    ideal = dict.fromkeys(("drag", "bearing_friction", "dead_band", "motor_lag", "delay"), 0.0)
    rig = drawn("hobby", 0).changed(
        **EXACT_SENSORS, **ideal, wheel_friction=np.zeros(1), wheel_drag=np.zeros(1)
    )
    log, parts = Table(rig).fly(8, commands=rig.electronics.output_limit), rig.parts
    share = parts.wheel_inertia[0] / parts.inertia[2, 2]
    lag = parts.wheel_inertia[0] * (1 - share) * parts.no_load_speed[0] / parts.stall_torque[0]
    speed = -parts.no_load_speed[0] * (1 - np.exp(-log["time_s"] / lag))
    assert log["wheel_z_rpm"] * RPM == pytest.approx(speed, rel=2e-3)
    assert np.radians(log["r_deg_s"]) == pytest.approx(-share * speed, rel=2e-3)


def test_a_rig_on_a_string_swings_at_its_natural_period_and_the_filter_trails_it():
    rig = drawn("hobby", 2).changed(**EXACT_SENSORS, drag=0.0)  # friction locks its wheel
    log, parts = Table(rig, heading_deg=30).fly(40, truth=True), rig.parts
    frequency = math.sqrt(parts.spring / parts.inertia[2, 2])
    assert log["true_yaw_deg"] == pytest.approx(30 * np.cos(frequency * log["time_s"]), abs=0.05)
    late = log["time_s"] - rig.truth["sensors"]["lag_s"]
    assert log["yaw_deg"] == pytest.approx(30 * np.cos(frequency * late), abs=0.05)


def test_a_speed_servo_reaches_its_speed_in_spite_of_friction():
    rig = drawn("lab", 2)
    log = Table(rig).fly(30, commands=100.0)
    assert log["wheel_z_rpm"][-1] == pytest.approx(rig.start_wheel_rpm[2] - 100, abs=5)


@pytest.mark.parametrize("kind", KINDS)
def test_the_first_gains_bring_every_rig_near_its_target(kind):
    for seed in range(6):
        log = Table(drawn(kind, seed)).fly(25, [5, -5, 40])
        assert np.abs(log["yaw_deg"][log["time_s"] > 20] - 40).max() < 8


def test_stepping_gives_the_same_log_as_flying():
    rig = drawn("hobby", 1)
    table, whole = Table(rig), Table(rig).fly(2, 30.0)
    lines = [table.step(30.0) for _ in whole["time_s"]]
    read = np.genfromtxt(io.StringIO(csv_text(whole)), delimiter=",", names=True)
    for name in whole:
        assert [line[name] for line in lines] == pytest.approx(read[name], abs=1e-4)


def test_a_hand_moves_the_rig_only_while_it_holds_it():
    rig = drawn("lab", 0)
    alone, held = (Table(rig).fly(30, 0.0, handled=when) for when in (None, (5, 9)))
    apart, time = np.abs(alone["yaw_deg"] - held["yaw_deg"]), alone["time_s"]
    assert apart[time <= 5].max() == 0
    assert apart[time < 9].max() > 15
    assert apart[-1] < 3

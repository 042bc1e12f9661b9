"""Each drive, geometry and law flies as a separate plain implementation of its equations does."""

import numpy as np
import pytest

from model.config.platform import Platform
from model.laws.gains import Gains
from model.simulator.simulation import simulate
from tests.rigs import plain

AGREEMENT_DEG = 0.05
INERTIA = [[0.03, 0.002, -0.001], [0.002, 0.034, 0.0015], [-0.001, 0.0015, 0.024]]
BEARINGS = {"inertia_kg_m2": 1e-4, "friction_nms": 2e-6, "dry_friction_nm": 1e-4}
# One unit of the law's output gives about 0.01 N·m from rest on each.
DRIVES = {
    "torque": {
        "command_gain": 0.01,
        "max_torque_nm": 0.012,
        "max_momentum_nms": 0.035,
        "lag_s": 0.03,
    },
    "duty": {
        "drive": "duty",
        "command_gain": 0.6,
        "stall_torque_nm": 0.018,
        "no_load_rpm": 5000.0,
        "dead_band": 0.08,
        "max_torque_nm": 0.016,
    },
    "speed": {
        "drive": "speed",
        "command_gain": 400.0,
        "speed_lag_s": 0.3,
        "bias_rpm": 500.0,
        "max_torque_nm": 0.015,
        "lag_s": 0.01,
    },
}
PYRAMID = [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]
EIGHT = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [0, 1, -1], [1, 0, 2], [-1, 2, 1], [2, -1, 1]]
# The free axes, the wheels' keys, and their speeds at the start [rpm].
GEOMETRIES = {
    "yaw": (["yaw"], {}, 300.0),
    "roll, tilted wheel": (["roll"], {"axes": [[2, 0, 1]]}, -200.0),
    "roll and yaw": (["roll", "yaw"], {}, [600.0, -400.0]),
    "pitch and yaw, skewed": (
        ["pitch", "yaw"],
        {"axes": [[1, 2, 0], [0, 1, 2], [0, -1, 1]]},
        500.0,
    ),
    "roll and pitch": (["roll", "pitch"], {}, 400.0),
    "orthogonal": (["roll", "pitch", "yaw"], {}, [800.0, -500.0, 300.0]),
    "pyramid": (["roll", "pitch", "yaw"], {"axes": PYRAMID}, [900.0, -300.0, 700.0, 0.0]),
    "pyramid, one failed": (["roll", "pitch", "yaw"], {"axes": PYRAMID, "failed": [2]}, 500.0),
    "eight unlike": (
        ["roll", "pitch", "yaw"],
        {"axes": EIGHT, "inertia_kg_m2": np.linspace(6e-5, 1.4e-4, 8).tolist()},
        np.linspace(-600, 800, 8).tolist(),
    ),
}
GAINS = {
    "pid": {"kp": 9.0, "ki": 3.0, "kd": 7.0},
    "quaternion": {"kp": 9.0, "ki": 3.0, "kd": 7.0},
    "rate": {"kp": 8.0, "ki": 9.0, "kd": 0.2},
    "cascade": {
        "kp": 1.5,
        "ki": 0.3,
        "kd": 0.1,
        "max_rate_deg_s": 25.0,
        "rate_kp": 10.0,
        "rate_ki": 6.0,
        "rate_kd": 0.1,
    },
}


def tables(drive, geometry, law, **changes):
    """Return a platform's and its gains' tables, with every imperfection that the model has."""
    axes, wheels, start_rpm = GEOMETRIES[geometry]

    def free(*values):
        return [x if axis in axes else 0.0 for axis, x in zip(plain.AXES, values, strict=True)]

    platform = {
        "body": {
            "axes": axes,
            "inertia_kg_m2": INERTIA,
            "pendulum_nm": 0.003,
            "imbalance_nm": [2e-4, -3e-4],
            "drag_nms": 4e-4,
            "dry_friction_nm": 1e-4,
            "spring_nm_rad": 5e-4,
        },
        "wheels": BEARINGS | DRIVES[drive] | wheels,
        "loop": {"rate_hz": 50.0, "delay_s": 0.03, "derivative_filter_s": 0.04},
        "sensors": {"lag_s": 0.06, "rate_bias_deg_s": [0.3, -0.2, 0.4], "yaw_drift_deg_s": 0.1},
        "disturbance": {"steady_nm": free(1e-4, -2e-4, 1e-4)},
        "manoeuvre": {
            "start_deg": free(-20.0, 15.0, -40.0),
            "target_deg": free(10.0, -10.0, 30.0),
            "target_deg_s": free(8.0, -6.0, 25.0),
            "start_wheel_rpm": start_rpm,
            "steps": [
                {
                    "at_s": 3.0,
                    "target_deg": free(0.0, 5.0, 10.0),
                    "target_deg_s": free(-5.0, 4.0, -10.0),
                }
            ],
            "duration_s": 5.0,
        },
    }
    changed = {name: table | changes.get(name, {}) for name, table in platform.items()}
    return changed, {"law": law} | dict.fromkeys(axes, GAINS[law])


def differences(platform, gains):
    """Return the largest difference in any angle [deg] and in any wheel's speed [rpm]."""
    angles, speeds = plain.fly(platform, gains)
    ours = Platform.parse(platform, "rig")
    samples = simulate(ours, Gains.from_table(gains, "gains")).samples
    apart = (samples.angles_deg - angles)[:, ours.axis_indices]
    apart = (apart + 180) % 360 - 180 if ours.loop.wrap else apart
    assert np.ptp(angles, axis=0)[ours.axis_indices].min() > 2
    return np.abs(apart).max(), np.abs(ours.wheel_speeds_in(samples) - speeds).max()


def assert_they_agree(platform, gains):
    angle, speed = differences(platform, gains)
    assert angle < AGREEMENT_DEG
    assert speed < 10


# Every drive meets every law, and every geometry is flown.
@pytest.mark.parametrize(
    ("drive", "geometry", "law"),
    [
        ("torque", "pyramid, one failed", "pid"),
        ("torque", "roll and yaw", "rate"),
        ("torque", "eight unlike", "cascade"),
        ("torque", "pyramid", "quaternion"),
        ("duty", "yaw", "pid"),
        ("duty", "pyramid", "rate"),
        ("duty", "pitch and yaw, skewed", "cascade"),
        ("duty", "orthogonal", "quaternion"),
        ("speed", "pyramid", "pid"),
        ("speed", "roll, tilted wheel", "rate"),
        ("speed", "yaw", "cascade"),
        ("speed", "roll and pitch", "quaternion"),
    ],
)
def test_a_drive_a_geometry_and_a_law_agree_with_the_plain_equations(drive, geometry, law):
    assert_they_agree(*tables(drive, geometry, law))


@pytest.mark.parametrize("wrap", [True, False])
def test_a_turn_past_half_way_round_agrees(wrap):
    turn = {"start_deg": [0, 0, 150.0], "target_deg": [0, 0, -160.0], "steps": []}
    assert_they_agree(*tables("duty", "yaw", "pid", loop={"wrap": wrap}, manoeuvre=turn))


@pytest.mark.parametrize("law", ["pid", "rate", "cascade"])
def test_a_derivative_on_the_error_without_anti_windup_agrees(law):
    loop = {"derivative": "error", "anti_windup": False}
    assert_they_agree(*tables("speed", "yaw", law, loop=loop, sensors={"angle_step_deg": 0.02}))


def test_a_wheel_that_grazes_its_limit_agrees_without_anti_windup():
    # With it, whether one step counts as saturated turns on a few millionths of the limit here,
    # and the integral that is held or not for that step moves the flight by 0.26°.
    assert_they_agree(*tables("speed", "orthogonal", "pid", loop={"anti_windup": False}))


def test_a_wheel_that_fills_agrees():
    platform, gains = tables("torque", "yaw", "pid", wheels={"max_momentum_nms": 0.01})
    assert np.abs(plain.fly(platform, gains)[1]).max() * plain.RPM * 1e-4 == pytest.approx(0.01)
    assert_they_agree(platform, gains)


def test_a_slow_loop_on_a_sticky_bearing_agrees():
    changes = {"loop": {"rate_hz": 10.0, "delay_s": 0.0}, "body": {"dry_friction_nm": 2e-3}}
    assert_they_agree(*tables("duty", "yaw", "pid", **changes))


def test_a_drive_that_is_one_per_cent_stronger_would_be_noticed():
    platform, gains = tables("duty", "yaw", "pid")
    stronger, _ = tables("duty", "yaw", "pid", wheels={"stall_torque_nm": 0.018 * 1.01})
    apart = plain.fly(platform, gains)[0] - plain.fly(stronger, gains)[0]
    assert np.abs(apart).max() > AGREEMENT_DEG

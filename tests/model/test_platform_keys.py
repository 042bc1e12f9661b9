"""What a platform file may say about its axes and wheels, and what it may not."""

import numpy as np
import pytest

from model.analysis.sizing import starting_gains
from model.base.errors import InputError
from model.config.platform import (
    Platform,
    load_platform,
    preset_names,
    read_platform,
    write_platform,
)
from model.simulator.simulation import simulate

ONE_AXIS = {"body": {"axes": ["yaw"], "inertia_kg_m2": 0.01}, "wheels": {"max_torque_nm": 0.01}}
DUTY = {"drive": "duty", "stall_torque_nm": 0.02, "no_load_rpm": 4000}
TABLE = {"inertia_kg_m2": [1, 1, 1.5]}
PYRAMID = [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]


def parsed(**tables):
    return Platform.parse(ONE_AXIS | tables, "rig")


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_is_the_same_after_being_written_and_read(name, tmp_path):
    write_platform(tmp_path / "p.toml", load_platform(name))
    assert read_platform(tmp_path / "p.toml") == load_platform(name)


def test_one_number_is_the_value_of_the_one_free_axis():
    platform = parsed(manoeuvre={"start_deg": 10, "target_deg": 120, "duration_s": 5})
    assert platform.manoeuvre.start_deg == (0, 0, 10)
    assert platform.manoeuvre.target_deg == (0, 0, 120)
    assert platform.table()["body"] == ONE_AXIS["body"]
    assert platform.wheel_columns == ("wheel_z_rpm",)


def test_a_manoeuvre_that_is_left_out_is_flown_and_not_written():
    platform = parsed()
    assert simulate(platform, starting_gains(platform)).settling_s is not None
    assert "manoeuvre" not in platform.table()
    edited = platform.edited(manoeuvre={"target_deg": 90})
    assert edited.table()["manoeuvre"]["duration_s"] == platform.manoeuvre.duration_s


def test_spin_axes_are_normalised_and_shared_out_by_the_pseudo_inverse():
    platform = parsed(body=TABLE, wheels={"axes": PYRAMID, "max_torque_nm": [1, 2, 3, 4]})
    assert platform.wheel_axes == pytest.approx(np.array(PYRAMID) / 3**0.5)
    assert platform.allocation == pytest.approx(np.array(PYRAMID) * 3**0.5 / 4)
    assert platform.per_wheel("command_gain") == (1, 1, 1, 1)
    assert platform.wheel_columns[3] == "wheel_4_rpm"


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"wheels": {"axes": [[1, 0, 0]], "max_torque_nm": 1}}, "wheels.axes do not span.*yaw"),
        (
            {"body": TABLE, "wheels": {"axes": [[1, 1, 0], [0, 0, 1]], "max_torque_nm": 1}},
            r"wheels.axes do not span.*0\.71",
        ),
        ({"wheels": {"axes": [[0, 0, 0]], "max_torque_nm": 1}}, "wheels.axes has no direction"),
        ({"wheels": {"axes": [[0, 0, 1]] * 9, "max_torque_nm": 1}}, "wheels.axes must list 1 to 8"),
        ({"wheels": {"drive": "duty", "no_load_rpm": 1}}, "wheels.stall_torque_nm is missing"),
        ({"wheels": {"drive": "speed", "max_torque_nm": 1}}, "wheels.speed_lag_s is missing"),
        ({"wheels": {}}, "wheels.max_torque_nm is missing"),
        ({"wheels": DUTY | {"dead_band": 6}}, "wheels.dead_band must be less than 1, not 6"),
        ({"wheels": DUTY | {"bias_rpm": 6}}, 'bias_rpm is for drive = "speed"'),
        ({"wheels": DUTY | {"lag_s": [0.1, 0.1]}}, "wheels.lag_s has 2 values for 1 wheel"),
        ({"wheels": DUTY | {"lag_s": "slow"}}, "wheels.lag_s must be a number"),
        ({"wheels": DUTY | {"failed": [2]}}, "wheels.failed names wheel 2"),
        ({"wheels": DUTY | {"failed": [1]}}, "wheels.failed leaves wheels that do not span"),
        (
            {"body": TABLE, "wheels": {"axes": PYRAMID, "max_torque_nm": [1, 1, 1]}},
            "wheels.max_torque_nm has 3 values for 4 wheels",
        ),
        ({"body": {"axes": ["yew"], "inertia_kg_m2": 1}}, "body.axes.*did you mean 'yaw'"),
        ({"body": {"axes": [], "inertia_kg_m2": 1}}, "body.axes must name one to three"),
        ({"body": {"inertia_kg_m2": 1}}, "one number is enough only with one free axis"),
        (
            {
                "wheels": {"max_torque_nm": 1, "max_momentum_nms": 1},
                "manoeuvre": {"start_wheel_rpm": 7000, "duration_s": 1},
            },
            "manoeuvre.start_wheel_rpm is above the 6000 rpm",
        ),
    ],
)
def test_a_platform_that_cannot_be_is_refused_with_its_key_and_the_reason(tables, cause):
    with pytest.raises(InputError, match=cause):
        parsed(**tables)

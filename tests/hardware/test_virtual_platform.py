"""The virtual platform as pymavlink's own parser sees it."""

import math

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink

from hardware.virtual.platform import VirtualPlatform

MAV = mavlink.MAVLink(None, 255, 190)


def heard(data, kind):
    messages = mavlink.MAVLink(None).parse_buffer(data) or []
    return [message for message in messages if message.get_type() == kind]


def command(platform, number, *values, system=1):
    message = MAV.command_long_encode(system, 1, number, 0, *(*values, *[0] * 7)[:7])
    return [ack.result for ack in heard(platform.receive(message.pack(MAV)), "COMMAND_ACK")]


def write(platform, name, value):
    message = MAV.param_set_encode(1, 1, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32)
    return heard(platform.receive(message.pack(MAV)), "PARAM_VALUE")[0].param_value


def test_it_is_a_disarmed_simulator_held_at_the_start_until_armed(virtual):
    data = virtual.advance(2.0)
    beat, attitudes = heard(data, "HEARTBEAT")[0], heard(data, "ATTITUDE")
    assert (beat.type, beat.base_mode) == (45, mavlink.MAV_MODE_FLAG_HIL_ENABLED)
    assert [each.time_boot_ms for each in attitudes] == list(range(0, 2000, 20))
    assert np.degrees([each.roll for each in attitudes]) == pytest.approx([-22] * 100, abs=0.1)
    assert heard(data, "ATTITUDE_TARGET")[0].q == pytest.approx([1, 0, 0, 0])
    assert command(virtual, 400, 1) == [mavlink.MAV_RESULT_ACCEPTED]
    assert abs(math.degrees(heard(virtual.advance(30.0), "ATTITUDE")[-1].roll)) < 2


@pytest.mark.parametrize(
    ("name", "value", "kept"),
    [
        ("ROLL_KP", math.nan, 12.54),
        ("ROLL_KP", math.inf, 12.54),
        ("YAW_PREFILT", -1, 0),
        ("CTL_LAW", 99, 0),
        ("CTL_HOLD", 2, 0),
        ("SIM_SPEED", 0, 1),
    ],
)
def test_bad_value_is_answered_with_the_old_one(virtual, name, value, kept):
    assert write(virtual, name, value) == pytest.approx(kept)


def test_hold_left_open_is_discarded(virtual, airbearing):
    write(virtual, "CTL_HOLD", 1)
    assert write(virtual, "ROLL_KP", 3) == 3
    virtual.advance(5.1)
    write(virtual, "CTL_HOLD", 0)
    assert virtual.rig.gains == airbearing.gain_sets["iae"]


def test_bad_commands_are_denied_and_another_systems_are_ignored(virtual):
    for bad in [(400, math.nan), (31010, 50), (31010, math.nan), (31011, 0, 0, 0, math.inf)]:
        assert command(virtual, *bad) == [mavlink.MAV_RESULT_DENIED]
    assert command(virtual, mavlink.MAV_CMD_NAV_TAKEOFF) == [mavlink.MAV_RESULT_UNSUPPORTED]
    assert command(virtual, 400, 1, system=2) == []
    assert not virtual.rig.armed


def test_repeated_launch_does_not_start_again(virtual):
    launch = (31011, 0, 0, 0, 5, 10, 0, 0)
    command(virtual, *launch)
    virtual.advance(10.0)
    assert command(virtual, *launch) == [mavlink.MAV_RESULT_ACCEPTED]
    assert math.degrees(heard(virtual.advance(0.02), "ATTITUDE")[0].roll) > 8


@pytest.mark.parametrize(
    ("loop_hz", "speed", "asked_hz", "per_second"),
    [
        (1000, 1, 0, 50),
        (1000, 1, 1000, 1000),
        (5000, 1, 5000, 5000),
        (10, 1, 0, 10),
        (50, 200, 0, 1000),
    ],
)
def test_stream_follows_the_request_and_is_thinned_at_speed(
    airbearing, loop_hz, speed, asked_hz, per_second
):
    platform = airbearing.edited(loop={"rate_hz": loop_hz})
    virtual = VirtualPlatform(platform, platform.gain_sets["iae"], speed=speed)
    command(virtual, 400, 1)
    command(virtual, 511, 30, 1e6 / asked_hz if asked_hz else 0)
    data = b"".join(virtual.advance(0.01) for _ in range(20))
    assert len(heard(data, "ATTITUDE")) == per_second / 5
    assert virtual.rig.time_s == pytest.approx(0.2 * speed)

"""What both ends of the link agree on, beyond MAVLink's common set. See docs/protocol.md."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from model.kernel.rotations import from_euler, to_euler
from model.laws.gains import Gains
from model.laws.law import Parameter
from model.timeseries.mavlink_columns import (
    RATES_ONLY,
    WHEEL_SPEEDS,
    WHEEL_TORQUES,
    turn_fields,
    with_turns,
)

__all__ = ["RATES_ONLY", "WHEEL_SPEEDS", "WHEEL_TORQUES", "mavlink"]

Message: TypeAlias = Any  # one of pymavlink's message classes
Angles: TypeAlias = tuple[float, float, float]  # roll, pitch, yaw
Source: TypeAlias = tuple[int, int]  # system, component

SPACECRAFT = 45  # MAV_TYPE; the name of this number differs between releases of pymavlink
LAW, HOLD, SPEED = "CTL_LAW", "CTL_HOLD", "SIM_SPEED"
TRIAL, LINK_LOSS = "CTL_TRIAL", "CTL_LOSS_S"
LONGEST_WAIT_S = 3600.0  # the largest value of CTL_TRIAL and of CTL_LOSS_S
REVERT = -1.0  # writing this to CTL_TRIAL brings the previous gains back
STAGING = mavlink.MAV_COMP_ID_USER1  # a gain from this component is taken only into an open hold
HOLD_TIMEOUT_S = 5.0  # after the last write, a hold is discarded
TICKET = "CTL_TICKET"  # opens a hold for one station alone
TURNS = 128  # a ticket, modulo this, counts the holds
LARGEST_WHOLE = 1 << 24  # up to which a float32 holds every whole number
_FIRST_HOLDER = 100  # a ticket's writes come from this system id plus the ticket modulo TURNS
FORCE = 21196  # param2 of an emergency stop
ATTITUDE_ONLY = 0b0100_0111  # type_mask of a target: no body rates and no thrust
FASTEST_TARGET_DEG_S = 36_000.0

ARM = mavlink.MAV_CMD_COMPONENT_ARM_DISARM
STREAM_RATE = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
STORE = mavlink.MAV_CMD_PREFLIGHT_STORAGE
REBOOT = mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN  # these four go only to a simulator
PLACE = mavlink.MAV_CMD_USER_1
LAUNCH = mavlink.MAV_CMD_USER_2
NUDGE = mavlink.MAV_CMD_USER_3
LAUNCH_CLOCK_US = 1 << 31  # a launch is acknowledged with its time, modulo this
LAUNCH_TAGS = 100  # and with its number, modulo this
BOOT_CLOCK_MS = 1 << 32


def next_turn(ticket: float) -> int:
    """Return what the ticket after this one must be, modulo `TURNS`."""
    return (int(ticket) + 1) % TURNS if math.isfinite(ticket) else 1


def holder_system(ticket: int) -> int:
    """Return the system id for the writes under a ticket, which no recent hold has had."""
    return _FIRST_HOLDER + ticket % TURNS


def speaks_for(sender: Source, station: Source) -> bool:
    """Return whether a sender is that station, or the staging component of its system."""
    return sender in (station, (station[0], STAGING))


def wire_name(axis: str, parameter: Parameter) -> str:
    """Return the MAVLink name of one axis's gain, such as `ROLL_KP`."""
    return parameter.wire_name(axis)


def wire_values(gains: Gains) -> dict[str, float]:
    """Return the value of every gain on every axis, by its MAVLink name."""
    return {
        wire_name(axis, parameter): value
        for axis, values in zip(gains.axes, gains.values, strict=True)
        for parameter, value in zip(gains.law.parameters, values, strict=True)
    }


def as_float32(value: float) -> float:
    """Return the value rounded to a float32, as the shortest decimal that stands for it.

    So 12.54 comes back from a platform as 12.54, and not as 12.539999961853027.
    """
    return float(str(np.float32(value)))


def quaternion_of(angles_deg: Sequence[float]) -> list[float]:
    """Return the quaternion [w, x, y, z] of a roll, pitch and yaw [deg]."""
    roll, pitch, yaw = map(math.radians, angles_deg)
    return list(from_euler((roll, pitch, yaw)))


def angles_of(quaternion: Sequence[float]) -> Angles | None:
    """Return the roll, pitch and yaw [deg] of a quaternion, rounded to 0.0001°.

    A quaternion whose length is far from 1 gives None.
    """
    length = math.hypot(*quaternion)
    if not 0.5 < length < 2:
        return None
    w, x, y, z = (part / length for part in quaternion)
    roll, pitch, yaw = (round(math.degrees(each), 4) + 0.0 for each in to_euler((w, x, y, z)))
    return roll, pitch, yaw


def attitude_fields(target_deg: Sequence[float], *, wraps: bool = True) -> tuple[Any, ...]:
    """Return a target message's fields from type_mask on, for an attitude in degrees."""
    turns = [0.0, 0.0, 0.0] if wraps else turn_fields(target_deg)
    return ATTITUDE_ONLY, quaternion_of(target_deg), *turns, 0.0


def rate_fields(target_deg_s: Sequence[float]) -> tuple[Any, ...]:
    """Return a target message's fields from type_mask on, for body rates in deg/s."""
    return RATES_ONLY, [1.0, 0.0, 0.0, 0.0], *map(math.radians, target_deg_s), 0.0


def _rate_fields_of(message: Message) -> list[float]:
    return [message.body_roll_rate, message.body_pitch_rate, message.body_yaw_rate]


def attitude_in(message: Message) -> Angles | None:
    """Return the attitude [deg] in a target message, with its whole turns; None if it has none."""
    if message.type_mask & RATES_ONLY or (angles := angles_of(message.q)) is None:
        return None
    roll, pitch, yaw = with_turns(angles, _rate_fields_of(message)).tolist()
    return roll, pitch, yaw


def rates_in(message: Message) -> Angles | None:
    """Return the body rates [deg/s] in a rate target, with NaN for one that it says to ignore.

    An attitude target gives None.
    """
    if not message.type_mask & RATES_ONLY:
        return None
    p, q, r = (
        math.nan if message.type_mask >> axis & 1 else round(math.degrees(rate), 4) + 0.0
        for axis, rate in enumerate(_rate_fields_of(message))
    )
    return p, q, r

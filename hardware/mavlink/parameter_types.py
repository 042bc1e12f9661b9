"""Parameters that are integers, although MAVLink carries every value in a float.

A platform either puts the integer's bytes into that float (bytewise, as PX4 does), or converts the
number (cast, as ArduPilot does). See https://mavlink.io/en/services/parameter.html.
"""

import math
import struct

from hardware.mavlink.protocol import LARGEST_WHOLE, Message, mavlink

REAL32 = mavlink.MAV_PARAM_TYPE_REAL32
_INTEGERS = {  # as `struct` writes them; those of 64 bits do not fit a message
    mavlink.MAV_PARAM_TYPE_UINT8: "B",
    mavlink.MAV_PARAM_TYPE_INT8: "b",
    mavlink.MAV_PARAM_TYPE_UINT16: "H",
    mavlink.MAV_PARAM_TYPE_INT16: "h",
    mavlink.MAV_PARAM_TYPE_UINT32: "I",
    mavlink.MAV_PARAM_TYPE_INT32: "i",
}
_BYTEWISE_BY_AUTOPILOT = {
    mavlink.MAV_AUTOPILOT_PX4: True,
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: False,
}
_TINY = 1e-30  # the bytes of a small positive integer make a float below this
_MOST_NAMES, _MOST_QUERIES = 5000, 5
_ECHO_WEIGHT, _ENOUGH_DOUBT = 2, 6  # two writes that are echoed as 0, or six that are not echoed


def whole_range(kind: int) -> range | None:
    """Return the values that a parameter of this MAV_PARAM_TYPE can be given; None for a float."""
    if (code := _INTEGERS.get(kind)) is None:
        return None
    count = 1 << 8 * struct.calcsize(f"<{code}")
    lowest = -count // 2 if code.islower() else 0
    return range(max(lowest, -LARGEST_WHOLE), min(lowest + count, LARGEST_WHOLE + 1))


def fits(value: float, kind: int) -> bool:
    """Return whether a parameter of this MAV_PARAM_TYPE can hold the value."""
    values = whole_range(kind)
    return values is None or (float(value).is_integer() and int(value) in values)


class ParameterTypes:
    """Learns one platform's types and encoding, and converts between them and plain numbers."""

    def __init__(self) -> None:
        self._kinds: dict[str, int] = {}  # the MAV_PARAM_TYPE of each integer parameter
        self._bytewise: bool | None = None
        self._queries = self._doubt = 0
        self._just_written = ""

    def decode(self, message: Message) -> None:
        """Learn from any message of the platform, and leave a PARAM_VALUE with a plain number."""
        kind = message.get_type()
        if kind == "HEARTBEAT" and self._bytewise is None:
            self._bytewise = _BYTEWISE_BY_AUTOPILOT.get(message.autopilot)
        elif kind == "AUTOPILOT_VERSION":
            bytewise = message.capabilities & mavlink.MAV_PROTOCOL_CAPABILITY_PARAM_ENCODE_BYTEWISE
            cast = message.capabilities & mavlink.MAV_PROTOCOL_CAPABILITY_PARAM_ENCODE_C_CAST
            if bool(bytewise) != bool(cast):
                self._bytewise = bool(bytewise)
        elif kind == "PARAM_VALUE" and message.param_type in _INTEGERS:
            self._decode_integer(message)
        elif kind == "PARAM_VALUE":
            self._kinds.pop(message.param_id, None)

    def query(self) -> Message | None:
        """Return a request for the platform's capabilities, or None if none is needed."""
        self._just_written = ""
        if not self._kinds or self._bytewise is not None or self._queries == _MOST_QUERIES:
            return None
        self._queries += 1
        wanted = mavlink.MAV_CMD_REQUEST_MESSAGE, 0, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION
        return mavlink.MAVLink_command_long_message(0, 0, *wanted, *[0.0] * 6)

    def encode(self, write: Message) -> Message:
        """Return a PARAM_SET of a plain number as the platform takes it."""
        name, value = write.param_id, write.param_value
        if (kind := self._kinds.get(name)) is None or not fits(value, kind):
            return write
        if self._bytewise is None and value:
            # Every integer is 0, so bytewise does no harm: a platform that casts reads it as 0.
            if self._doubt >= _ENOUGH_DOUBT:
                return write
            self._doubt, self._just_written = self._doubt + 1, name
        if self._bytewise is not False:
            packed = struct.pack(f"<{_INTEGERS[kind]}", int(value)).ljust(4, b"\0")
            (value,) = struct.unpack("<f", packed)
        return mavlink.MAVLink_param_set_message(0, 0, name.encode(), value, kind)

    def _decode_integer(self, message: Message) -> None:
        name, carried = message.param_id, message.param_value
        if len(self._kinds) < _MOST_NAMES:
            self._kinds[name] = message.param_type
        if 0 < carried < _TINY:
            self._bytewise = True
        elif carried and self._bytewise is None:
            # The bytes of a small negative integer make a NaN, and those of a large one say little.
            if math.isnan(carried):
                self._bytewise = True
            elif carried.is_integer() and abs(carried) <= LARGEST_WHOLE:
                self._bytewise = False
        elif not carried and name == self._just_written:
            self._doubt, self._just_written = self._doubt + _ECHO_WEIGHT, ""
        if self._bytewise:
            layout = f"<{_INTEGERS[message.param_type]}"
            message.param_value = float(struct.unpack_from(layout, struct.pack("<f", carried))[0])

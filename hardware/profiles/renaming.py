"""Translating for a table that speaks MAVLink but has its own names for things."""

from collections.abc import Mapping

from hardware.mavlink.framing import Frame, Framer
from hardware.mavlink.protocol import WHEEL_SPEEDS, WHEEL_TORQUES, mavlink
from hardware.profiles.sections import MavlinkNames

_Names = dict[bytes, bytes]
_V1, _V2 = b"\xfe", b"\xfd"


def _both_ways(names: Mapping[str, str]) -> tuple[_Names, _Names]:
    """Return the maps from our names to the table's, and from the table's to ours.

    If the table uses one of our names for something else, that arrives with `~` before it.
    """
    out = {ours.encode(): theirs.encode() for ours, theirs in names.items()}
    return out, {ours: b"~" + ours for ours in out} | {theirs: ours for ours, theirs in out.items()}


class _Direction:
    def __init__(self, names: Mapping[int, _Names]) -> None:
        self._names, self._framer = names, Framer()
        self._sequences: dict[tuple[int, int], int] = {}

    def __call__(self, data: bytes) -> bytes:
        return b"".join(map(self._pass_on, self._framer.feed(data)))

    def _pass_on(self, frame: Frame) -> bytes:
        kind, payload = mavlink.mavlink_map[frame.message_id], frame.payload
        if names := self._names.get(frame.message_id):
            renamed = (
                names.get(field.partition(b"\0")[0], field) if isinstance(field, bytes) else field
                for field in frame.fields()
            )
            payload = kind.unpacker.pack(*renamed)
        # Numbered afresh, so that a lost frame shows and one of an unknown message set does not.
        sequence = (self._sequences.get(frame.source, 0) + 1 + frame.missed) % 256
        self._sequences[frame.source] = sequence
        start, flags, id_bytes = (_V2, (0, 0), 3) if frame.version == 2 else (_V1, (), 1)
        header = bytes((len(payload), *flags, sequence, *frame.source))
        body = header + frame.message_id.to_bytes(id_bytes, "little") + payload
        checksum = mavlink.x25crc(body + bytes((kind.crc_extra,))).crc
        return start + body + checksum.to_bytes(2, "little")


class Renamer:
    """A translator that renames parameters and wheel vectors, and passes the rest on."""

    def __init__(self, names: MavlinkNames) -> None:
        self.faults = 0  # a damaged frame counts as lost instead
        asked, answered = _both_ways(names.parameters)
        _, vectors = _both_ways(
            {WHEEL_SPEEDS: names.wheel_speeds, WHEEL_TORQUES: names.wheel_torques}
        )
        self._in = _Direction(
            {
                mavlink.MAVLINK_MSG_ID_PARAM_VALUE: answered,
                mavlink.MAVLINK_MSG_ID_DEBUG_VECT: vectors,
            }
        )
        requests = mavlink.MAVLINK_MSG_ID_PARAM_SET, mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_READ
        self._out = _Direction(dict.fromkeys(requests, asked))

    def inbound(self, data: bytes, now: float) -> bytes:
        """Return the table's frames, with Slewdeck's names in them."""
        return self._in(data)

    def outbound(self, frames: bytes, now: float) -> bytes:
        """Return the station's frames, with the table's names in them."""
        return self._out(frames)

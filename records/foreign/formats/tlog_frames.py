"""The records of a MAVLink telemetry log: a big-endian time in microseconds, then one frame."""

import re
from collections import Counter
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

from records.foreign.columns.source import Advance, watched

_STAMP = 8
_RECORD = re.compile(rb"\0.{7}[\xfd\xfe]", re.DOTALL)
_LONGEST_RECORD = _STAMP + 280
_BLOCK = 1 << 16


def _end(data: bytes, at: int) -> int | None:
    """Return where the record at `at` ends, or None if no record begins there."""
    if len(data) < at + _STAMP + 3 or not _RECORD.match(data, at):
        return None
    magic, length, flags = data[at + _STAMP : at + _STAMP + 3]
    return at + _STAMP + length + (8 if magic == 0xFE else 12 + 13 * (flags & 1))


def is_tlog(head: bytes) -> bool:
    """Return whether a file's first bytes hold a few telemetry records in a row."""
    for found in _RECORD.finditer(head[:4096]):
        at: int | None = found.start()
        for _ in range(4):
            if at is not None and (at := _end(head, at)) == len(head):
                return True
        if at is not None:
            return True
    return False


class Frames:
    """Reads a telemetry log's messages, and keeps count of the damaged bytes that it skips."""

    def __init__(self, path: Path, advance: Advance | None) -> None:
        self.damaged: list[int] = []  # the offset of each stretch that was skipped
        self.lost_bytes = 0
        self.counts: Counter[int] = Counter()  # by message id
        self._path, self._advance, self._lost_until = path, advance, -1

    def messages(self, wanted: Container[int]) -> Iterator[tuple[float, Any]]:
        """Yield the Unix time [s] and the message of each record whose id is `wanted`.

        Other records are only counted, and their checksums are not usually checked.
        """
        from pymavlink.dialects.v20 import common as mavlink

        decoder = mavlink.MAVLink(None)
        with watched(self._path, self._advance) as file:
            data, offset, more = b"", 0, True
            while more:
                block = file.read(_BLOCK)
                data, at, more = data + block, 0, bool(block)
                last = len(data) - (2 * _LONGEST_RECORD if more else 0)
                while at < last:
                    end, message = _end(data, at), None
                    if end is not None and end <= len(data):
                        frame = data[at + _STAMP : end]
                        kind = (
                            frame[5] if frame[0] == 0xFE else int.from_bytes(frame[7:10], "little")
                        )
                        try:
                            if kind in wanted or not (end == len(data) or _end(data, end)):
                                message = decoder.decode(bytearray(frame))
                                end = end if kind in mavlink.mavlink_map else None
                        except mavlink.MAVError:
                            end = None
                    if end is None or end > len(data):
                        found = _RECORD.search(data, at + 1)
                        end = found.start() if found else last
                        self._lose(offset + at, offset + end)
                    else:
                        self.counts[kind] += 1
                        if kind in wanted:
                            yield int.from_bytes(data[at : at + _STAMP]) / 1e6, message
                    at = end
                data, offset = data[at:], offset + at

    def _lose(self, start: int, end: int) -> None:
        if start != self._lost_until:
            self.damaged.append(start)
        self.lost_bytes += end - start
        self._lost_until = end

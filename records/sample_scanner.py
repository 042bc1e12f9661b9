"""The samples of a long run, read from their JSON without making an object of each number.

It knows only the spelling of our own writer. Whatever else it meets is left for a real parser.
"""

import json
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from model.arrays import Array
from model.kernel.entry import entry
from model.samples import COLUMNS, TIME
from records.container import MESSAGE, MESSAGE_HEAD, RECORD

Bytes = NDArray[np.uint8]
Places = NDArray[np.uint64]

# A whole number below 2**53 and a power of ten up to this are exact, and so is rounded once.
_POWERS, _EXACT = np.array([float(10**power) for power in range(23)]), 2**53
_OPEN, _CLOSE, _COMMA, _MINUS, _PLUS, _POINT, _E, _ZERO, _NINE = b"{},-+.e09"
_N, _U, _L = b"nul"
_HEAD = RECORD.size
_SHORTEST = _HEAD + MESSAGE_HEAD + len('{"time_s":0}')


@entry
def _digits(text: Bytes, at: int, value: int) -> tuple[int, int]:
    """Appends those at `at` to `value`, which stays at `_EXACT` once it is that large."""
    while _ZERO <= text[np.uint64(at)] <= _NINE:
        value = min(10 * value + (text[np.uint64(at)] - _ZERO), _EXACT)
        at += 1
    return at, value


@entry
def _number(text: Bytes, first: int) -> tuple[int, float]:
    """Where it ends, and its value; NaN unless that is sure to the last bit."""
    negative = text[first] == _MINUS
    at, whole = _digits(text, first + negative, 0)
    power, sound = 0, at > first + negative
    if text[at] == _POINT:
        point = at + 1
        at, whole = _digits(text, point, whole)
        power, sound = point - at, sound and at > point
    if text[at] == _E and text[at + 1] in (_MINUS, _PLUS):
        sign = -1 if text[at + 1] == _MINUS else 1
        mark = at + 2
        at, exponent = _digits(text, mark, 0)
        power, sound = power + sign * exponent, sound and at > mark
    if not sound or whole >= _EXACT or abs(power) >= len(_POWERS):
        return at, np.nan
    value = whole * _POWERS[power] if power >= 0 else whole / _POWERS[-power]
    return at, -value if negative else value


@entry
def _is_null(text: Bytes, at: int) -> bool:
    return bool(text[at] == _N and text[at + 1] == _U and text[at + 2] == _L and text[at + 3] == _L)


@entry
def _sample(
    text: Bytes, at: int, last: int, row: Array, keys: Bytes, starts: Places, whole: bool
) -> bool:
    """Fill `row` from the message `text[at : last + 1]`, whose brace stops every loop."""
    if text[at] != _OPEN or text[last] != _CLOSE:
        return False
    end = np.uint64(last)
    for column in range(len(row)):
        row[column], place, key = np.nan, np.uint64(at + 1), starts[column]
        while place < end and key < starts[column + 1] and text[place] == keys[key]:
            place, key = place + np.uint64(1), key + np.uint64(1)
        if key == starts[column + 1]:
            first = int(np.int64(place))
            at, row[column] = _number(text, first)
            if np.isnan(row[column]):
                if not _is_null(text, first):
                    return False
                at = first + 4
            if at < last and text[at] != _COMMA:
                return False
        elif whole:
            return False
    return at == last and not np.isnan(row[TIME])


@entry
def _scan(
    data: Bytes, channel: int, table: Array, rest: Bytes, keys: Bytes, starts: Places, nested: bool
) -> tuple[int, int]:
    """If its values are `nested`, a message has every key and ends in two braces."""
    at = rows = kept = 0
    while at < len(data):
        end = len(data)
        if at + _HEAD <= end and not data[at + 5 : at + _HEAD].any():
            length = data[at + 1] | data[at + 2] << 8 | data[at + 3] << 16 | data[at + 4] << 24
            end = at + _HEAD + int(np.int64(length))
        if (
            at + _SHORTEST <= end <= len(data)
            and data[at] == MESSAGE
            and data[at + _HEAD] | data[at + _HEAD + 1] << 8 == channel
            and data[end - 1] == _CLOSE
            and _sample(
                data, at + _HEAD + MESSAGE_HEAD, end - 1 - nested, table[rows], keys, starts, nested
            )
        ):
            rows += 1
        else:
            for place in range(at, min(end, len(data))):
                rest[kept] = data[place]
                kept += 1
        at = end
    return rows, kept


def scan(records: bytes, channel: int) -> tuple[Array, bytes]:
    """Return that MCAP channel's samples as [sample, column], and the records that are left."""
    return _scan_for([f'"{name}":' for name in COLUMNS], records, channel, nested=False)


def scan_channels(records: bytes, channel: int, names: Sequence[str]) -> tuple[Array, bytes]:
    """Return the messages that hold exactly these names, and the records that are left.

    Each row has the time, and then a value for each name.
    """
    first, *others = (f"{json.dumps(name)}:" for name in names)
    return _scan_for(['"time_s":', '"values":{' + first, *others], records, channel, nested=True)


def _scan_for(
    keys: list[str], records: bytes, channel: int, *, nested: bool
) -> tuple[Array, bytes]:
    text = np.frombuffer("".join(keys).encode(), np.uint8)
    starts = np.cumsum([0, *map(len, keys)]).astype(np.uint64)
    shortest = max(_SHORTEST, len(text) * nested)
    table = np.empty((len(records) // shortest + 1, len(keys)))
    rest = np.empty(len(records), np.uint8)
    rows, kept = _scan(np.frombuffer(records, np.uint8), channel, table, rest, text, starts, nested)
    return table[:rows].copy() if nested else table[:rows], rest[:kept].tobytes()

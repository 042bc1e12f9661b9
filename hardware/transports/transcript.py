"""What crossed the line, as text for a person, and what a person types, as bytes."""

from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter

from model.base.errors import InputError

SENT, RECEIVED = "→", "←"
_NEWEST_BYTES = 16_000
_HEX_ROW, _TEXT_ROW = 16, 200
_ESCAPES = {code: f"\\x{code:02x}" for code in (*range(9), *range(11, 32), 127)}


def transcript(chunks: Iterable[tuple[bool, bytes]], *, as_hex: bool = False) -> list[str]:
    """Return a console's newest bytes as rows of text or hex, each marked with its direction."""
    turns, room = [], _NEWEST_BYTES
    for sent, run in groupby(reversed(list(chunks)), key=itemgetter(0)):
        data = b"".join(reversed([chunk for _, chunk in run]))[-room:]
        turns.append((SENT if sent else RECEIVED, data))
        if not (room := room - len(data)):
            break
    rows = _hex_rows if as_hex else _text_rows
    return [f"{mark} {row}" for mark, data in reversed(turns) for row in rows(data)]


def _hex_rows(data: bytes) -> list[str]:
    return [data[at : at + _HEX_ROW].hex(" ") for at in range(0, len(data), _HEX_ROW)]


def _text_rows(data: bytes) -> list[str]:
    lines = (
        line.decode(errors="backslashreplace").translate(_ESCAPES) for line in data.splitlines()
    )
    return [line[at : at + _TEXT_ROW] for line in lines for at in range(0, len(line), _TEXT_ROW)]


def typed_bytes(text: str, line_end: str, *, as_hex: bool = False) -> bytes:
    """Return the bytes for a typed line and its line end, or for typed pairs of hex digits."""
    if not as_hex:
        return (text + line_end).encode(errors="replace")
    try:
        return bytes.fromhex(text)
    except ValueError:
        raise InputError("type bytes as pairs of hex digits, such as 53 0a") from None

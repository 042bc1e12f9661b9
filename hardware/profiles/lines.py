"""From bytes to lines, and from a line to the numbers in it."""

import math
import re
from collections.abc import Callable

LONGEST_LINE = 1000  # bytes
TIMESTAMP = "timestamp"  # the name under which a Teleplot point's own time is offered

# Arduino prints "ovf" for a float beyond 32 bits.
NUMBER = r"(?>[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|(?i:nan|infinity|inf|ovf)))"

Record = dict[str, float]  # by name, or by column number from "1"

_NUMBER = re.compile(NUMBER, re.ASCII)
_LINE_END = re.compile(rb"[\r\n]")
_NOISE = re.compile("[\0-\x08\x0b-\x1f\x7f\ufffd]")
_SEPARATOR = re.compile(r"\s*+[,;|]\s*+|\s++")
_UNIT = r"(?: ?(?:°|%|deg|rad|rpm|RPM|dps|ms|us|s|m?Nm|V)(?:/s)?(?!\s*[:=]))?"
_PAIR = re.compile(
    rf"(?<![\w.])([^\W\d][\w.()\[\]/ -]{{0,39}}?)\s*+[:=]\s*+({NUMBER}){_UNIT}(?=[\s,;|]|$)"
)


class LineSplitter:
    """Cuts a stream of bytes into lines at CR or LF, keeping at most one line's bytes."""

    def __init__(self, *, mid_line: bool = False) -> None:
        """Start with no bytes. With `mid_line`, drop the first line, which may be partial."""
        self.pending, self._mid_line = b"", mid_line

    def feed(self, data: bytes) -> list[str | None]:
        """Take the next bytes, and return the lines that they end, without the empty ones.

        A line that holds noise or is too long is returned as None.
        """
        *ended, rest = _LINE_END.split(self.pending + data)
        self.pending = rest[: LONGEST_LINE + 1]
        if ended and self._mid_line:
            ended, self._mid_line = ended[1:], False
        return [line for line in map(_text, ended) if line != ""]


def _text(line: bytes) -> str | None:
    # Nothing is saved from a damaged line: the noise may have replaced a digit or a sign.
    text = line.decode(errors="replace")
    return None if len(line) > LONGEST_LINE or _NOISE.search(text) else text.strip()


def number(text: str) -> float | None:
    """Return the number in a text: NaN if it is not finite, and None if it is not a number."""
    if not _NUMBER.fullmatch(text):
        return None
    value = math.nan if text[-1] in "fF" else float(text)
    return value if math.isfinite(value) else math.nan


def fields(line: str) -> list[str]:
    """Return the parts of a line between its commas, semicolons, bars or spaces."""
    return _SEPARATOR.split(line.rstrip(",;| \t"))


def _numbered(texts: dict[str, str]) -> Record:
    return {name: value for name, text in texts.items() if (value := number(text)) is not None}


def _delimited(line: str) -> list[Record]:
    return [_numbered({str(place): text for place, text in enumerate(fields(line), start=1)})]


def _named(line: str) -> list[Record]:
    return [_numbered(dict(_PAIR.findall(line)))]


def _teleplot(line: str) -> list[Record]:
    """Return the points in a line of Teleplot's format.

    That is `>name:value` or `>name:ms:value`, with more points after `;`, then `§unit` and
    `|flags`.
    """
    body, _, flags = line.removeprefix(">").partition("|")
    name, _, points = body.partition("§")[0].partition(":")
    if not name or "xy" in flags or "t" in flags:
        return []
    records = []
    for point in points.rstrip(";").split(";"):
        parts = [part.strip() for part in point.split(":")]
        record = _numbered(dict(zip((name.strip(), TIMESTAMP), reversed(parts), strict=False)))
        if len(record) != len(parts):
            return []
        records.append(record)
    return records


_READERS: dict[str, Callable[[str], list[Record]]] = {
    "delimited": _delimited,
    "named": _named,
    "teleplot": _teleplot,
}


def records(line: str, style: str) -> list[Record]:
    """Return the numbers in a line of this style, by name or column; none if it has none.

    Only a Teleplot line can give more than one record.
    """
    return [record for record in _READERS[style](line) if record]

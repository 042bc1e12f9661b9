"""Numbers and clock times as they are written in a table's cells."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta

import numpy as np

from model.base.arrays import Array

DAY_S = 86_400.0
_UNKNOWN = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "#nv", "null", "none", "ovf", "nan"}
_TRUTHS = {"true": 1.0, "false": 0.0}
_SPACED = re.compile(r"[-+]?\d{1,3}([ \xa0\u202f\u2009'’]\d{3})+([.,]\d+)?")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_OTHER = {",": ".", ".": ","}
_STAMP = re.compile(
    r"\[?(?:(?P<date>\d{1,4}[-/. ](?:\d{1,2}|[a-z]{3,9})[-/. ]\d{1,4}),?[t_ ]\s*)?"
    r"(?P<first>\d{1,4}):(?P<second>\d\d)(?::(?P<third>\d\d?))?(?:[.,:](?P<fraction>\d+))?"
    r"\s*(?P<half>[ap]m)?\s*(?:z|utc|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?\]?",
    re.IGNORECASE,
)
_DATES = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %B %Y", "%d %m %y", "%m %d %y")


def read_number(cell: str, decimal: str = "") -> float:
    """Return the number in a cell, or NaN if it is marked unknown. Raises ValueError for text.

    `decimal` is the decimal mark, "." or ",". The other mark is taken to group thousands if its
    places allow that.
    """
    text = cell.strip().lstrip("'").replace("−", "-")
    if (word := text.lower()) in _UNKNOWN:
        return math.nan
    if word in _TRUTHS:
        return _TRUTHS[word]
    if "_" in text or text.endswith(","):
        raise ValueError(cell)
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^-+.,\d]", "", text)
    if "," in text and "." in text:
        decimal = max(",.", key=text.rfind)
    if decimal and _GROUPED[_OTHER[decimal]].fullmatch(text):
        text = text.replace(_OTHER[decimal], "")
    return float(text.replace(",", "."))


def kind_of(cell: str) -> str:
    """Return "number", "stamp" (a clock time) or "text" for a cell, or "" if it is unknown."""
    try:
        return "" if math.isnan(read_number(cell, ".")) else "number"
    except ValueError:
        return "stamp" if _STAMP.fullmatch(cell.strip()) else "text"


def decimal_of(number: str) -> str:
    """Return the decimal mark that a number must have, or "" if in doubt, as for 1,234."""
    marks = [mark for mark in ",." if mark in number]
    if len(marks) == 1 and _GROUPED[marks[0]].fullmatch(number.strip()):
        return ""
    return max(marks, key=number.rfind, default="")


class Numbers:
    """Reads a column's cells as numbers, given its decimal mark."""

    def __init__(self, decimal: str) -> None:
        self._decimal = decimal

    def one(self, cell: str) -> float:
        """Return the number in one cell, as `read_number` does."""
        return read_number(cell, self._decimal)

    def all(self, cells: Sequence[str]) -> list[float]:
        """Return the numbers in many plain cells quickly. Raises ValueError if any needs `one`."""
        text = "\n".join(cells)
        if "_" in text or (self._decimal == "," and "." in text):
            raise ValueError
        if self._decimal != "." and "," in text:
            cells = text.replace(",", ".").split("\n")
        return [float(cell) if cell else math.nan for cell in cells]


class Stamps:
    """Reads times of day, with or without dates, as seconds since the first midnight."""

    def __init__(self) -> None:
        self.started = ""  # ISO 8601, if the first date can be read in only one way
        self._date, self._days = "", 0
        self._readings: dict[str, date] = {}

    def one(self, cell: str) -> float:
        """Return a cell's time [s], or NaN if it is marked unknown. Raises ValueError.

        Cells must be read in order, since each date is counted from the one before it.
        """
        if not (found := _STAMP.fullmatch(text := cell.strip())):
            if text.lower() in _UNKNOWN:
                return math.nan
            raise ValueError(cell)
        day, first, second, third, fraction, half, sign, zone_hours, zone_minutes = found.groups()
        if third is None and not (day or half):  # as a spreadsheet shows minutes and seconds
            first, second, third = "0", first, second
        hours = int(first) % 12 + 12 * (half.lower() == "pm") if half else int(first)
        seconds = 3600 * hours + 60 * int(second) + float(f"{third or 0}.{fraction or 0}")
        if day and day != self._date:
            zone = f"{sign}{zone_hours}:{zone_minutes or '00'}" if sign else ""
            self._turn_to(day, seconds, "+00:00" if text[-1] in "zZ" else zone)
        if sign:
            seconds -= int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
        return self._days * DAY_S + seconds

    def all(self, cells: Sequence[str]) -> list[float]:
        """Return the time [s] of each cell. Raises ValueError if any is not a time."""
        return [self.one(cell) for cell in cells]

    def _turn_to(self, day: str, seconds: float, zone: str) -> None:
        """Move on to a new date, read day first or month first, whichever is the nearer."""
        readings = {}
        for form in _DATES:
            with suppress(ValueError):
                readings[form] = datetime.strptime(re.sub(r"[-/.]", " ", day), form).date()
        steps = [(readings[f] - was).days for f, was in self._readings.items() if f in readings]
        if not (steps if self._readings else readings):
            raise ValueError(day)
        if not self._readings and len(dates := set(readings.values())) == 1:
            moment = datetime.combine(dates.pop(), time()) + timedelta(seconds=seconds % DAY_S)
            self.started = moment.isoformat(timespec="seconds") + zone
        self._days += min(steps, key=abs, default=0)
        self._date, self._readings = day, readings


def read_cells(reader: Numbers | Stamps, cells: Sequence[str]) -> tuple[Array, list[int]]:
    """Return the cells' values, with NaN for any not finite, and the unreadable cells' indices."""
    unreadable = []
    try:
        values = np.array(reader.all(cells))
    except ValueError:
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            try:
                values[row] = reader.one(cell)
            except ValueError:
                unreadable.append(row)
    values[np.isinf(values)] = np.nan
    return values, unreadable

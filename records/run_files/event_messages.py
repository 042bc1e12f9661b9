"""The events, the gains and the platform of a run, from their JSON messages."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from pydantic_core import from_json

from model.base.errors import InputError, one_line
from model.base.extents import TOO_DEEP, check_extent
from model.config.platform import Platform
from model.laws.gains import Gains
from model.timeseries.events import Event
from records.run_files.sample_messages import LATEST_TIME_S

_Read = TypeVar("_Read")

# For each topic: how many of its messages are read, and how many bytes they may have in all.
LIMITS = {"/events": (50_000, 8_000_000), "/gains": (2000, 1_000_000), "/platform": (1, 200_000)}


class EventMessages:
    """Collects a run's events, gains and platform. `warnings` says what could not be read."""

    def __init__(self, source: str) -> None:
        self.warnings: list[str] = []
        self._source = source
        self._kept: dict[str, list[bytes]] = {topic: [] for topic in LIMITS}
        self._sent, self._bytes = dict.fromkeys(LIMITS, 0), dict.fromkeys(LIMITS, 0)

    def add(self, topic: str, payloads: Sequence[bytes]) -> None:
        """Keep messages of one of the topics in `LIMITS`, as far as there is room."""
        kept, (most, largest) = self._kept[topic], LIMITS[topic]
        self._sent[topic] += len(payloads)
        for payload in payloads:
            if len(kept) < most and self._bytes[topic] + len(payload) <= largest:
                kept.append(payload)
                self._bytes[topic] += len(payload)

    def events(self) -> tuple[Event, ...]:
        """Return the events and the changes of gains, in order of time."""
        events = [each for each in self._read("/events", _event) if each.kind != "gains"]
        events += self._read("/gains", self._gains)
        return tuple(sorted(events, key=lambda event: event.time_s))

    def platform(self) -> Platform | None:
        """Return the platform that the station modelled, if the run states a sound one."""
        stated = self._read("/platform", lambda table: Platform.parse(table, self._source))
        return next(iter(stated), None)

    def _gains(self, message: dict[str, Any]) -> Event:
        if not isinstance(message["gains"], dict):
            raise ValueError("gains must be a table")
        gains = Gains.from_table(message["gains"], self._source)
        return Event(_time(message), "gains", f"{gains.law.title} gains", gains)

    def _read(self, topic: str, meaning: Callable[[dict[str, Any]], _Read]) -> list[_Read]:
        kept, sent, read, problem = self._kept[topic], self._sent[topic], [], ""
        for payload in kept:
            try:
                read.append(meaning(_table(payload)))
            except KeyError as error:
                problem = problem or f"{error} is missing"
            except (InputError, TypeError, ValueError) as error:
                problem = problem or one_line(str(error))
        if len(kept) < sent:
            most, largest = LIMITS[topic]
            problem = f"the limit is {most:,}, of {largest / 1e6:g} MB in all"
        if problem:
            lost = f"{sent - len(read):,} of its {sent:,} {topic} messages"
            self.warnings.append(f"{lost} could not be read: {problem}")
        return read


def _table(payload: bytes) -> dict[str, Any]:
    try:
        table = from_json(payload)
    except ValueError as error:
        raise ValueError(TOO_DEEP if "recursion" in str(error) else error) from error
    if not isinstance(table, dict):
        raise ValueError("a message must be a JSON object")
    check_extent(table)
    return table


def _time(message: dict[str, Any]) -> float:
    if not abs(time_s := float(message["time_s"])) <= LATEST_TIME_S:
        raise ValueError(f"time_s is beyond the limit of {LATEST_TIME_S:g} s")
    return time_s


def _event(message: dict[str, Any]) -> Event:
    return Event(_time(message), str(message["kind"]), str(message["text"]))

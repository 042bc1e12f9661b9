"""Reading a run from its MCAP file. What is intact opens, and what was lost is said."""

import math
import os
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from itertools import groupby
from pathlib import Path
from typing import IO, Any

import numpy as np
from pydantic_core import from_json

from model.arrays import Array
from model.errors import InputError, JobError
from model.files import check_format
from model.gains import Gains
from model.platform import Platform
from model.run import Run
from model.samples import COLUMNS, TIME, Samples
from model.telemetry import Event
from records import container

LARGEST_RUN_BYTES = 2_000_000_000
MOST_SAMPLES = 20_000_000
MOST_CHANNELS = 1000
_BATCH = 2000  # messages parsed in one go: few enough that other threads are not kept waiting
_BATCH_BYTES = 1 << 21

Advance = Callable[[int, int], bool]


class _Contents:
    """A run's messages. `helper` turns one batch into arrays while the next is being read."""

    def __init__(self, helper: Executor) -> None:
        self.topics: dict[int, str] = {}
        self._records, self._helper = bytearray(), helper
        self._digesting: Future[None] | None = None
        self.about: dict[str, str] = {}
        self.damaged_chunks = self.damaged_batches = self.samples = 0
        self.tables: list[Array] = []
        self.signals: dict[str, list[Array]] = defaultdict(list)  # time, then three values
        # By the names that its messages have: time, then a value for each name.
        self.channels: dict[tuple[str, ...], list[Array]] = defaultdict(list)
        self._names: tuple[str, ...] = ()  # of the newest of those messages
        self.others: dict[str, list[Any]] = defaultdict(list)

    def add(self, records: bytes) -> None:
        self._records += records
        if len(self._records) > _BATCH_BYTES:
            self._hand_over()

    def finish(self) -> None:
        self._hand_over().result()

    def _hand_over(self) -> Future[None]:
        records, self._records = bytes(self._records), bytearray()
        if self._digesting:
            self._digesting.result()
        self._digesting = self._helper.submit(self._digest, records)
        return self._digesting

    def _digest(self, records: bytes) -> None:
        earlier, messages = len(self.tables), defaultdict[int, list[bytes]](list)
        # The channels are known from the second batch on, so a short run needs no numba.
        for channel in [key for key, topic in self.topics.items() if topic == "/samples"][:1]:
            from records.sample_scanner import scan

            table, records = scan(records, channel)
            self.tables.append(table)
            self.samples += len(table)
        for channel in [key for key, topic in self.topics.items() if topic == "/channels"][:1]:
            if self._names:
                from records.sample_scanner import scan_channels

                table, records = scan_channels(records, channel, self._names)
                self.channels[self._names].append(table)
        try:
            container.sort_records(records, self.topics, messages)
        except container.Damaged:
            self.damaged_batches += 1
        for channel, payloads in messages.items():
            for first in range(0, len(payloads), _BATCH):
                batch = b"[" + b",".join(payloads[first : first + _BATCH]) + b"]"
                try:
                    self._take(self.topics.get(channel, ""), batch)
                except (ValueError, TypeError, KeyError, AttributeError, OverflowError):
                    self.damaged_batches += 1
        if parts := self.tables[earlier:]:  # now, while they are in the processor's cache
            self.tables[earlier:] = [np.asfortranarray(_in_order(np.concatenate(parts)))]

    def _take(self, topic: str, batch: bytes) -> None:
        if topic == "/samples":
            self.tables.append(table := _table(from_json(batch)))
            self.samples += len(table)
        elif topic == "/signals":
            rows = defaultdict(list)
            for message in from_json(batch):
                rows[str(message["name"])].append([message["time_s"], *message["values"]])
            for name, each in rows.items():
                self.signals[name].append(np.array(each, float).reshape(len(each), 4))
        elif topic == "/channels":
            for names, alike in groupby(from_json(batch), lambda each: tuple(each["values"])):
                table = np.array([[m["time_s"], *m["values"].values()] for m in alike], float)
                table[np.isinf(table)] = np.nan
                self.channels[names].append(table)
                self._names = names
        elif topic in ("/events", "/gains", "/platform"):
            self.others[topic] += from_json(batch)


def _in_order(table: Array) -> Array:
    time = table[:, TIME]
    return table[np.argsort(time, kind="stable")] if np.any(np.diff(time) < 0) else table


def _table(messages: list[dict[str, Any]]) -> Array:
    table = np.empty((len(messages), len(COLUMNS)))
    table[:] = [[each.get(name, math.nan) for name in COLUMNS] for each in messages]
    table[np.isinf(table)] = np.nan
    return table[np.isfinite(table[:, TIME])]


def _walk(file: IO[bytes], name: str, contents: _Contents, advance: Advance) -> int | None:
    """Returns how many bytes at its end were of no use; None if it was finished."""
    size, good = os.fstat(file.fileno()).st_size, len(container.MAGIC)
    if size > LARGEST_RUN_BYTES:
        raise InputError(f"{name} is larger than the limit of {LARGEST_RUN_BYTES / 1e6:g} MB")
    if file.read(good) != container.MAGIC:
        raise InputError(f"{name} is {'not an MCAP file' if size else 'empty'}")
    chunks = container.Chunks()
    for opcode, content in container.records(file):
        good += container.RECORD.size + len(content)  # `tell` would be a system call
        try:
            if opcode == container.DATA_END:
                return None
            if opcode == container.METADATA:
                kind, entries = container.metadata(content)
                contents.about = entries if kind == "slewdeck" else contents.about
            elif opcode == container.CHUNK:
                contents.add(chunks.content(content))
            elif opcode in (container.CHANNEL, container.MESSAGE):
                contents.add(container.alone(opcode, content))
        except container.Damaged:
            contents.damaged_chunks += 1
        if contents.samples > MOST_SAMPLES:
            raise InputError(f"{name} has more than the limit of {MOST_SAMPLES:,} samples")
        if not advance(good, size):
            raise JobError(f"opening {name} was cancelled")
    return size - good


def _placed(time: Array, parts: list[Array]) -> Array:
    """Rows that begin with their time, each put beside the sample of that time."""
    rows = np.concatenate(parts)
    rows = _in_order(rows)
    if len(rows) == len(time):
        return rows[:, 1:]
    spread = np.full((len(time), rows.shape[1] - 1), np.nan)
    repeats = np.arange(len(rows)) - np.searchsorted(rows[:, 0], rows[:, 0])  # of the same time
    places = (np.searchsorted(time, rows[:, 0] - 1e-9) + repeats).clip(max=len(time) - 1)
    matched = np.abs(time[places] - rows[:, 0]) < 1e-6
    spread[places[matched]] = rows[matched, 1:]
    return spread


def _channels(contents: _Contents, time: Array, warnings: list[str]) -> dict[str, Array]:
    """Return each channel beside the samples, with NaN wherever it was not sent."""
    parts: dict[str, list[Array]] = defaultdict(list)
    for names, tables in contents.channels.items():
        table = np.concatenate(tables)
        for place, name in enumerate(names, 1):
            parts[name].append(table[:, [0, place]])
    if len(parts) > MOST_CHANNELS:
        warnings.append(f"only the first {MOST_CHANNELS:,} of its {len(parts):,} channels are read")
    return {name: _placed(time, parts[name])[:, 0] for name in list(parts)[:MOST_CHANNELS]}


def _events(contents: _Contents, name: str) -> tuple[Event, ...]:
    events = [
        Event(float(each["time_s"]), str(each["kind"]), str(each["text"]))
        for each in contents.others["/events"]
        if each["kind"] != "gains"
    ]
    for each in contents.others["/gains"]:
        gains = Gains.from_table(each["gains"], name)
        events.append(Event(float(each["time_s"]), "gains", f"{gains.law.title} gains", gains))
    return tuple(sorted(events, key=lambda event: event.time_s))


def read_run(path: Path, advance: Advance | None = None) -> Run:
    try:
        with path.open("rb", _BATCH_BYTES) as file, ThreadPoolExecutor(1, "reader") as helper:
            contents = _Contents(helper)
            unused = _walk(file, str(path), contents, advance or (lambda _done, _total: True))
            contents.finish()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    damaged = contents.damaged_chunks + contents.damaged_batches
    version = contents.about.get("format", "1")
    check_format(int(version) if version.isdecimal() and len(version) < 9 else version, str(path))
    if not contents.samples:
        cause = "it has no /samples topic" if unused is None else "it was cut before the first"
        raise InputError(f"{path} holds no samples: {'it is damaged' if damaged else cause}")

    table = np.empty((contents.samples, len(COLUMNS)), order="F")  # so that time is contiguous
    np.concatenate(contents.tables, out=table)
    table = np.asfortranarray(_in_order(table))
    time, warnings = table[:, TIME], []
    if unused is not None:
        rest = f", and {unused:,} bytes after that are lost" if unused else ""
        warnings.append(
            f"the recording was not finished: it is intact for {np.ptp(time):.2f} s{rest}"
        )
    if damaged:
        warnings.append(f"damaged stretches that were skipped: {damaged:,}")
    events: tuple[Event, ...] = ()
    platform = None
    try:
        events = _events(contents, path.name)
        for stated in contents.others["/platform"][:1]:
            platform = Platform.parse(stated, path.name)
    except (InputError, KeyError, TypeError, ValueError) as error:
        warnings.append(f"its events or its platform could not be read: {error}")
    signals = {name: _placed(time, parts) for name, parts in contents.signals.items()}
    samples = Samples(table, signals, _channels(contents, time, warnings))
    return Run(
        path.stem,
        samples,
        events,
        platform,
        warnings=tuple(warnings),
        source=contents.about.get("source", ""),
        started=contents.about.get("started", ""),
    )

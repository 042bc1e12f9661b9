"""MAVLink telemetry logs, as QGroundControl, Mission Planner and MAVProxy write them."""

from array import array
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from model.base.arrays import Array
from model.base.errors import InputError
from model.base.samples import ANGLES, RATES, TARGETS, Samples
from model.timeseries.events import Event
from model.timeseries.mavlink_columns import RATES_ONLY, VECTOR_LIFE_S, assemble, with_turns
from model.timeseries.run import Run
from records.foreign.columns.attitude import euler_deg
from records.foreign.columns.sheet import Column, Sheet, located
from records.foreign.columns.source import Advance
from records.foreign.columns.timeline import held, straighten, unwrapped
from records.foreign.formats.tlog_frames import Frames
from records.foreign.formats.tlog_gains import GainsHistory

_WANTED = (
    *("HEARTBEAT", "ATTITUDE", "ATTITUDE_QUATERNION", "ATTITUDE_TARGET"),
    *("DEBUG_VECT", "NAMED_VALUE_FLOAT", "NAMED_VALUE_INT", "PARAM_VALUE", "STATUSTEXT"),
)
_ARMED = 0x80  # of a heartbeat's base_mode
_MOST_NAMES = 200


def _numbers() -> "array[float]":
    return array("d")


def _rows(values: "array[float]", width: int) -> Array:
    rows = np.array(values).reshape(-1, width)
    return np.where(np.isfinite(rows), rows, np.nan)


class _Sender:
    """The messages of one component. Each row begins with the message's place in the log."""

    def __init__(self) -> None:
        self.euler, self.quaternions, self.targets = _numbers(), _numbers(), _numbers()
        self.rate_targets = _numbers()
        self.dropped = False  # whether it sent more names than are kept
        self.vectors: dict[str, array[float]] = defaultdict(_numbers)
        self.values: dict[str, array[float]] = defaultdict(_numbers)
        self.said: list[tuple[int, str, str]] = []
        self.gains = GainsHistory()
        self._armed, self._vector_us = False, 0

    def hear(self, place: int, heard_s: float, message: Any) -> None:
        kind, m = message.get_type(), message
        if kind in ("ATTITUDE", "ATTITUDE_QUATERNION"):
            # These count milliseconds. A vector of the same instant has the rest.
            vector_ms, rest_us = divmod(self._vector_us, 1000)
            boot_ms = m.time_boot_ms + (rest_us / 1e3) * (vector_ms % 2**32 == m.time_boot_ms)
            shared = place, boot_ms, m.rollspeed, m.pitchspeed, m.yawspeed
            if kind == "ATTITUDE":
                self.euler.extend((*shared, m.roll, m.pitch, m.yaw))
            else:
                self.quaternions.extend((*shared, m.q1, m.q2, m.q3, m.q4))
        elif kind == "ATTITUDE_TARGET":
            rates = m.body_roll_rate, m.body_pitch_rate, m.body_yaw_rate
            if m.type_mask & RATES_ONLY:
                self.rate_targets.extend((place, *rates))
            else:
                self.targets.extend((place, *m.q, *rates))
        elif kind == "DEBUG_VECT":
            self._vector_us = m.time_usec
            self._keep(self.vectors, m.name, (place, m.x, m.y, m.z))
        elif kind in ("NAMED_VALUE_FLOAT", "NAMED_VALUE_INT"):
            self._keep(self.values, m.name, (place, m.value))
        elif kind == "PARAM_VALUE":
            self.gains.hear(m.param_id, m.param_value, heard_s, place)
        elif kind == "STATUSTEXT":
            self.said.append((place, "message", m.text))
        elif kind == "HEARTBEAT" and bool(m.base_mode & _ARMED) != self._armed:
            self._armed = not self._armed
            word = "armed" if self._armed else "disarmed"
            self.said.append((place, word, word))

    def _keep(self, series: dict[str, "array[float]"], name: str, row: tuple[float, ...]) -> None:
        if name in series or len(series) < _MOST_NAMES:
            series[name].extend(row)
        else:
            self.dropped = True

    @property
    def attitudes(self) -> int:
        return len(self.euler) // 8 or len(self.quaternions) // 9


def read_tlog(path: Path, advance: Advance | None) -> Run | Sheet:
    """Return a MAVLink log as a run, with one sample for each attitude message.

    A log with no attitude gives a sheet of its commonest message instead.
    """
    from pymavlink.dialects.v20 import common as mavlink

    frames, first_s = Frames(path, advance), None
    senders: dict[tuple[int, int], _Sender] = defaultdict(_Sender)
    wanted = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in _WANTED}
    for place, (heard_s, message) in enumerate(frames.messages(wanted)):
        first_s = heard_s if first_s is None else first_s
        senders[message.get_srcSystem(), message.get_srcComponent()].hear(place, heard_s, message)
    warnings = []
    if frames.damaged:
        where = located(frames.damaged, "byte")
        warnings.append(f"skipped {frames.lost_bytes} damaged bytes, from {where}")
    flying = {address: each for address, each in senders.items() if each.attitudes}
    if not flying:
        kinds = [kind for kind, _ in frames.counts.most_common() if kind in mavlink.mavlink_map]
        return _commonest_message(path, kinds[:1], warnings, advance)
    system, component = max(flying, key=lambda address: flying[address].attitudes)
    if len(flying) > 1:
        warnings.append(
            f"{len(flying)} senders give an attitude; this is system {system}, "
            f"component {component}, which gives the most"
        )
    dated = first_s is not None and 9e8 < first_s < 4.2e9
    started = datetime.fromtimestamp(first_s or 0, UTC).isoformat("T", "seconds") if dated else ""
    return _run(flying[system, component], path, warnings, started)


def _run(sender: _Sender, path: Path, warnings: list[str], started: str) -> Run:
    rows = _rows(sender.euler, 8) if sender.euler else _rows(sender.quaternions, 9)
    places, clock_s = rows[:, 0], unwrapped(rows[:, 1], [2.0**32]) / 1e3
    timeline = straighten(clock_s, np.arange(1.0, len(rows) + 1), "sample")
    time_s = np.empty(len(rows))  # in the order of the log
    time_s[timeline.order] = timeline.time_s

    def time_at(place: Any) -> Any:
        """Return the time [s] of the first sample at or after this place in the log."""
        return time_s[np.minimum(np.searchsorted(places, place), len(places) - 1)]

    def sampled(values: "array[float]", width: int, life_s: float = np.inf) -> Array:
        own = _rows(values, width + 1)
        newest = held(places, own[:, 0], np.column_stack([time_at(own[:, 0]), own[:, 1:]]))
        newest[time_s - newest[:, 0] > life_s] = np.nan
        return newest[timeline.order, 1:]

    table, rows = Samples.blank(len(rows)).table, rows[timeline.order]
    table[:, 0] = timeline.time_s
    table[:, RATES] = np.degrees(rows[:, 2:5])
    table[:, ANGLES] = np.degrees(rows[:, 5:]) if sender.euler else euler_deg(rows[:, 5:])
    if sender.targets:
        targets = sampled(sender.targets, 7)
        angles = np.round(euler_deg(targets[:, :4]), 4) + 0.0  # as fine as float32 resolves them
        table[:, TARGETS] = with_turns(angles, targets[:, 4:])
    rate_targets = np.full((len(rows), 3), np.nan)
    if sender.rate_targets:
        rate_targets = np.round(np.degrees(sampled(sender.rate_targets, 3)), 4) + 0.0
    vectors = {name: sampled(each, 3, VECTOR_LIFE_S) for name, each in sender.vectors.items()}
    values = {name: sampled(each, 1)[:, 0] for name, each in sender.values.items()}
    samples = assemble(table, vectors, values, rate_targets)
    if sender.dropped:
        warnings.append(f"only the first {_MOST_NAMES} vectors and named values are kept")

    events = [Event(float(time_at(place)), kind, text) for place, kind, text in sender.said]
    for place, gains in sender.gains.sets():
        events.append(Event(float(time_at(place)), "gains", f"{gains.law.title} gains", gains))
    ordered = tuple(sorted([*timeline.events, *events], key=lambda event: event.time_s))
    said = (*warnings, *timeline.warnings)
    return Run(path.stem, samples, ordered, warnings=said, source=str(path), started=started)


def _commonest_message(
    path: Path, kinds: list[int], warnings: list[str], advance: Advance | None
) -> Sheet:
    series: dict[str, array[float]] = defaultdict(_numbers)
    for heard_s, message in Frames(path, advance).messages(kinds):
        series["Time (s)"].append(heard_s)
        for name in message.get_fieldnames():
            if isinstance(value := getattr(message, name), int | float):
                series[f"{message.get_type()}.{name}"].append(value)
    if not series:
        raise InputError(f"{path} is a MAVLink log with no message that can be read")
    columns = [Column(name, _rows(values, 1)[:, 0]) for name, values in series.items()]
    return Sheet(columns, np.arange(1.0, len(series["Time (s)"]) + 1), warnings=tuple(warnings))

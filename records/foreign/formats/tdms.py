"""LabVIEW's binary TDMS files, through npTDMS."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from model.base.errors import InputError, SlewdeckError, pick
from records.foreign.columns.mapping import ColumnMap, OpenQuestions, Preview, Question
from records.foreign.columns.sheet import Column, Sheet, distinct
from records.foreign.columns.source import Advance, watched
from records.foreign.columns.timeline import held

SIGNATURE = b"TDSm"


def read_tdms(path: Path, mapping: ColumnMap, advance: Advance | None) -> Sheet:
    """Return the channels of one group of a TDMS file as columns.

    Raises OpenQuestions if there are several groups and `mapping` names none.
    """
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)  # what it would print is among our warnings
    try:
        with watched(path, advance) as file:
            document = TdmsFile.read(file)
        groups = {
            group.name: channels
            for group in document.groups()
            if (channels := [channel for channel in group.channels() if len(channel)])
        }
        if not groups:
            raise InputError(f"{path} is a TDMS file with no data")
        cut = document.file_status.incomplete_final_segment
        return _sheet(_chosen(groups, mapping, path), cut)
    except SlewdeckError:
        raise
    except Exception as error:  # the library has no error type of its own
        raise InputError(f"{path} is a damaged TDMS file: {str(error)[:100]}") from error


def _chosen(groups: dict[str, list[Any]], mapping: ColumnMap, path: Path) -> list[Any]:
    if mapping.group:
        return pick("group", mapping.group, groups)
    if len(groups) > 1:
        rows = tuple((name, ", ".join(c.name for c in each)[:200]) for name, each in groups.items())
        text = f"there are several groups: {', '.join(map(repr, list(groups)[:12]))}"
        question = Question("group", text, "--group NAME", tuple(groups))
        raise OpenQuestions(str(path), Preview(("Group", "Channels"), rows), [question])
    return next(iter(groups.values()))


def _sheet(channels: list[Any], cut: bool) -> Sheet:
    warnings = ["the file is cut short; what is intact was read"] if cut else []
    longest = max(channels, key=len)
    # LabVIEW writes an increment of exactly 1 when it was given no timing.
    timed = [each for each in channels if each.properties.get("wf_increment", 1) not in (0, 1)]
    clocks = {each.name: _clock(each) for each in timed}
    time_s = clocks.get(longest.name)
    units = [each.properties.get("unit_string", "") for each in channels]
    titles = [f"{c.name} ({u})" if u else c.name for c, u in zip(channels, units, strict=True)]
    columns = [] if time_s is None else [Column("Time (s)", time_s)]
    for channel, title in zip(channels, distinct(titles), strict=True):
        data = channel[:]
        if stamps := data.dtype.kind == "M":
            data = (data - data[0]) / np.timedelta64(1, "s")
        if data.dtype.kind not in "biuf":
            columns.append(Column(title, None))
            continue
        values = np.full(len(longest), np.nan)
        with np.errstate(invalid="ignore"):
            values[: len(data)] = data
        own = clocks.get(channel.name)
        if time_s is not None and own is not None and not np.array_equal(own, time_s[: len(own)]):
            step = channel.properties["wf_increment"]
            values = held(time_s + 1e-6 * step, own, data, step)
            warnings.append(f"{title!r} has a clock of its own, and is held between its samples")
        elif len(data) < len(longest):
            warnings.append(f"{title!r} ends after {len(data)} of {len(longest)} rows")
        columns.append(Column(title, values, stamps))
    start = longest.properties.get("wf_start_time")
    dated = isinstance(start, np.datetime64) and start > np.datetime64("1970")
    started = f"{np.datetime_as_string(start, 's')}+00:00" if dated else ""
    places = np.arange(1.0, len(longest) + 1)
    return Sheet(columns, places, started=started, warnings=tuple(warnings))


def _clock(channel: Any) -> Any:
    properties = channel.properties
    offset = properties.get("wf_start_offset", 0.0)
    return offset + properties["wf_increment"] * np.arange(len(channel), dtype=float)

"""Times that run forwards, from clocks that wrap and restart and rows that are out of order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.base.arrays import Array, Flags
from model.timeseries.events import Event
from records.foreign.columns.sheet import counted, located

_LONGEST_OVERTAKING_S = 1.0  # a clock that is further back than this has restarted
_OVERTAKING_STEPS = 3
_WRAP_STEPS = 50  # a wrap that would skip more samples than this is a restart


class Timeline(NamedTuple):
    """A log's times put in order, with the events and warnings about what was mended."""

    time_s: Array  # in order
    order: NDArray[np.intp] | slice  # the row that each came from
    events: tuple[Event, ...]
    warnings: tuple[str, ...]


def usual_step(values: Array) -> float:
    """Return the median of the steps between values that differ, or 0 if none do."""
    steps = np.diff(values[:100_000])
    steps = steps[np.abs(steps) > 0]
    return float(np.median(steps)) if len(steps) else 0.0


def unwrapped(readings: Array, periods: Sequence[float]) -> Array:
    """Return a counter's readings continued past each overflow, at any of these periods."""
    steps, longest = np.diff(readings), _WRAP_STEPS * abs(usual_step(readings))
    carried = np.zeros(len(readings))
    for period in periods:
        wrapped = (steps < -period / 2) & (steps + period >= 0) & (steps + period <= longest)
        carried[1:][wrapped] = period
    return readings + np.cumsum(carried)


def strays(time_s: Array) -> Flags:
    """Return which times are lone readings far outside all others, as from a garbled digit."""
    far = max(_LONGEST_OVERTAKING_S, _WRAP_STEPS * abs(usual_step(time_s)))
    lone = np.zeros(len(time_s), bool)
    lone[1:-1] = (np.abs(np.diff(time_s)[1:]) > far) & (np.abs(time_s[2:] - time_s[:-2]) < far)
    if lone.any():
        others = time_s[~lone & np.isfinite(time_s)]
        lone &= (time_s < others.min() - far) | (time_s > others.max() + far)
    return lone


def _comes_back(time_s: Array, at: int) -> bool:
    """Return whether a clock that fell at `at` soon leaps back, so those rows were only late."""
    before, after = time_s[at - 1], time_s[at : at + _WRAP_STEPS]
    leaps = (np.diff(after) > (before - after[0]) / 2) & (after[1:] >= before)
    return bool(leaps.any())


def straighten(time_s: Array, places: Array, word: str) -> Timeline:
    """Return the times [s] in order, joining the parts of a clock that restarted.

    For the warnings, `places` says where each reading is in the file, and `word` names such a
    place, as "line" does.
    """
    steps, step = np.diff(time_s), usual_step(time_s)
    warnings, events = [], []
    order: NDArray[np.intp] | slice = slice(None)
    if (steps < 0).any():
        far = steps < -max(_LONGEST_OVERTAKING_S, _OVERTAKING_STEPS * step)
        # Rows that were sorted by something else overlap nowhere, and go back often.
        shuffled = far.sum() > max(3, len(steps) / 10) and len(np.unique(time_s)) == len(time_s)
        near_start = (steps < -_OVERTAKING_STEPS * step) & (time_s[1:] <= time_s[0])
        restarts = np.flatnonzero((far | near_start) & (step > 0 and not shuffled)) + 1
        restarts = restarts[[not _comes_back(time_s, int(at)) for at in restarts]]
        if len(restarts):
            shifts = np.zeros(len(time_s))
            shifts[restarts] = step - steps[restarts - 1]
            time_s = time_s + np.cumsum(shifts)
            events = [Event(float(time_s[at]), "reboot", "the clock restarted") for at in restarts]
            where = located(places[restarts], word)
            warnings.append(f"the clock restarts at {where}; what follows is joined on")
        if len(late := np.flatnonzero(np.diff(time_s) < 0) + 1):
            order = np.argsort(time_s, kind="stable")
            time_s, where = time_s[order], located(places[late], word)
            warnings.append(f"put {counted(len(late), 'row')} in order of time: {where}")
    if len(twins := np.flatnonzero(np.diff(time_s) == 0) + 1):
        where = located(places[order][twins], word)
        warnings.append(f"the time stands still in {counted(len(twins), 'row')}: {where}")
    return Timeline(time_s, order, tuple(sorted(events)), tuple(warnings))


def held(time_s: Array, own_time_s: Array, values: Array, life_s: float = np.inf) -> Array:
    """Return the newest of `values` at each of `time_s`, given their own times [s].

    The result is NaN before the first value, and once the newest is more than `life_s` old.
    """
    newest = np.searchsorted(own_time_s, time_s, side="right") - 1
    result = np.array(values[newest], float)
    result[(newest < 0) | (time_s - own_time_s[newest] > life_s)] = np.nan
    return result

"""Finding the steps in a recording, and measuring them through its sensors' noise."""

import math
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from model.base.arrays import Array
from model.base.samples import Samples
from model.base.units import AXES, short_way
from model.timeseries.decimation import unwrapped
from model.timeseries.metrics import (
    SETTLING_BAND,
    SMALLEST_STEP,
    StepFigures,
    last_to_settle,
    measure_step,
)
from model.timeseries.run import Run
from model.timeseries.smoothing import noise_of, quieted

MOST_STEPS = 1000
_SMALLEST_DEG = 0.1
_SIGMAS = 4.0  # a change of this many standard deviations is not noise
_QUIET = 0.001  # smoothing aims to leave this much noise, as a share of the step
_WIDEST_SMOOTHING = 1001
_SHORTEST_HOLD = 10  # samples; a target that moves on sooner is a ramp or a sine
_BEGINNINGS = ("manoeuvre", "armed")
_ENDINGS = ("disarmed", "stop", "reboot")


@dataclass(frozen=True)
class _Controlled:
    """What a law controls: the angles, the short way round or not, or else the body rates."""

    of_rates: bool = False
    wraps: bool = True

    def values(self, samples: Samples) -> Array:
        return samples.rates_deg_s if self.of_rates else samples.angles_deg

    def targets(self, samples: Samples) -> Array:
        return samples.target_rates_deg_s if self.of_rates else samples.targets_deg

    @property
    def way(self) -> Callable[[Array], Array]:
        """The function that turns a difference into the way that the law would take."""
        return short_way if self.wraps and not self.of_rates else np.asarray


@dataclass(frozen=True, eq=False)
class Step:
    """One step of the target that was found in a run, with the metrics of its response.

    If `of_rates` is set, every value in degrees here is in deg/s instead.
    """

    samples: Samples
    """The samples from the start of the step until the next step, or until control ends."""
    start_deg: Array
    """The roll, pitch and yaw at which the step began."""
    target_deg: Array
    """The roll, pitch and yaw that were asked for."""
    axes: dict[str, StepFigures]
    """The metrics, such as "overshoot_pct" and "settling_s", of each axis that was stepped."""
    inferred: bool = False
    """Whether the log has no targets, so that the target is where the platform came to rest."""
    of_rates: bool = False
    """Whether it is a step of the body rates and not of the angles."""

    @property
    def unit(self) -> str:
        """The unit of its start, its target and its final error."""
        return "°/s" if self.of_rates else "°"

    def values_in(self, samples: Samples) -> Array:
        """Return what was stepped, the angles or the rates, from these samples or any others."""
        return _Controlled(self.of_rates).values(samples)

    @property
    def time_s(self) -> float:
        """The time at which the step began [s], on the run's clock."""
        return float(self.samples.time_s[0])

    @property
    def settling_s(self) -> float | None:
        """The settling time of the slowest stepped axis [s], or None if one never settles."""
        return last_to_settle(self.axes)

    def summaries(self) -> list[dict[str, Any]]:
        """Return one entry for each stepped axis, as the `analyze` command prints it in JSON."""
        ends = {"start_deg": self.start_deg, "target_deg": self.target_deg}
        if self.of_rates:
            ends |= {"start_deg_s": self.start_deg, "target_deg_s": self.target_deg}
        return [
            {
                "axis": axis,
                "time_s": self.time_s,
                "duration_s": self.samples.duration_s,
                **{key: float(values[AXES.index(axis)]) for key, values in ends.items()},
                "unit": "deg/s" if self.of_rates else "deg",
                "inferred": self.inferred,
                **metrics,
            }
            for axis, metrics in self.axes.items()
        ]


def _measure_axis(time: Array, error: Array, size: float) -> StepFigures:
    """Return one axis's metrics, allowing for noise.

    The settling band widens if the noise needs it, and a peak within the noise is no overshoot.
    """
    halfway = int(np.argmax(error * size < size**2 / 2)) or len(error) // 10
    wanted = _QUIET * max(abs(size), SMALLEST_STEP)
    smooth, left = quieted(error, noise_of(error), wanted, min(halfway, _WIDEST_SMOOTHING))
    floor = _SIGMAS * left / abs(size) if size else 0.0
    band = max(SETTLING_BAND, floor)
    metrics = measure_step(time, smooth, size, band)
    if (overshoot := metrics["overshoot_pct"]) is not None and overshoot < 100 * floor:
        metrics["overshoot_pct"] = 0.0
    return metrics | {"band_pct": 100 * band}


def measure_response(
    samples: Samples,
    start_deg: Sequence[float] | Array,
    target_deg: Sequence[float] | Array,
    *,
    of_rates: bool = False,
    wraps: bool = True,
) -> dict[str, StepFigures]:
    """Return each axis's metrics of a step that begins with the first sample.

    With `of_rates` the step is of the body rates, in deg/s. Unless it `wraps`, whole turns count.
    """
    controlled = _Controlled(of_rates, wraps)
    sizes = np.radians(controlled.way(np.subtract(target_deg, start_deg)))
    errors = np.radians(controlled.way(target_deg - controlled.values(samples)))
    metrics = {}
    for index, axis in enumerate(AXES):
        if (known := np.isfinite(errors[:, index])).any():
            time, error = samples.time_s[known] - samples.time_s[0], errors[known, index]
            size = sizes[index]
            if not of_rates:
                error = np.unwrap(error)
                # Half a turn may be taken either way, and the platform has chosen.
                size += math.tau * np.round((error[0] - size) / math.tau)
            metrics[axis] = _measure_axis(time, error, float(np.nan_to_num(size)))
    return metrics


def _step(
    samples: Samples, start: Array, target: Array, stepped: Any, controlled: _Controlled | None
) -> Step:
    """Measure a step. With nothing that is known to be `controlled`, its target is inferred."""
    of_rates, wraps = astuple(controlled or _Controlled())
    metrics = measure_response(samples, start, target, of_rates=of_rates, wraps=wraps)
    axes = {axis: each for axis, each in metrics.items() if stepped[AXES.index(axis)]}
    return Step(samples, start, target, axes, controlled is None, of_rates)


def _resets(samples: Samples, least: Array) -> set[int]:
    """Return the samples at which the attitude jumps, as when a simulator is reset."""
    moves = np.abs(short_way(np.diff(samples.angles_deg, axis=0)))
    around = np.pad(moves, ((1, 1), (0, 0)))
    jumps = moves > 10 * (around[:-2] + around[2:] + least)
    intervals = np.diff(samples.time_s)
    return set(
        (np.flatnonzero(jumps.any(axis=1) & (intervals < 3 * np.median(intervals))) + 1).tolist()
    )


def _least_move(values: Array) -> Array:
    """Return the smallest move of each axis that stands out of its noise."""
    noise = np.array([noise_of(each) for each in values.T])
    return np.maximum(2 * _SIGMAS * noise, _SMALLEST_DEG)


def _commanded_steps(run: Run, controlled: _Controlled) -> list[Step]:
    samples, time, way = run.samples, run.samples.time_s, controlled.way
    values, targets = controlled.values(samples), controlled.targets(samples)
    if not np.isfinite(targets).any():
        return []
    least = _least_move(values)
    moves = np.abs(way(np.diff(targets, axis=0)))
    appears = np.isnan(targets[:-1]) & np.isfinite(targets[1:])
    changes = np.flatnonzero(((moves > 1e-3) | appears).any(axis=1)) + 1

    def places(kinds: Sequence[str]) -> set[int]:
        times = [event.time_s - 1e-6 for event in run.events if event.kind in kinds]
        return set(np.searchsorted(time, times).tolist())

    resets = set() if controlled.of_rates else _resets(samples, least)
    releases, endings = {0} | places(_BEGINNINGS) | resets, places(_ENDINGS)
    steps: list[Step] = []
    beginnings, released = releases | set(changes.tolist()), False
    for first, last in pairwise(sorted(beginnings | endings | {len(samples)})):
        released = released or first in releases  # a brief stretch passes this on to the next
        if last - first < _SHORTEST_HOLD:
            continue
        free, released = released or appears[first - 1].any(), False
        if first not in beginnings or len(steps) == MOST_STEPS:
            continue
        before, target = values[first], targets[first]
        stepped = np.abs(way(target - before)) > least
        if not free:
            rested = np.abs(way(targets[first - 1] - before)) < least / 2
            before = np.where(rested & (least > _SMALLEST_DEG), targets[first - 1], before)
            size = np.minimum(moves[first - 1], np.abs(way(target - before)))
            stepped = size > np.maximum(least / 2, _SMALLEST_DEG)  # a target has no noise
        step = _step(samples[first:last], before, target, stepped, controlled)
        # A table that is merely held away from its target has made no step.
        travel = np.abs(way(values[first:last] - before)) > np.abs(way(target - before)) / 3
        if step.axes and (not free or (travel & stepped).any()):
            steps.append(step)
    return steps


def _opening_level(angles: Array, least: Array) -> Array:
    """Return the attitude at the start of a log, before it moves by more than its noise."""
    moved = np.any(np.abs(angles - angles[0]) > least / 2, axis=1)
    return np.median(angles[: max(int(np.argmax(moved)) // 2, 1)], axis=0)


def _inferred_steps(samples: Samples, least: Array) -> list[Step]:
    """Return the moves from one rest to the next, for a log that has no targets.

    A rest is a few seconds during which the angles stay within 2 % of the log's whole travel.
    """
    angles = np.nan_to_num(unwrapped(samples.angles_deg.T, samples.targets_deg.T)[0].T)
    rest_s = np.clip(samples.duration_s / 10, 0.5, 3.0)
    if samples.duration_s < rest_s:
        return []
    block = max(round(len(samples) * rest_s / samples.duration_s / 8), 1)
    noise_band = np.maximum(least / max(math.sqrt(block), 2), _SMALLEST_DEG / 2)  # of block means
    band = np.maximum(SETTLING_BAND * np.ptp(angles, axis=0).max(), noise_band)
    apart = np.maximum(5 * band, least)
    means = angles[: len(angles) // block * block].reshape(-1, block, 3).mean(axis=1)
    if len(means) < 10:
        return []
    still = (np.ptp(np.lib.stride_tricks.sliding_window_view(means, 8, 0), axis=2) < band).all(1)
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    rests = [] if still[0] else [(0, 1, _opening_level(angles, least))]
    for first, last in (edges + np.array([0, 7])) * block:
        level = np.median(angles[(first + last) // 2 : last], axis=0)
        if rests and np.all(np.abs(level - rests[-1][2]) < apart):  # still the same rest
            first = rests.pop()[0]
        rests.append((first, last, level))
    steps = []
    for (_, left, start), (_, last, target) in list(pairwise(rests))[:MOST_STEPS]:
        stepped = np.abs(target - start) >= apart
        gone = stepped & (np.abs(angles[left:last] - start) >= np.abs(target - start) / 2)
        halfway = left + int(np.argmax(gone.any(axis=1)))
        near = np.all(np.abs(angles[:halfway] - start) < np.maximum(band / 10, least / 4), axis=1)
        first = int(np.flatnonzero(near)[-1]) if near.any() else left - 1
        if first < halfway / 3:  # no rest at all: the log begins with the step's slow start
            first = 0
        ends = short_way(start), short_way(target)
        steps.append(_step(samples[first:last], *ends, stepped, None))
    return steps


def _tracks_rate(run: Run, step: Step, by_angles: bool) -> bool:
    """Return whether the rate law flew a step. With no gains known, steps of angles rule it out."""
    gains = run.gains_at(float(step.samples.time_s[len(step.samples) // 2]))
    return gains.law.tracks_rate if gains else not by_angles


def _goes_the_long_way(samples: Samples) -> bool:
    """Return whether an angle, without ever jumping, follows a step of more than half a turn."""
    angles, targets = samples.angles_deg, samples.targets_deg
    if (np.abs(np.diff(angles, axis=0)) > 180).any():
        return False
    for axis in range(len(AXES)):
        jumps = np.abs(np.diff(targets[:, axis]))
        for first, last in pairwise([*np.flatnonzero(jumps > 1e-3), len(samples) - 1]):
            before, after = np.abs(targets[last, axis] - angles[[first, last], axis])
            if jumps[first] > 180 and after < 90 and before > 180:
                return True
    return False


def find_steps(run: Run) -> list[Step]:
    """Return the steps of a run's targets, of angles or of rates, in order of time.

    A run with no targets has its steps inferred from where its angles come to rest.
    """
    samples = run.samples
    if len(samples) < _SHORTEST_HOLD or not samples.duration_s:
        return []
    aimed = np.isfinite(samples.targets_deg).any()
    wraps = run.platform.loop.wrap if run.platform else not _goes_the_long_way(samples)
    steps = _commanded_steps(run, _Controlled(wraps=wraps))
    if np.isfinite(samples.target_rates_deg_s).any():
        # A table may show both targets: the one that it does not follow, or a cascade's inner one.
        steps += _commanded_steps(run, _Controlled(of_rates=True))
        by_angles = any(not step.of_rates for step in steps)
        followed = [step for step in steps if step.of_rates == _tracks_rate(run, step, by_angles)]
        return sorted(followed, key=lambda step: step.time_s)[:MOST_STEPS]
    if aimed or not np.isfinite(samples.angles_deg).any():
        return steps
    return _inferred_steps(samples, _least_move(samples.angles_deg))

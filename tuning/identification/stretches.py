"""Runs cut into stretches of free, unbroken flight, in SI units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise

import numpy as np

from model.arrays import Array, Flags
from model.errors import InputError
from model.gains import Gains
from model.run import Run
from model.units import AXES, RPM

FEWEST_SAMPLES = 20
_BREAKS = ("manoeuvre", "reboot", "gains")
_GAP_SAMPLES, _GAP_S = 4.5, 0.25  # a gap is longer than both
_JUMP = math.radians(2.0)
_FROZEN_S = 1.0
_SIGMA_PER_MEDIAN = 1.4826  # of the magnitude of a normal variable
_FEWEST_WINDOWS = 5


@dataclass(frozen=True, eq=False)
class Stretch:
    """Arrays are [sample, axis]. Only the rates may have holes; the rest is whole or absent."""

    run: str
    time: Array
    angles: Array  # unwrapped
    rates: Array
    targets: Array | None
    wheel_speeds: Array | None
    impulse: Array | None  # the motors' torque on the body, integrated
    gains: Gains | None

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice) -> "Stretch":
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        cut = {name: v[rows] for name, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, **cut)  # type: ignore[arg-type]

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def interval(self) -> float:
        return float(np.median(np.diff(self.time)))

    @property
    def motion(self) -> float:
        return float(self.angles.std(axis=0).sum())

    @property
    def place(self) -> str:
        return f"{self.run} from {self.time[0]:.1f} to {self.time[-1]:.1f} s"

    def targets_at(self, times: Array) -> Array:
        """A target that jumps is held until its next sample; one that glides is interpolated."""
        assert self.targets is not None
        change = np.abs(np.diff(self.targets, axis=0))
        around = np.pad(change, ((1, 1), (0, 0)), mode="edge")
        glides = change < 3 * np.maximum(around[:-2], around[2:])
        slack = np.median(np.diff(times)) / 4  # time stamps are rounded
        before = (np.searchsorted(self.time, times + slack) - 1).clip(0, len(self) - 2)
        gliding = resampled(self.time, self.targets, times)
        return np.where(glides[before], gliding, self.targets[before])


def resampled(time: Array, values: Array, at: Array) -> Array:
    return np.stack([np.interp(at, time, column) for column in values.T], axis=-1)


def noise_of(series: Sequence[Array]) -> float:
    """Standard deviation of white noise, from third differences, in which motion hardly shows."""
    jitter = np.abs(np.concatenate([np.diff(each, 3, axis=0) for each in series]))
    jitter = jitter[np.isfinite(jitter)]
    return _SIGMA_PER_MEDIAN * float(np.median(jitter)) / math.sqrt(20) if jitter.size else 0.0


def stretches_of(run: Run, gains: Gains | None = None) -> list[Stretch]:
    """`gains` stand in for those that the run recorded."""
    samples = run.samples
    lacking = [AXES[i] for i in range(3) if not np.isfinite(samples.angles_deg[:, i]).any()]
    if lacking:
        raise InputError(
            f"{run.name} has no {' or '.join(lacking)} angle; a twin needs all three axes"
        )
    rows = np.flatnonzero(np.isfinite(samples.angles_deg).all(axis=1) & np.isfinite(samples.time_s))
    rows = rows[np.diff(samples.time_s[rows], prepend=-np.inf) > 0]
    if len(rows) < FEWEST_SAMPLES:
        return []
    time, angles = samples.time_s[rows], np.unwrap(np.radians(samples.angles_deg[rows]), axis=0)
    targets = _whole(samples.time_s, np.radians(samples.targets_deg), time, held=True)
    torques = _whole(samples.time_s, samples.torques_nm, time)
    whole = Stretch(
        run.name,
        time,
        angles,
        np.radians(samples.rates_deg_s[rows]),
        None if targets is None else np.unwrap(targets, axis=0),
        _whole(samples.time_s, samples.wheels_rpm / RPM, time),
        None if torques is None else integrated(time, torques),
        None,
    )
    free = _armed(run, time) & ~_frozen(whole)
    cuts = np.flatnonzero(_broken(run, whole) | np.diff(free)) + 1
    found = []
    for first, last in pairwise([0, *cuts, len(time)]):
        if free[first] and last - first >= FEWEST_SAMPLES:
            in_force = gains or run.gains_at(time[(first + last) // 2])
            found.append(replace(whole[first:last], gains=in_force and in_force.on(AXES)))
    return found


def integrated(time: Array, held: Array) -> Array:
    """From zero, of a value that holds from each sample to the next."""
    return np.vstack([np.zeros(3), np.cumsum(held[:-1] * np.diff(time)[:, None], axis=0)])


def _whole(time: Array, values: Array, at: Array, *, held: bool = False) -> Array | None:
    """With its holes filled; None if an axis is mostly holes."""
    columns = []
    for column in values.T:
        known = np.isfinite(column) & np.isfinite(time)
        if known.sum() < len(at) / 10:
            return None
        latest = (np.searchsorted(time[known], at, side="right") - 1).clip(0)
        columns.append(column[known][latest] if held else np.interp(at, time[known], column[known]))
    return np.stack(columns, axis=-1)


def _armed(run: Run, time: Array) -> Flags:
    """A disarmed table may be in somebody's hands."""
    changes = [event for event in run.events if event.kind in ("armed", "disarmed")]
    armed = np.full(len(time), not changes or changes[0].kind == "disarmed")
    for event in changes:
        armed[np.searchsorted(time, event.time_s) :] = event.kind == "armed"
    return armed


def _frozen(whole: Stretch) -> Flags:
    """Where no reading changes at all: the table is clamped, or its sensor has hung."""
    spell = np.cumsum(np.diff(whole.angles, axis=0, prepend=np.nan).any(axis=1))
    return np.bincount(spell)[spell] > max(_FROZEN_S / whole.interval, 2)


def _broken(run: Run, whole: Stretch) -> Flags:
    """For each pair of samples, whether the second does not follow from the first."""
    intervals = np.diff(whole.time)
    broken = intervals > max(_GAP_SAMPLES * whole.interval, _GAP_S)
    rates = np.diff(whole.angles, axis=0) / intervals[:, None]
    around = np.pad(rates, ((1, 1), (0, 0)), mode="reflect")
    expected = np.median([around[:-2], rates, around[2:]], axis=0)
    surprise = np.abs(rates - expected).max(axis=1) * intervals
    broken |= surprise > max(_JUMP, 15 * noise_of([whole.angles]))
    times = [event.time_s - 1e-6 for event in run.events if event.kind in _BREAKS]
    after = np.searchsorted(whole.time, times)
    broken[after[(after > 0) & (after < len(whole))] - 1] = True
    return broken


def windows_of(stretches: Sequence[Stretch], seconds: float, most: int) -> list[Stretch]:
    """Pieces of about that length, or shorter so that some can be held back; liveliest first."""
    seconds = min(seconds, sum(each.duration for each in stretches) / _FEWEST_WINDOWS)
    windows = []
    for stretch in stretches:
        count = max(min(round(stretch.duration / seconds), len(stretch) // FEWEST_SAMPLES), 1)
        edges = np.linspace(0, len(stretch), count + 1).astype(int)
        windows += [stretch[first:last] for first, last in pairwise(edges)]
    return sorted(windows, key=lambda window: -window.motion)[:most]

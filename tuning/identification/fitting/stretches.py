"""Runs cut into stretches of free, unbroken flight, in SI units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise

import numpy as np

from model.base.arrays import Array, Flags
from model.base.errors import InputError
from model.base.samples import Samples
from model.base.units import AXES, RPM
from model.config.platform import Platform
from model.laws.gains import Gains
from model.timeseries.run import Run

FEWEST_SAMPLES = 20
_BREAKS = ("manoeuvre", "reboot", "gains")
_GAP_SAMPLES, _GAP_S = 4.5, 0.25  # a gap is longer than both
_JUMP = math.radians(2.0)
_FROZEN_S = 1.0
_SIGMA_PER_MEDIAN = 1.4826  # of the magnitude of a normal variable
_FEWEST_WINDOWS = 5
_ALL = (True, True, True)


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of a run in SI units, as arrays [sample, 3] or [sample, wheel].

    Only the rates may have holes, and they are NaN on a held axis. Every other array is either
    complete, with zero on a held axis, or None.
    """

    run: str
    time: Array
    angles: Array  # unwrapped; the integral of the rate on an axis that has no angle
    rates: Array
    targets: Array | None
    wheel_speeds: Array | None
    impulse: Array | None  # each motor's logged torque on the body, integrated
    gains: Gains | None
    commands: Array | None = None
    target_rates: Array | None = None
    free: tuple[bool, ...] = _ALL
    has_angle: tuple[bool, ...] = _ALL
    whole: "Stretch | None" = None  # all of the run, for what happened before this part

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice) -> "Stretch":
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        cut = {name: v[rows] for name, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, whole=self.whole or self, **cut)  # type: ignore[arg-type]

    @property
    def duration(self) -> float:
        """The time from the first sample to the last [s]."""
        return float(self.time[-1] - self.time[0])

    @property
    def interval(self) -> float:
        """The median time between two samples [s]."""
        return float(np.median(np.diff(self.time)))

    @property
    def logged_angles(self) -> Array:
        """The angles, with NaN on each axis that the log has no angle for."""
        return np.where(self.has_angle, self.angles, np.nan)

    @property
    def by_rates(self) -> bool:
        """Whether its motion is judged by the rates, since an angle is missing or runs on."""
        spins = self.gains is not None and self.gains.law.tracks_rate
        has_rates = np.isfinite(self.rates[:, self.free]).any(axis=0).all()
        return self.has_angle != self.free or bool(spins and has_rates)

    @property
    def motion(self) -> float:
        """How much it moves: the sum of its angles' standard deviations, or of its rates'."""
        values = np.nan_to_num(self.rates) if self.by_rates else self.angles
        return float(values.std(axis=0).sum())

    @property
    def place(self) -> str:
        """The run's name and the span of time, as words for a message."""
        return f"{self.run} from {self.time[0]:.1f} to {self.time[-1]:.1f} s"

    @property
    def steering(self) -> Array | None:
        """The targets that its gains follow; None if either is not known."""
        if self.gains is None:
            return None
        return self.target_rates if self.gains.law.tracks_rate else self.targets

    def targets_at(self, times: Array) -> Array:
        """Return the targets at these times, holding a step and interpolating a gradual change."""
        targets = self.targets if self.gains is None else self.steering
        assert targets is not None
        change = np.abs(np.diff(targets, axis=0))
        around = np.pad(change, ((1, 1), (0, 0)), mode="edge")
        glides = change < 3 * np.maximum(around[:-2], around[2:])
        slack = np.median(np.diff(times)) / 4  # time stamps are rounded
        before = (np.searchsorted(self.time, times + slack) - 1).clip(0, len(self) - 2)
        return np.where(glides[before], resampled(self.time, targets, times), targets[before])

    def commands_over(self, edges: Array, loop_dt: float) -> Array:
        """Return the mean command between each two `edges` [s], as [step, 3].

        A log that has every control step holds each command until the next. In a slower one the
        commands between two samples are not known, and a straight line stands for them.
        """
        whole = self.whole or self
        assert whole.commands is not None
        first, last = np.searchsorted(whole.time, edges[[0, -1]])
        rows = slice(max(first - 2, 0), last + 2)
        time, held = whole.time[rows], whole.commands[rows]
        if loop_dt < 0.75 * self.interval:
            middles = (edges[:-1] + edges[1:]) / 2
            return resampled(time, held, middles - loop_dt / 2)
        time = np.concatenate([[min(edges[0], time[0]) - 1], time, [max(edges[-1], time[-1]) + 1]])
        total = integrated(time, np.pad(held, ((1, 1), (0, 0)), mode="edge"))
        return np.diff(resampled(time, total, edges), axis=0) / np.diff(edges)[:, None]


def resampled(time: Array, values: Array, at: Array) -> Array:
    """Return `values[sample, column]` interpolated linearly at the times `at`."""
    return np.stack([np.interp(at, time, column) for column in values.T], axis=-1)


def integrated(time: Array, held: Array) -> Array:
    """Return the running integral, from zero, of values that hold from each sample to the next."""
    steps = held[:-1] * np.diff(time)[:, None]
    return np.vstack([np.zeros(held.shape[1]), np.cumsum(steps, axis=0)])


def resolution_of(series: Sequence[Array]) -> float:
    """Return the step in which readings come, or 0 if they are too fine to show one."""
    changes = np.abs(np.concatenate([np.diff(each, axis=0).ravel() for each in series]))
    repeats, changes = np.sum(changes < 1e-12), changes[changes > 1e-12]
    if len(changes) < 10 or repeats < len(changes) / 20:
        return 0.0
    step = float(np.percentile(changes, 5))
    whole_steps = np.abs(changes / step - np.round(changes / step)) < 0.2
    return step if np.mean(whole_steps) > 0.95 and np.mean(changes < 1.5 * step) > 0.1 else 0.0


def noise_of(series: Sequence[Array]) -> float:
    """Return the standard deviation of white noise, rounding included.

    It is found from third differences, in which motion hardly shows.
    """
    jitter = np.abs(np.concatenate([np.diff(each, 3, axis=0) for each in series]))
    if not (jitter := jitter[np.isfinite(jitter)]).size:
        return 0.0
    noise = _SIGMA_PER_MEDIAN * float(np.median(jitter)) / math.sqrt(20)
    return max(noise, resolution_of(series) / math.sqrt(12))


def logged_axes(samples: Samples) -> Flags:
    """Return for roll, pitch and yaw whether there is an angle or a rate."""
    known = np.isfinite(samples.angles_deg) | np.isfinite(samples.rates_deg_s)
    return np.asarray(known.any(axis=0))


def whole_of(run: Run, platform: Platform | None = None) -> Stretch | None:
    """Return all of a run on the platform's free axes; None if it has fewer than two samples."""
    samples, free = run.samples, np.isin(AXES, platform.axes if platform else AXES)
    if lacking := [AXES[axis] for axis in np.flatnonzero(free & ~logged_axes(samples))]:
        raise InputError(
            f"{run.name} has no angle or rate in {' or '.join(lacking)}; "
            "say which column holds it with --column"
        )
    has_angle = free & np.isfinite(samples.angles_deg).any(axis=0)
    known = np.isfinite(np.where(has_angle, samples.angles_deg, samples.rates_deg_s))
    rows = np.flatnonzero(known[:, free].all(axis=1) & np.isfinite(samples.time_s))
    rows = rows[np.diff(samples.time_s[rows], prepend=-np.inf) > 0]
    if len(rows) < 2:
        return None
    time, rates = samples.time_s[rows], np.radians(samples.rates_deg_s[rows])
    rates[:, ~free] = np.nan
    turned = integrated(time, np.nan_to_num(rates + np.roll(rates, -1, axis=0)) / 2)
    if free.sum() > 1:  # a tilt stays near level, whatever the gyro's bias adds up to
        trend = np.polyfit(time - time[0], turned[:, :2], 1)
        turned[:, :2] -= np.outer(time - time[0], trend[0]) + trend[1]
    angles = np.unwrap(np.nan_to_num(np.radians(samples.angles_deg[rows])), axis=0)

    def filled(values: Array, needed: Flags, *, held: bool = False) -> Array | None:
        return _whole(samples.time_s, values, time, needed, held=held)

    targets = filled(np.radians(samples.targets_deg), free, held=True)
    if targets is not None and (platform is None or platform.loop.wrap):
        targets = np.unwrap(targets, axis=0)
    speeds, torques, turning = samples.wheels_rpm, samples.torques_nm, free
    if platform is not None and platform.wheels is not None:
        speeds, torques = platform.wheel_speeds_in(samples), platform.wheel_torques_in(samples)
        turning = np.asarray(platform.allocation.any(axis=1))
    motors = filled(torques, turning)
    return Stretch(
        run.name,
        time,
        np.where(has_angle, angles, turned),
        rates,
        targets,
        filled(speeds / RPM, turning),
        None if motors is None else integrated(time, motors),
        None,
        filled(samples.commands, free, held=True),
        filled(np.radians(samples.target_rates_deg_s), free, held=True),
        tuple(free.tolist()),
        tuple(has_angle.tolist()),
    )


def stretches_of(
    run: Run, gains: Gains | None = None, platform: Platform | None = None
) -> list[Stretch]:
    """Return the parts of a run in which the platform was armed and its log is unbroken.

    `gains` stand in for those that the run recorded.
    """
    whole = whole_of(run, platform)
    if whole is None or len(whole) < FEWEST_SAMPLES:
        return []
    time, axes = whole.time, platform.axes if platform else AXES
    free = armed_at(run, time) & ~_frozen(whole)
    gaps = np.diff(time) > max(_GAP_SAMPLES * whole.interval, _GAP_S)
    cuts = (
        np.flatnonzero(gaps | jumps_in(whole) | events_in(run, time, _BREAKS) | np.diff(free)) + 1
    )
    found = []
    for first, last in pairwise([0, *cuts, len(time)]):
        if free[first] and last - first >= FEWEST_SAMPLES:
            in_force = gains or run.gains_at(time[(first + last) // 2])
            found.append(replace(whole[first:last], gains=in_force and in_force.on(axes)))
    return found


def _whole(time: Array, values: Array, at: Array, needed: Flags, *, held: bool) -> Array | None:
    """Return the needed columns with their holes filled; None if one is mostly holes."""
    columns = np.zeros((len(at), len(needed)))
    for index in np.flatnonzero(needed):
        known = np.isfinite(values[:, index]) & np.isfinite(time)
        if known.sum() < len(at) / 10:
            return None
        column = values[known, index]
        latest = (np.searchsorted(time[known], at, side="right") - 1).clip(0)
        columns[:, index] = column[latest] if held else np.interp(at, time[known], column)
    return columns


def armed_at(run: Run, time: Array) -> Flags:
    """Return whether the platform was armed at each time. A disarmed one may be in a hand."""
    changes = [event for event in run.events if event.kind in ("armed", "disarmed")]
    armed = np.full(len(time), not changes or changes[0].kind == "disarmed")
    for event in changes:
        armed[np.searchsorted(time, event.time_s) :] = event.kind == "armed"
    return armed


def _frozen(whole: Stretch) -> Flags:
    """Return where the readings stand still though they should move, as when a sensor hangs."""
    readings = np.nan_to_num(np.hstack([whole.logged_angles, whole.rates]))
    spell = np.cumsum(np.diff(readings, axis=0, prepend=np.nan).any(axis=1))
    lengths = np.bincount(spell).clip(1)
    if whole.targets is not None and whole.has_angle == whole.free:
        errors = np.abs(np.sin((whole.targets - whole.angles) / 2)).max(axis=1) * 2
        driven = errors > _JUMP + 10 * resolution_of([whole.logged_angles])
    elif whole.commands is not None:
        driven = np.abs(whole.commands).max(axis=1) > 0.3 * np.abs(whole.commands).max()
    else:
        driven = np.ones(len(whole), bool)
    long = lengths > max(_FROZEN_S / whole.interval, 2)
    return (long & (np.bincount(spell, driven) / lengths > 0.5))[spell]


def jumps_in(whole: Stretch) -> Flags:
    """Return for each pair of samples whether the attitude jumps as no body can."""
    intervals = np.diff(whole.time)
    rates = np.diff(whole.angles * whole.has_angle, axis=0) / intervals[:, None]
    around = np.pad(rates, ((1, 1), (0, 0)), mode="reflect")
    expected = np.median([around[:-2], rates, around[2:]], axis=0)
    surprise = np.abs(rates - expected).max(axis=1) * intervals
    # A fast turn that is sampled unevenly is no jump.
    least = np.maximum(_JUMP, np.abs(expected).max(axis=1) * intervals)
    return surprise > np.maximum(least, 15 * noise_of([whole.logged_angles]))


def events_in(run: Run, time: Array, kinds: Sequence[str]) -> Flags:
    """Return for each pair of samples whether an event of those kinds lies between them."""
    between = np.zeros(len(time) - 1, bool)
    after = np.searchsorted(time, [e.time_s - 1e-6 for e in run.events if e.kind in kinds])
    between[after[(after > 0) & (after < len(time))] - 1] = True
    return between


def windows_of(stretches: Sequence[Stretch], seconds: float, most: int) -> list[Stretch]:
    """Return at most `most` pieces of about `seconds` each, those that move most first.

    The pieces of a short log are made shorter, so that some can be held back.
    """
    seconds = min(seconds, sum(each.duration for each in stretches) / _FEWEST_WINDOWS)
    windows = []
    for stretch in stretches:
        count = max(min(round(stretch.duration / seconds), len(stretch) // FEWEST_SAMPLES), 1)
        edges = np.linspace(0, len(stretch), count + 1).astype(int)
        windows += [stretch[first:last] for first, last in pairwise(edges)]
    return sorted(windows, key=lambda window: -window.motion)[:most]

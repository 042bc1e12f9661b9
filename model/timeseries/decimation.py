"""Thinning signals to what a screen can show, without losing a single spike."""

import numpy as np

from model.base.arrays import Array, Flags

_GAP = 8  # a pause of this many usual intervals between samples breaks the line


def envelope(time: Array, signals: Array, bin_s: float) -> tuple[Array, Array]:
    """Return times and values that keep the extremes of `signals[signal, sample]` in each bin.

    Bins lie at multiples of `bin_s`, so that a scrolling line does not shimmer.
    """
    bins = int((time[-1] - time[0]) / bin_s) + 2 if len(time) else 0
    if len(time) <= 2 * bins:
        return time, signals
    edges = (np.floor(time[0] / bin_s) + np.arange(bins)) * bin_s
    firsts = np.searchsorted(time, edges[edges <= time[-1]])
    firsts = firsts[np.diff(firsts, prepend=-1) > 0]  # An empty bin is left out.
    lowest = np.fmin.reduceat(signals, firsts, axis=1)
    highest = np.fmax.reduceat(signals, firsts, axis=1)
    lasts = np.append(firsts[1:], len(time)) - 1
    rising = signals[:, lasts] >= signals[:, firsts]  # in the order met, so a slope stays smooth
    ends = np.where(rising, lowest, highest), np.where(rising, highest, lowest)
    times = np.column_stack([time[firsts], time[lasts]])
    return times.ravel(), np.stack(ends, axis=2).reshape(len(signals), -1)


def unbroken(time: Array) -> Flags:
    """Return for each point whether the next one follows it without a gap in time."""
    steps = np.diff(time, append=time[-1:])
    moving = steps[steps > 0]
    return steps <= _GAP * np.median(moving) if len(moving) else np.ones(len(time), bool)


def joins(values: Array, continuous: Flags, *, wraps: bool | Flags) -> Flags:
    """Return for each point of `values[..., point]` whether a line is drawn to the next one.

    No line crosses a NaN or a gap, or a jump of over 180° if the values wrap.
    """
    jumps = np.abs(np.diff(values, append=values[..., -1:]))
    return continuous & (jumps <= np.where(wraps, 180, np.inf))


def unwrapped(angles_deg: Array, targets_deg: Array) -> tuple[Array, Array]:
    """Return angles [axis, sample] that run on past ±180°, and their targets on the same turn."""
    known = np.isfinite(angles_deg)
    last_known = np.maximum.accumulate(np.where(known, np.arange(known.shape[1]), 0), axis=1)
    held = np.take_along_axis(angles_deg, last_known, axis=1)
    turns = np.nan_to_num(np.round(np.diff(held, axis=1, prepend=held[:, :1]) / 360))
    angles = angles_deg - 360 * np.cumsum(turns, axis=1)
    return angles, targets_deg + 360 * np.round(np.nan_to_num(angles - targets_deg) / 360)

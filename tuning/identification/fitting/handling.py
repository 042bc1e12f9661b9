"""Finding where a rig was pushed, held or stopped, by acceleration that the log cannot explain."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from model.base.arrays import Array, Flags
from tuning.identification.fitting.regression import BodyFit, body_rates, robust_fit, smoothed
from tuning.identification.fitting.stretches import FEWEST_SAMPLES, Stretch

_USUAL_SURPLUSES = 9.0  # times the median, which is about six standard deviations
_MARGIN_S = 0.75  # a hand begins and ends gently
_SHORTEST_FREE_S = 3.0  # a shorter time between two pushes is taken as part of them
_LARGEST_SHARE = 0.6  # of the log; if more is unexplained, it is the model that is wrong


def free_flight(
    stretches: Sequence[Stretch], fit: BodyFit, least_share: float
) -> tuple[list[Stretch], list[Stretch]]:
    """Return the parts of the stretches that were free, and the parts that were handled.

    `fit` is the regression on these stretches. An unexplained acceleration counts once it exceeds
    `least_share` of the most that the wheels gave.
    """
    surplus = np.abs(_unexplained(stretches, fit))
    allowed = np.maximum(
        _USUAL_SURPLUSES * np.median(surplus, axis=0), least_share * np.abs(fit.driven).max()
    )
    pushed, first = (surplus > allowed).any(axis=1), 0
    free: list[Stretch] = []
    handled: list[Stretch] = []
    for stretch in stretches:
        times = smoothed(stretch, stretch.time[:, None])[:, 0]
        held = _handled(stretch, times[pushed[first : first + len(times)]])
        for start, end in _spans(held):
            (handled if held[start] else free).append(stretch[start:end])
        first += len(times)
    lost, kept = (sum(each.duration for each in parts) for parts in (handled, free))
    return (free, handled) if lost < _LARGEST_SHARE * (lost + kept) else (list(stretches), [])


def _unexplained(stretches: Sequence[Stretch], fit: BodyFit) -> Array:
    """Return the surplus acceleration that friction, coupled axes and a lag cannot explain."""
    free = np.array(stretches[0].free)
    rates = np.vstack([smoothed(each, body_rates(each))[:, free] for each in stretches])
    explained, jerk = fit.measured - fit.surplus, np.gradient(fit.driven, axis=0)
    found = []
    for axis, measured in enumerate(fit.measured.T):
        own = [explained[:, axis], jerk[:, axis], np.ones(len(rates))]
        columns = np.column_stack([fit.driven, rates, *own])
        found.append(measured - columns @ robust_fit(columns, measured)[0])
    return np.transpose(found)


def _spans(flags: Flags) -> list[tuple[int, int]]:
    """Return the first and the one-past-last index of each series of equal flags."""
    return list(pairwise([0, *(np.flatnonzero(np.diff(flags)) + 1), len(flags)]))


def _handled(stretch: Stretch, pushes: Array) -> Flags:
    """Return for each sample whether it is near a push, or in an idle time next to one."""
    held, margin = np.zeros(len(stretch), bool), max(_MARGIN_S, 3 * stretch.interval)
    for start, end in np.searchsorted(stretch.time, np.add.outer(pushes, [-margin, margin])):
        held[start:end] = True
    for start, end in _spans(held) if held.any() else ():
        part = stretch[start:end]
        short = len(part) < FEWEST_SAMPLES or part.duration < _SHORTEST_FREE_S
        # A rig that lies still after a push, with nothing driving it, may yet be in the hand.
        idle = start > 0 and part.commands is not None and not part.commands.any()
        held[start:end] |= short or (idle and part.wheel_speeds is None)
    return held

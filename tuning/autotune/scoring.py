"""One measure for a flight of the manoeuvre, whether it was flown or predicted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from model.base.arrays import Array
from model.base.samples import Samples
from model.base.units import short_way
from model.config.platform import Platform
from model.laws.gains import Gains
from model.simulator.simulation import simulate
from model.simulator.table_state import TableState, starting_in
from model.timeseries.metrics import finite
from model.timeseries.smoothing import without_noise

_NOISE_SEEDS = range(4)
_LEAST_STEP = 1.0  # degrees, or deg/s; the overshoot of a smaller step is mostly noise


@dataclass(frozen=True, eq=False)
class Score:
    """How well the manoeuvre was flown, as the sensors read it and with their noise smoothed."""

    itae: float
    """The integral of time times the absolute error [rad·s²], summed over the axes."""
    overshoot_pct: dict[str, float]
    """The overshoot of each axis that the first step moves."""
    samples: Samples
    """The flight, with its time counted from the first step."""
    late_errors: Array
    """Each free axis's mean square error [deg², or deg²/s²] over the second half of the flight."""

    @property
    def worst_overshoot_pct(self) -> float:
        """The largest overshoot of any axis."""
        return max(self.overshoot_pct.values(), default=0.0)

    def summary(self) -> dict[str, Any]:
        """Return the figures for JSON."""
        by_axis = {axis: {"overshoot_pct": finite(x)} for axis, x in self.overshoot_pct.items()}
        worst = finite(self.worst_overshoot_pct)
        return {"itae": finite(self.itae), "overshoot_pct": worst, "axes": by_axis}


def _errors(samples: Samples, platform: Platform, gains: Gains) -> Array:
    """Return the free axes' smoothed errors [deg or deg/s], as [sample, axis]."""
    manoeuvre, free = platform.manoeuvre_for(gains.law), platform.axis_indices
    targets = np.array([manoeuvre.target_at(time) for time in samples.time_s.tolist()])[:, free]
    values = (samples.rates_deg_s if gains.law.tracks_rate else samples.angles_deg)[:, free]
    wraps, lines = platform.wraps(gains.law), []
    for column in values.T:
        known = np.isfinite(column)
        line = np.unwrap(column[known], period=360) if wraps else column[known]
        if not known.any():
            return np.full(targets.shape, np.inf)
        lines.append(without_noise(np.interp(samples.time_s, samples.time_s[known], line)))
    errors = targets - np.column_stack(lines)
    return short_way(errors) if wraps else errors


def _mean_size(errors: Array, wander: Array | float) -> Array:
    """Return the mean of |error + w|, where w is normal with the standard deviation `wander`."""
    from scipy.special import erf  # slow to import

    spread = np.maximum(wander, 1e-12) * math.sqrt(2)
    return errors * erf(errors / spread) + spread / math.sqrt(math.pi) * np.exp(
        -((errors / spread) ** 2)
    )


def score(samples: Samples, platform: Platform, gains: Gains, wander: Array | float = 0.0) -> Score:
    """Return the score of the platform's manoeuvre, from samples that begin at its first step.

    For a prediction, `wander` is each axis's further error [deg rms] that the twin cannot show.
    """
    manoeuvre, time = platform.manoeuvre_for(gains.law), samples.time_s
    with np.errstate(invalid="ignore", over="ignore"):
        errors = _errors(samples, platform, gains)
        itae = float(np.trapezoid(time * np.radians(_mean_size(errors, wander)).sum(axis=1), time))
        first = errors[time < [*(since for since, _ in manoeuvre.targets), np.inf][1]]
        overshoots = {
            axis: 100 * max(float(-(error / error[0]).min()), 0.0)
            for axis, index, error in zip(
                platform.axes, platform.axis_indices, first.T, strict=True
            )
            if abs(manoeuvre.target_deg[index] - manoeuvre.start_deg[index]) >= _LEAST_STEP
        }
        late = np.mean(errors[len(errors) // 2 :] ** 2, axis=0)
    return Score(itae if np.isfinite(itae) else np.inf, overshoots, samples, late)


def mean_score(scores: Sequence[Score]) -> Score:
    """Return the mean of several flights' figures, with the samples of the last flight."""
    overshoots = {
        axis: float(np.mean([each.overshoot_pct[axis] for each in scores]))
        for axis in scores[0].overshoot_pct
    }
    itae = float(np.mean([each.itae for each in scores]))
    late = np.mean([each.late_errors for each in scores], axis=0)
    return Score(itae, overshoots, scores[-1].samples, late)


def wander_in(flights: Sequence[tuple[Score, Score]]) -> Array | float:
    """Return each axis's late error [deg rms] that pairs of flown and predicted scores leave open.

    A real table wanders about its target, with slow sensor noise and uneven friction that no twin
    has. Late in a flight that is most of the cost, so the next prediction allows for as much.
    """
    excess = [flown.late_errors - predicted.late_errors for flown, predicted in flights[-3:]]
    return np.sqrt(np.median(excess, axis=0).clip(0)) if flights else 0.0


def predicted_score(
    twin: Platform, gains: Gains, state: TableState, times: Array, wander: Array | float = 0.0
) -> Score:
    """Return the twin's score from a table's state, as the mean over a few draws of the noise.

    It is sampled at `times`, as the real flight is, so that both are smoothed alike.
    """
    scores = []
    for seed in _NOISE_SEEDS:
        samples = simulate(starting_in(twin, state), gains, noise_seed=seed).samples
        rows = np.unique(np.round(times * twin.loop.rate_hz).astype(int).clip(0, len(samples) - 1))
        channels = {name: values[rows] for name, values in samples.channels.items()}
        scores.append(score(Samples(samples.table[rows], channels=channels), twin, gains, wander))
    return mean_score(scores)

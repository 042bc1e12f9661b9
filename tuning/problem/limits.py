"""The operator's limits: how far each candidate is from meeting them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from model.analysis.margins import MarginScreen
from model.base.arrays import Array, Flags
from model.base.numerals import show
from model.config.platform import Platform
from model.config.tuning_spec import Limits
from model.laws.law import Law
from model.laws.pid import PID
from model.simulator.batch import Outcome
from model.timeseries.metrics import finite
from tuning.problem.costs import by_step, steady_error_pct

_LEAST_MOVE_DEG = 1.0  # so that noise about a tiny step does not count as losing control

TITLES = {
    "overshoot_pct": ("overshoot", "%"),
    "settling_s": ("settling time", "s"),
    "wheel_rpm": ("wheel speed", "rpm"),
    "phase_margin_deg": ("phase margin", "°"),
    "gain_margin_db": ("gain margin", "dB"),
    "chatter": ("chatter", ""),
}
MARGIN_LIMITS = ("gain_margin_db", "phase_margin_deg")
"""The limits that are a least value, and not a greatest."""
# A search looks at few frequencies, so it aims this far above a margin, in dB and in degrees.
_SEARCH_RESERVE = {"gain_margin_db": 0.05, "phase_margin_deg": 0.25}


def lost(outcome: Outcome, platform: Platform, law: Law = PID) -> Flags:
    """Return which runs lost control, as [case, candidate].

    A run has lost control if an axis is further from its target than the manoeuvre's largest move,
    at the end or on average, as when the body tumbles.
    """
    move = max(platform.move_sizes(law)) or np.inf
    mean = outcome.integrals["iae"] / platform.manoeuvre.duration_s
    error = np.maximum(np.abs(outcome.final_error), mean).max(axis=2)
    return error > np.radians(max(move, _LEAST_MOVE_DEG)) * (1 + 1e-9)


def _lacking(name: str, least: float, margins: Array, searching: bool) -> Array:
    return np.maximum(1 - margins / (least + searching * _SEARCH_RESERVE[name]), 0)


def margin_excess(least: Mapping[str, float], margins: Array) -> Array:
    """Return what the `margins` lack of the `least` and a search's reserve, as [candidate, axis].

    They are laid out as `LimitCheck.margins` gives them.
    """
    excess = np.zeros((margins.shape[2], margins.shape[4]))
    for name, each in zip(MARGIN_LIMITS, margins, strict=True):
        if name in least:
            excess += _lacking(name, least[name], each, searching=True).sum(axis=(0, 2))
    return excess


class Reading(NamedTuple):
    """A limited quantity's worst value, and its excess over the limit, as [case, candidate]."""

    value: Array
    excess: Array  # 0 where the limit is met; about 1 where it is missed by its own size


class Verdict(NamedTuple):
    """Whether one set of gains meets one limit, with the value that was measured."""

    name: str
    limit: float
    value: float | None  # None where it does not exist, as for a response that never settles
    met: bool

    def __str__(self) -> str:
        title, unit = TITLES[self.name]
        if self.met and self.value is None:
            return f"there is no {title} to measure here, so its limit has no effect"
        sense = "at least" if self.name in MARGIN_LIMITS else "at most"
        outcome = "met" if self.met else "NOT met"
        return f"{title} {show(self.value, unit)} ({sense} {show(self.limit, unit)}): {outcome}"


class LimitCheck:
    """A platform's limits, prepared for checking many candidates on a set of cases."""

    def __init__(self, limits: Limits, cases: Sequence[Platform], law: Law) -> None:
        self.stated: dict[str, float] = limits.model_dump(exclude_none=True)
        self._law, self._cases, self._loop = law, cases, cases[0].loop
        self._duration = cases[0].manoeuvre.duration_s

    @cached_property
    def _screens(self) -> list[MarginScreen]:
        return [MarginScreen(case) for case in self._cases]

    def margins(self, values: Array, sought: Mapping[str, float] | None = None) -> Array:
        """Return the least margins as [gain (dB) or phase (°), case, candidate, 1, axis].

        Those that are well above the least that a search has `sought` may be given as infinite.
        """
        gain, phase = ((sought or {}).get(n, 0.0) + _SEARCH_RESERVE[n] for n in MARGIN_LIMITS)
        enough = (gain, phase) if sought else None
        by_axis = (
            dict(zip(self._law.names, each, strict=True)) for each in values.transpose(1, 2, 0)
        )
        laws = [self._law.linear_forms(columns, self._loop)[0] for columns in by_axis]
        with np.errstate(all="ignore"):
            least = np.array([screen.least(laws, enough) for screen in self._screens])
        return least.swapaxes(0, 1)[..., None, :]

    @property
    def couples_axes(self) -> bool:
        """Whether one axis's command moves another in the linearised loop of any case."""
        return any(screen.coupled for screen in self._screens)

    def phase_margins(self, values: Array) -> Array:
        """Return the phase margins [deg] as [case, candidate, 1, axis]."""
        return self.margins(values)[1]

    def margin_readings(
        self, least: Mapping[str, float], values: Array, searching: bool = False
    ) -> dict[str, Reading]:
        """Return how far `values[candidate, axis, parameter]` are from these least margins."""
        if not least.keys() & MARGIN_LIMITS:
            return {}
        return {
            name: Reading(
                each.min(axis=(2, 3)), _lacking(name, least[name], each, searching).sum(axis=(2, 3))
            )
            for name, each in zip(MARGIN_LIMITS, self.margins(values), strict=True)
            if name in least
        }

    def flight_excess(self, outcome: Outcome) -> Array:
        """Return the excess over all the stated limits but the margins, as [candidate, axis]."""
        excess = np.zeros(outcome.final_error.shape[1:])
        for name, limit in self.stated.items():
            if name not in MARGIN_LIMITS:
                excess += self._by_axis(name, limit, outcome)[1].sum(axis=(0, 2))
        return excess

    def _by_axis(self, name: str, limit: float, outcome: Outcome) -> tuple[Array, Array]:
        """Return a limited quantity and its excess, both as [case, candidate, step, axis]."""
        if name == "settling_s":
            stepped = np.isfinite(by_step(outcome, "overshoot_pct"))
            metric = np.where(stepped, by_step(outcome, name), 0.0)
            unsettled = 2 * max(self._duration, limit) * (1 + steady_error_pct(outcome) / 100)
            graded = np.where(np.isnan(metric), unsettled, metric)
        elif name == "overshoot_pct":
            graded = metric = np.nan_to_num(by_step(outcome, name))
        else:
            demand = outcome.chatter if name == "chatter" else outcome.peak_wheel_rpm
            graded = metric = np.nan_to_num(demand)[:, :, None]
        scale = max(limit, 10.0) if name == "overshoot_pct" else limit
        return metric, np.maximum(graded - limit, 0) / scale

    def _read(self, name: str, limit: float, outcome: Outcome) -> Reading:
        """Return one limit's reading. The excess is a sum, so that improving any axis shows."""
        metric, excess = self._by_axis(name, limit, outcome)
        return Reading(metric.max(axis=(2, 3)), excess.sum(axis=(2, 3)))

    def readings(
        self, outcome: Outcome, values: Array, searching: bool = False
    ) -> dict[str, Reading]:
        """Return the reading of each stated limit, by name.

        `outcome` must come from a measured flight of `values[candidate, axis, parameter]`. While
        `searching`, the margins must exceed their limits by a small reserve.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            margins = self.margin_readings(self.stated, values, searching)
            return {
                name: margins[name] if name in margins else self._read(name, limit, outcome)
                for name, limit in self.stated.items()
            }

    def verdicts(self, outcome: Outcome, values: Array) -> list[Verdict]:
        """Return the verdict on each stated limit, for a single candidate on its worst case."""
        steps = np.array([step.overshoot_pct for step in outcome.steps])
        sources = {"overshoot_pct": steps, "settling_s": steps, "wheel_rpm": outcome.peak_wheel_rpm}
        verdicts = []
        for name, (value, excess) in self.readings(outcome, values).items():
            worst = value.min() if name in MARGIN_LIMITS else value.max()
            shown = None if np.isnan(sources.get(name, 0.0)).all() else finite(worst)
            verdicts.append(Verdict(name, self.stated[name], shown, not excess.any()))
        return verdicts

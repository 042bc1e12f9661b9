"""Angles or rates over a manoeuvre, for one flight or for several laid over each other."""

from collections.abc import Callable, Sequence

import numpy as np

from gui.widgets.plot import Line, Plots, draw
from model.base.arrays import Array
from model.base.samples import Samples
from model.base.units import AXES
from model.timeseries.decimation import unwrapped

Styled = tuple[Samples, Callable[[str], Line]]  # with the line for each axis
QUANTITIES = {"°": "Angle (°)", "°/s": "Rate (°/s)"}


def follows_rates(samples: Samples) -> bool:
    """Return whether these samples were flown to rate targets."""
    return bool(np.isfinite(samples.target_rates_deg_s).any())


def controlled(samples: Samples, *, rates: bool) -> tuple[Array, Array]:
    """Return the rates [°/s] or the unwrapped angles [°], and their targets, as [axis, sample]."""
    if rates:
        return samples.rates_deg_s.T, samples.target_rates_deg_s.T
    angles, targets = samples.angles_deg.T, samples.targets_deg.T
    run_on = (np.abs(np.nan_to_num([angles, targets])) > 180).any()
    if not _wraps(angles) and (run_on or _heads_for(angles, targets)):
        return angles, targets  # the target is meant on the turn on which it is stated
    return unwrapped(angles, targets)


def _heads_for(angles_deg: Array, targets_deg: Array) -> bool:
    """Return whether each target is within half a turn of the angle by the time that it ends."""
    ends = np.diff(targets_deg, append=np.nan) != 0
    return not (np.abs(targets_deg - angles_deg)[ends] > 180).any()


def _wraps(angles_deg: Array) -> bool:
    return bool((np.abs(np.nan_to_num(np.diff(angles_deg))) > 180).any())


class ResponsePlot(Plots):
    """It shows what the last flight controls, on the free axes alone."""

    def __init__(self) -> None:
        super().__init__()
        self.plot = self.add_plot(QUANTITIES["°"], "Time (s)")

    def show_flights(self, flights: Sequence[Styled], axes: Sequence[str] = AXES) -> None:
        """Draw the flights, with the targets of the last."""
        self.empty(self.plot)
        rates = bool(flights) and follows_rates(flights[-1][0])
        self.name_axes(self.plot, QUANTITIES["°/s" if rates else "°"])
        for place, (samples, style) in enumerate(flights, start=1):
            if follows_rates(samples) != rates:
                continue  # it flew to other targets, and is no comparison
            values, targets = controlled(samples, rates=rates)
            for axis in axes:
                index = AXES.index(axis)
                if place == len(flights):
                    aim = self.add_curve(self.plot, Line(axis, "target", opacity=0.6))
                    draw(aim, samples.time_s, targets[index])
                self.add_curve(self.plot, style(axis), samples.time_s, values[index])

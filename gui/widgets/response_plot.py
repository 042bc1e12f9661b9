"""Angles over a manoeuvre, for one flight or for several laid over each other."""

from collections.abc import Callable, Sequence

from gui.widgets.plot import Line, Plots, draw
from model.envelope import unwrapped
from model.samples import Samples
from model.units import AXES

Styled = tuple[Samples, Callable[[str], Line]]  # with the line for each axis


class ResponsePlot(Plots):
    def __init__(self) -> None:
        super().__init__()
        self.plot = self.add_plot("Angle (°)", "Time (s)")

    def show_flights(self, flights: Sequence[Styled]) -> None:
        """The targets are the last flight's."""
        self.empty(self.plot)
        for place, (samples, style) in enumerate(flights, start=1):
            angles, targets = unwrapped(samples.angles_deg.T, samples.targets_deg.T)
            for index, axis in enumerate(AXES):
                if place == len(flights):
                    aim = self.add_curve(self.plot, Line(axis, "target", opacity=0.6))
                    draw(aim, samples.time_s, targets[index])
                self.add_curve(self.plot, style(axis), samples.time_s, angles[index])

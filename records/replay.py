"""A run played back, as a source of telemetry."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model.base.samples import Samples
from model.laws.gains import Gains
from model.timeseries.events import Event
from model.timeseries.run import Run
from model.timeseries.steps import Step


class Replay:
    """Plays a run back. `now_s` is the position on the run's clock, and `speed` its pace."""

    def __init__(self, run: Run, steps: Sequence[Step]) -> None:
        self.run, self._steps = run, steps
        self._samples = replace(run.samples, table=np.asfortranarray(run.samples.table))
        self.first_s, self.last_s = run.samples.time_s[[0, -1]].tolist()
        self.now_s, self.speed, self.playing = self.first_s, 1.0, True

    def seek(self, time_s: float) -> None:
        """Move to this time [s] on the run's clock, or to the nearer end of the run."""
        self.now_s = min(max(time_s, self.first_s), self.last_s)

    def play(self, on: bool) -> None:
        """Play or pause. Playing from the end starts again at the beginning."""
        if on and self.now_s == self.last_s:
            self.now_s = self.first_s
        self.playing = on

    def advance(self, seconds: float) -> None:
        """Let so many seconds of real time pass, and pause if the end is reached."""
        if self.playing:
            self.seek(self.now_s + seconds * self.speed)
            self.playing = self.now_s < self.last_s

    def latest(self, seconds: float) -> Samples:
        """Return the samples of the last so many seconds before the present position."""
        time = self._samples.time_s
        newest = float(time[np.searchsorted(time, self.now_s, side="right") - 1])
        return self._samples.between(newest - seconds, newest)

    def events(self) -> Sequence[Event]:
        """Return all of the run's events, including those after the present position."""
        return self.run.events

    @property
    def gains(self) -> Gains | None:
        """The gains in force at the present position, or None if they are not known."""
        return self.run.gains_at(self.now_s)

    @property
    def step(self) -> Step | None:
        """The last step that has begun by the present position, or None."""
        return next((step for step in reversed(self._steps) if step.time_s <= self.now_s), None)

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
    def __init__(self, run: Run, steps: Sequence[Step]) -> None:
        self.run, self._steps = run, steps
        self._samples = replace(run.samples, table=np.asfortranarray(run.samples.table))
        self.first_s, self.last_s = run.samples.time_s[[0, -1]].tolist()
        self.now_s, self.speed, self.playing = self.first_s, 1.0, True

    def seek(self, time_s: float) -> None:
        self.now_s = min(max(time_s, self.first_s), self.last_s)

    def play(self, on: bool) -> None:
        if on and self.now_s == self.last_s:
            self.now_s = self.first_s
        self.playing = on

    def advance(self, seconds: float) -> None:
        """Let wall-clock time pass."""
        if self.playing:
            self.seek(self.now_s + seconds * self.speed)
            self.playing = self.now_s < self.last_s

    def latest(self, seconds: float) -> Samples:
        time = self._samples.time_s
        newest = float(time[np.searchsorted(time, self.now_s, side="right") - 1])
        return self._samples.between(newest - seconds, newest)

    def events(self) -> Sequence[Event]:
        return self.run.events

    @property
    def gains(self) -> Gains | None:
        return self.run.gains_at(self.now_s)

    @property
    def step(self) -> Step | None:
        """The last that has begun."""
        return next((step for step in reversed(self._steps) if step.time_s <= self.now_s), None)

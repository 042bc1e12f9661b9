"""The table as an autotune sees it: steered by its own clock, recorded and watched."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from hardware.connection.link import Link
from model.base.arrays import Array
from model.base.errors import JobError, SlewdeckError
from model.base.samples import Samples
from model.base.units import short_way
from model.config.manoeuvre import LEVEL
from model.config.platform import Platform
from model.laws.gains import Gains
from model.timeseries.events import Event
from model.timeseries.run import Run
from slewdeck.jobs.flying import Flight
from slewdeck.jobs.recording import Recording
from tuning.autotune.steering import Steering

Watch = Callable[[Samples], str]
"""It is given every sample, and returns what is wrong, or "" if nothing is."""

_STALL_S = 4.0  # of the wall clock
_POLL_S = 0.01
_AIM_INTERVAL_S = 0.018  # of the table's clock
_SAME_TARGET = 0.05  # degrees, or deg/s
_LONGEST_ECHO_S = 5.0


class Ended(JobError):
    """The autotune cannot go on: it was cancelled or stopped, or the table was lost."""


class Misbehaves(Exception):
    """The watch has found a fault in the gains that are flying."""


class Table:
    """A link with one watch and one source of targets, which both run on the link's thread.

    They therefore keep up with the table while the autotune's own thread computes.
    """

    def __init__(self, link: Link, platform: Platform, cancelled: Callable[[], object]) -> None:
        self.platform, self._cancelled = platform, cancelled
        self.watch: Watch = lambda _samples: ""
        self.of_rates = False
        """Whether the targets are body rates."""
        self._earlier_s = 0.0  # on the clocks of earlier links
        self._steering: Steering | None = None
        self._steered_from_s = self._aimed_s = math.nan
        self._aimed: Array = np.full(3, np.nan)
        self._woken = threading.Event()
        self.attach(link)

    def attach(self, link: Link) -> None:
        """Begin to listen to a link, which may take the place of one that was detached."""
        self.link, self.is_flying = link, False
        """While it `is_flying`, STOP or disarming ends the autotune."""
        self._first_s = self.time_s = math.nan
        self._heard_at, self._fault, self._ending = time.monotonic(), "", ""
        link.guard(self.platform)
        link.subscribe(self._take)

    def detach(self) -> None:
        """Listen and steer no longer."""
        self.link.unsubscribe(self._take)
        self._earlier_s, self._first_s, self._steering = self.elapsed_s, math.nan, None

    @property
    def elapsed_s(self) -> float:
        """The time since the autotune began, on the table's clock."""
        return self._earlier_s + float(np.nan_to_num(self.time_s - self._first_s))

    def _take(self, samples: Samples, events: Sequence[Event]) -> None:
        for event in events:
            if event.kind == "reboot":
                self._ending = self._ending or "the table has restarted"
            elif event.kind == "stop" and self.is_flying:
                guard = self.link.status.guard_stop
                recent = guard and abs(guard.time_s - event.time_s) < 1.0
                cause = f"a guard gave STOP: {guard.text}" if guard and recent else "STOP was given"
                self._ending = self._ending or cause
        if len(samples):
            self.time_s, self._heard_at = float(samples.time_s[-1]), time.monotonic()
            if math.isnan(self._first_s):
                self._first_s = self.time_s
            try:
                self._fault = self._fault or self.watch(samples)
                self._steer(samples)
            except SlewdeckError as error:
                self._ending = self._ending or str(error)
        if self._fault or self._ending:
            self._woken.set()

    def _steer(self, samples: Samples) -> None:
        if (steering := self._steering) is None or self._ending:
            return
        if math.isnan(self._steered_from_s):
            self._steered_from_s = self.time_s
        if (target := steering.target(self.time_s - self._steered_from_s, samples)) is None:
            self._steering = None
            self._woken.set()
        elif (target != self._aimed).any() and self.time_s - self._aimed_s >= _AIM_INTERVAL_S:
            self._aimed, self._aimed_s = target, self.time_s
            (self.link.aim_rates if self.of_rates else self.link.aim)(target.tolist())

    def check(self) -> None:
        """Raise Ended if the autotune must end, or Misbehaves if the watch has found a fault."""
        if self._cancelled():
            raise Ended("the autotune was cancelled")
        if self._ending:
            raise Ended(self._ending)
        if time.monotonic() - self._heard_at > _STALL_S:
            raise Ended(f"the link was lost: no sample has come for {_STALL_S:g} s")
        if self._fault:
            raise Misbehaves(self._fault)
        if self.is_flying and self.link.abilities.arms and not self.link.status.armed:
            time.sleep(5 * _POLL_S)  # The event that says why may be just behind.
            raise Ended(self._ending or "the table has disarmed")

    def watch_with(self, watch: Watch) -> None:
        """Replace the watch, and forget what the last one found."""
        self.watch = watch
        self._fault = ""

    def wait_until(self, holds: Callable[[], object]) -> None:
        """Block until a condition holds. It raises as `check` does."""
        while True:
            self._woken.clear()
            self.check()
            if holds():
                return
            self._woken.wait(_POLL_S)

    def wait(self, seconds: float) -> None:
        """Block for so many seconds of the table's clock."""
        self.wait_until(lambda: not math.isnan(self.time_s))
        end_s = self.time_s + seconds
        self.wait_until(lambda: self.time_s >= end_s)

    def begin(self, steering: Steering | None) -> None:
        """Take targets from `steering` from now on, or with None leave the target as it is."""
        self._steering = None
        self._steered_from_s, self._aimed_s, self._aimed = math.nan, -math.inf, np.full(3, np.nan)
        self._steering = steering

    def aim_here(self) -> None:
        """Make the table's target the attitude that it has, or rest under the rate law."""
        if self.of_rates:
            self.link.aim_rates(LEVEL)
        else:
            self.link.aim(np.nan_to_num(self.link.latest(0.1).angles_deg[-1]).tolist())

    def steer(self, steering: Steering) -> None:
        """Take targets from `steering`, and block until it ends."""
        self.begin(steering)
        self.wait_until(lambda: self._steering is None)

    @contextmanager
    def recording(self, name: str, gains: Gains) -> Iterator[Callable[[], Run]]:
        """Record while `gains` fly, and yield a function that returns the run so far."""
        recording = Recording(self.link, self.platform, name)

        def run() -> Run:
            whole = recording.run
            first_s = float(min(whole.samples.time_s[:1], default=0.0))
            others = (each for each in whole.events if each.kind not in ("gains", "target"))
            flown = Event(first_s, "gains", f"{gains.law.title} gains", gains)
            return replace(whole, events=(flown, *others))

        try:
            yield run
        finally:
            recording.end()

    def _shown_s(self, samples: Samples, target: Array) -> float | None:
        """Return when the samples first show a target, or None if they never do."""
        off = (samples.target_rates_deg_s if self.of_rates else samples.targets_deg) - target
        off = (off if self.of_rates else short_way(off))[:, self.platform.axis_indices]
        shown = np.flatnonzero((np.abs(off) < _SAME_TARGET).all(axis=1))
        return float(samples.time_s[shown[0]]) if len(shown) else None

    def echo_s(self, target: Array) -> float | None:
        """Send a new target, and return the table's time until its samples show it, if they do."""
        self.begin(None)
        sent_s = self.time_s
        (self.link.aim_rates if self.of_rates else self.link.aim)(target.tolist())

        def shown_s() -> float | None:
            return self._shown_s(self.link.since(sent_s), target)

        self.wait_until(lambda: shown_s() is not None or self.time_s > sent_s + _LONGEST_ECHO_S)
        return None if (at_s := shown_s()) is None else at_s - sent_s

    def fly_manoeuvre(self, gains: Gains) -> float:
        """Fly the platform's manoeuvre, and return the table's time at its first step."""
        self.begin(None)
        manoeuvre = self.platform.manoeuvre
        flight = Flight(self.link, manoeuvre, as_hardware=True)
        try:
            self.wait_until(lambda: flight.phase() != "approaching")
            self.wait_until(lambda: not flight.running)
        finally:
            self.link.cancel_manoeuvre()
        if flight.phase() != "done" or flight.began_s is None:
            warnings = [event.text for event in self.link.events() if event.kind == "warning"]
            raise Ended(warnings[-1] if warnings else "the manoeuvre was cancelled")
        # The step is when the table took its target, which is later than when that was sent.
        first = np.array(self.platform.manoeuvre_for(gains.law).target_at(0.0))
        after = self.link.since(flight.began_s).between(-math.inf, flight.began_s + _LONGEST_ECHO_S)
        step_s = self._shown_s(after, first) or flight.began_s
        self.wait_until(lambda: self.time_s >= step_s + manoeuvre.duration_s)
        return step_s

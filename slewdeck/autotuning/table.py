"""The table as an autotune sees it: steered by its own clock, recorded and watched."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from hardware.connection.link import Link
from hardware.safety.rules import arm_and_wait, wait_for
from hardware.safety.signs.check import check_signs
from hardware.safety.signs.report import SignReport
from model.base.arrays import Array
from model.base.errors import JobError, SlewdeckError
from model.base.samples import Samples
from model.base.units import short_way
from model.config.manoeuvre import LEVEL, Manoeuvre
from model.config.platform import Platform
from model.laws.gains import Gains
from model.timeseries.events import Event
from model.timeseries.run import Run
from slewdeck.autotuning.restoring import has_gap, last_stop
from slewdeck.jobs.flying import Flight
from slewdeck.jobs.recording import Recording
from tuning.autotune.room import Room
from tuning.autotune.steering import Steering

Watch = Callable[[Samples], str]
"""It is given every sample, and returns what is wrong, or "" if nothing is."""

CANCELLED = "the autotune was cancelled"
_STALL_S, _CATCHING_UP_S = 4.0, 1.0  # of the wall clock
_POLL_S = 0.01
_MEASURING_S = 0.3  # of the wall clock
_AIM_INTERVAL_S, _AIM_AGAIN_S = 0.018, 2.0  # of the table's clock
_MOST_ATTEMPTS = 3
_LEVELLING_S, _FASTEST_LEVELLING_DEG_S = 4.0, 4.0  # under the rate law
_FILLED_SHARE = 0.45  # of the room in the wheels, which waiting at a tilted start may take
_MOVING_S = 10.0  # for which the move to that start may borrow more
_NEAR_DEG, _NEAR_SHARE = 2.0, 0.15  # of the start; the share is of the largest step
_SAME_TARGET = 0.05  # degrees, or deg/s
_LONGEST_ECHO_S = 5.0


class Ended(JobError):
    """The autotune cannot go on: it was cancelled or stopped, or the table was lost."""


class Misbehaves(Exception):
    """The watch has found a fault in the gains that are flying."""


class _Steps:
    """A manoeuvre's targets, which begin at once."""

    def __init__(self, manoeuvre: Manoeuvre) -> None:
        self._manoeuvre = manoeuvre

    def target(self, time_s: float, _samples: Samples) -> Array | None:
        is_over = time_s > self._manoeuvre.duration_s
        return None if is_over else np.array(self._manoeuvre.target_at(time_s))


class Table:
    """A link with one watch and one source of targets, which both run on the link's thread.

    They therefore keep up with the table while the autotune's own thread computes.
    """

    def __init__(self, link: Link, platform: Platform, cancelled: Callable[[], object]) -> None:
        self.platform, self._cancelled = platform, cancelled
        self.watch: Watch = lambda _samples: ""
        self.of_rates = False
        """Whether the targets are body rates."""
        self.speed = 1.0
        """How many times faster than the wall clock the table's own was found to run."""
        self.has_restarted = False
        self._crash: Exception | None = None  # on the link's thread
        self._earlier_s = 0.0  # on the clocks of earlier links
        self._steering: Steering | None = None
        self._steered_from_s = self._aimed_s = math.nan
        self._aimed: Array = np.full(3, np.nan)
        self._woken = threading.Event()
        self.attach(link)

    def attach(self, link: Link) -> None:
        """Begin to listen to a link, which may take the place of one that was detached."""
        self.link, self.is_flying = link, False
        """While it `is_flying`, disarming ends the autotune."""
        self._first_s = self.time_s = math.nan
        self._heard_at, self._fault, self._ending = time.monotonic(), "", ""
        self._earlier_stop = last_stop(link)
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
                self._ending, self.has_restarted = self._ending or "the table has restarted", True
            elif event.kind == "stop" and event is not self._earlier_stop:
                guard = self.link.status.guard_stop
                recent = guard and abs(guard.time_s - event.time_s) < 1.0
                cause = f"a guard gave STOP: {guard.text}" if guard and recent else "STOP was given"
                self._ending = self._ending or cause
        if len(samples):
            self.time_s, self._heard_at = float(samples.time_s[-1]), time.monotonic()
            if math.isnan(self._first_s):
                self._first_s = self.time_s
            try:
                if self.is_flying:
                    self._fault = self._fault or self.watch(samples)
                self._steer(samples)
            except SlewdeckError as error:
                self._ending = self._ending or str(error)
            except Exception as error:  # The link would only drop the watch, and fly on.
                self._crash, self._ending = error, repr(error)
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
            return
        if self.of_rates:  # That law would leave a table tilted, where its wheels fill.
            most = _FASTEST_LEVELLING_DEG_S
            target = target - (self._tilts_deg(samples) / _LEVELLING_S).clip(-most, most).round(1)
        # A target is sent again now and then, since a table that echoes none may have missed it.
        interval_s = _AIM_INTERVAL_S if (target != self._aimed).any() else _AIM_AGAIN_S
        if self.time_s - self._aimed_s >= interval_s:
            self._aimed, self._aimed_s = target, self.time_s
            self._aim(target)

    def _aim(self, target: Array) -> None:
        (self.link.aim_rates if self.of_rates else self.link.aim)(target.tolist())

    def _tilts_deg(self, samples: Samples) -> Array:
        """Return the newest roll and pitch, with 0 for yaw and for what is held or unknown."""
        free = np.isin(range(3), self.platform.axis_indices) * [1, 1, 0]
        return np.asarray(np.nan_to_num(samples.angles_deg[-1]) * free)

    def check(self) -> None:
        """Raise Ended if the autotune must end, or Misbehaves if the watch has found a fault."""
        if self._crash:
            raise self._crash
        if self._cancelled():
            raise Ended(CANCELLED)
        if self._ending:
            raise Ended(self._ending)
        if self.link.closed:
            raise Ended("the link was closed")
        # A long computation may have kept the link's thread from reading what has come.
        if not wait_for(lambda: time.monotonic() - self._heard_at < _STALL_S, _CATCHING_UP_S):
            raise Ended(f"the link was lost: no sample has come for {_STALL_S:g} s")
        if self._fault:
            raise Misbehaves(self._fault)
        if self.is_flying and not self.link.status.armed:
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

    def measure_speed(self) -> float:
        """Find the table's `speed`, and return it."""
        self.wait(0.0)
        began_s, began_at = self.time_s, self._heard_at
        self.wait_until(lambda: self._heard_at > began_at + _MEASURING_S)
        self.speed = max((self.time_s - began_s) / (self._heard_at - began_at), 1.0)
        return self.speed

    def check_signs(self) -> SignReport:
        """Arm the table and check its signs. If it passes, it `is_flying`."""
        try:
            signs = check_signs(
                self.link, self.platform, cancelled=self._cancelled, stay_armed=True, catches=True
            )
        except JobError:
            if self._cancelled() or self.has_restarted:
                self.check()  # It names the cause.
            raise
        self.is_flying = signs.passed
        return signs

    def begin(self, steering: Steering | None) -> None:
        """Take targets from `steering` from now on, or with None leave the target as it is."""
        self._steering = None
        self._steered_from_s, self._aimed_s, self._aimed = math.nan, -math.inf, np.full(3, np.nan)
        self._steering = steering

    def arm_here(self) -> None:
        """Arm the table, aiming at the attitude that it has, or at rest under the rate law."""
        self.wait(0.2)
        if self.of_rates:
            self.link.aim_rates(LEVEL)
        else:
            self.link.aim(np.nan_to_num(self.link.latest(0.1).angles_deg[-1]).tolist())
        if self.link.abilities.arms:
            arm_and_wait(self.link, self._cancelled)
        elif not wait_for(lambda: self.link.status.armed, _STALL_S):
            raise Ended("the table did not arm")
        self.is_flying = True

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
        self._aim(target)

        def shown_s() -> float | None:
            return self._shown_s(self.link.since(sent_s), target)

        self.wait_until(lambda: shown_s() is not None or self.time_s > sent_s + _LONGEST_ECHO_S)
        return None if (at_s := shown_s()) is None else at_s - sent_s

    def fly_manoeuvre(self, gains: Gains, approach_s: float = math.inf) -> float:
        """Fly the platform's manoeuvre, and return the table's time at its first step.

        A flight is repeated if the link failed during it, since it may have missed a target. The
        gains misbehave if the table does not come to rest at the start within `approach_s`.
        """
        for _ in range(_MOST_ATTEMPTS):
            step_s = self._fly_once(gains, approach_s)
            if not has_gap(self.link.since(step_s - 1.0)):
                return step_s
        raise Ended(f"the link was interrupted in {_MOST_ATTEMPTS} flights in a row")

    def _fly_once(self, gains: Gains, approach_s: float) -> float:
        self.begin(None)
        self.check()
        manoeuvre, rested_by_s = self.platform.manoeuvre, self.time_s + approach_s
        flight, are_filling = Flight(self.link, manoeuvre, as_hardware=True), self._filling()
        try:
            self.wait_until(
                lambda: (
                    flight.phase() != "approaching" or self.time_s > rested_by_s or are_filling()
                )
            )
            if flight.phase() == "approaching" and self.time_s > rested_by_s:
                raise Misbehaves(f"the table does not come to rest within {approach_s:g} s")
            if flight.phase() == "approaching":
                began_s = self._set_out_early(must_be_near=math.isfinite(approach_s))
            else:
                began_s = self._await(flight)
        finally:
            self.link.cancel_manoeuvre()
        # The step is when the table took its target, which is later than when that was sent.
        first = np.array(self.platform.manoeuvre_for(gains.law).target_at(0.0))
        after = self.link.since(began_s).between(-math.inf, began_s + _LONGEST_ECHO_S)
        step_s = self._shown_s(after, first) or began_s
        self.wait_until(lambda: self.time_s >= step_s + manoeuvre.duration_s)
        return step_s

    def _filling(self) -> Callable[[], bool]:
        """Return a test of whether a tilted start has taken too much of the wheels' room by now."""
        room = Room(self.platform)

        def used() -> float:
            return float(room.usage(self.link.latest(0.0)).wheels.max())

        is_tilted, at_first = any(self.platform.manoeuvre.start_deg[:2]), used()
        most, not_before_s = at_first + _FILLED_SHARE * (1 - at_first), self.time_s + _MOVING_S
        return lambda: (
            is_tilted and not self.of_rates and self.time_s > not_before_s and used() > most
        )

    def _set_out_early(self, *, must_be_near: bool) -> float:
        """Fly the manoeuvre from where the table is, and return the table's time at its start.

        A table that is short of its start has less far to go, which must not flatter new gains.
        """
        manoeuvre, free = self.platform.manoeuvre, self.platform.axis_indices
        off = short_way(self.link.latest(0.0).angles_deg[-1] - manoeuvre.start_deg)[free]
        steps = np.array([manoeuvre.size_deg(axis, self.platform.loop.wrap) for axis in free])
        if must_be_near and (np.abs(off) > np.maximum(_NEAR_DEG, _NEAR_SHARE * steps)).any():
            raise Misbehaves("the wheels fill before the table reaches its start")
        self.steer(_Steps(manoeuvre))
        return self._steered_from_s

    def _await(self, flight: Flight) -> float:
        """Block until a flight is done, and return the table's time at its start."""
        self.wait_until(lambda: not flight.running)
        if flight.phase() == "done" and flight.began_s is not None:
            return flight.began_s
        time.sleep(5 * _POLL_S)  # The event that says why may be just behind.
        self.check()
        cancelled = "the manoeuvre was cancelled"
        causes = [event.text for event in self.link.events() if cancelled in event.text]
        raise Ended(causes[-1] if causes else cancelled)

"""Flying a manoeuvre on a platform, by the platform's own clock."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hardware import commands, protocol
from hardware.assembler import Assembler
from hardware.orders import Orders, Topic
from hardware.protocol import Angles, Message
from model.manoeuvre import Manoeuvre
from model.samples import Samples
from model.telemetry import Event
from model.units import short_way

_NEAR_DEG = 2.0
_STILL_DEG_S = 0.3
_REST_S = 1.5
_LONGEST_APPROACH_S = 180.0
_STALL_S = 4.0  # of the wall clock; a platform that is wholly silent is given up sooner
_AIM_INTERVAL_S = 0.02  # of the wall clock: a sine at 50 Hz takes a quarter of a 115200 baud line
_LAUNCH_NUMBERS = 1 << 24  # whole numbers that a float32 holds


@dataclass(frozen=True)
class ManoeuvreProgress:
    phase: Literal["approaching", "flying", "done", "cancelled"]
    began_s: float | None  # the platform's time at the step
    manoeuvre: Manoeuvre

    @property
    def running(self) -> bool:
        return self.phase in ("approaching", "flying")


class Pilot:
    """One run of one manoeuvre."""

    def __init__(
        self,
        manoeuvre: Manoeuvre,
        simulator: bool,
        orders: Orders,
        clock: Assembler,
        tell: Callable[[Event], None],
    ) -> None:
        self.progress = ManoeuvreProgress("approaching", None, manoeuvre)
        self._simulator, self._orders, self._clock, self._tell = simulator, orders, clock, tell
        self._start = commands.checked_angles(manoeuvre.start_deg)
        for _, target in manoeuvre.targets:
            commands.checked_angles(target)
        self._aimed: Angles | None = None
        self._aimed_at = -np.inf  # wall clock
        self._set_out_s = 0.0
        self._recent = Samples.blank()
        self._ticked: tuple[float | None, float] | None = None  # its time, and since when

    def cancel(self, why: str = "") -> None:
        """The platform keeps the target that it has."""
        if not self.progress.running:
            return
        self.progress = replace(self.progress, phase="cancelled")
        self._orders.drop(Topic.PLACING, Topic.TARGET)
        if why:
            text = f"the manoeuvre was cancelled: {why}"
            self._tell(Event(self._clock.time_s or 0.0, "warning", text))

    def steer(self, samples: Samples, now: float) -> None:
        """Call with each batch of new samples."""
        if not self.progress.running or (time_s := self._clock.time_s) is None:
            return
        if self._aimed is None:
            self._set_out(time_s, now)
        elif self.progress.began_s is not None:
            self._follow(time_s - self.progress.began_s, now)
        elif not self._simulator:
            self._approach(samples, time_s, now)

    def mind_the_clock(self, now: float) -> None:
        """Call often. A manoeuvre would never end on a platform whose time stands still."""
        if self._ticked is None or self._ticked[0] != self._clock.time_s:
            self._ticked = self._clock.time_s, now
        elif now - self._ticked[1] > _STALL_S and not self._simulator:
            self.cancel(f"no newer sample has come for {_STALL_S:g} s")

    def _set_out(self, time_s: float, now: float) -> None:
        self._set_out_s = time_s
        if not self._simulator:
            self._aim(self._start, now)
            return
        self._aimed = self.progress.manoeuvre.target_at(0.0)
        order = commands.launch(self._start, self._aimed, secrets.randbelow(_LAUNCH_NUMBERS))
        order.on_done, order.on_failed = self._launched, self.cancel
        self._orders.drop(Topic.TARGET, Topic.ARMING)
        self._orders.add(order)

    def _launched(self, acknowledgement: Message) -> None:
        self._begin(self._clock.time_of(acknowledgement.result_param2, protocol.LAUNCH_CLOCK_US))

    def _begin(self, time_s: float) -> None:
        self.progress = replace(self.progress, phase="flying", began_s=time_s)
        self._tell(Event(time_s, "manoeuvre", "manoeuvre"))

    def _approach(self, samples: Samples, time_s: float, now: float) -> None:
        self._recent = Samples.joined([self._recent, samples]).between(time_s - _REST_S, time_s)
        if time_s - self._set_out_s >= _REST_S and self._rests():
            self._begin(time_s)
            self._aim(self.progress.manoeuvre.target_at(0.0), now)
        elif time_s - self._set_out_s > _LONGEST_APPROACH_S:
            self.cancel(f"the platform did not come to rest within {_NEAR_DEG:g}° of its start")

    def _rests(self) -> bool:
        recent = self._recent
        errors = np.abs(short_way(recent.angles_deg - self._start))
        if recent.duration_s < _REST_S / 2 or np.isnan(errors).all():
            return False
        # Averaged over stretches: long enough to quiet a gyro, too short to hide a swing.
        stretches = np.array_split(np.nan_to_num(recent.rates_deg_s), min(len(recent), 6))
        rates = np.abs([stretch.mean(axis=0) for stretch in stretches])
        return bool(np.nanmax(errors) <= _NEAR_DEG and rates.max() <= _STILL_DEG_S)

    def _follow(self, elapsed_s: float, now: float) -> None:
        manoeuvre = self.progress.manoeuvre
        done = elapsed_s >= manoeuvre.duration_s
        target = manoeuvre.target_at(min(max(elapsed_s, 0.0), manoeuvre.duration_s))
        if target != self._aimed and (done or now - self._aimed_at >= _AIM_INTERVAL_S):
            self._aim(target, now)
        if done:
            self.progress = replace(self.progress, phase="done")

    def _aim(self, target_deg: Angles, now: float) -> None:
        self._aimed, self._aimed_at = target_deg, now
        self._orders.add(commands.aim(target_deg))

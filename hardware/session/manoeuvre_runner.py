"""Flying a manoeuvre on a platform, by the platform's own clock."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hardware.mavlink import protocol
from hardware.mavlink.protocol import Angles, Message
from hardware.mavlink.sample_decoder import SampleDecoder
from hardware.session import commands
from hardware.session.command_queue import CommandQueue, Topic
from model.base.arrays import Array
from model.base.samples import Samples
from model.base.units import short_way
from model.config.manoeuvre import LEVEL, Manoeuvre
from model.simulator.arrival import (
    DERIVATIVE_S,
    LONGEST_APPROACH_S,
    NEAR_DEG,
    PATIENCE_S,
    REST_S,
    ROUGHLY_NEAR_DEG,
    STILL_DEG_S,
    allowed_deg,
)
from model.timeseries.events import Event

_STALL_S = 4.0  # of the wall clock; a platform that is wholly silent is given up sooner
_AIM_INTERVAL_S = 0.02  # of the wall clock: a sine at 50 Hz takes a quarter of a 115200 baud line
_LAUNCH_NUMBERS = 1 << 24  # whole numbers that a float32 holds


@dataclass(frozen=True)
class ManoeuvreProgress:
    """How far a manoeuvre has got. It is "approaching" until it sets out from its start."""

    phase: Literal["approaching", "flying", "done", "cancelled"]
    began_s: float | None  # the platform's time at the step
    manoeuvre: Manoeuvre

    @property
    def running(self) -> bool:
        """Whether the manoeuvre has neither ended nor been cancelled."""
        return self.phase in ("approaching", "flying")

    @property
    def steering(self) -> bool:
        """Whether the station has further targets to send, each at its own time."""
        later = self.manoeuvre.steps or self.manoeuvre.sine_frequency
        return self.phase == "approaching" or (self.running and bool(later))


@dataclass(frozen=True)
class ManoeuvreHost:
    """What the flying of a manoeuvre depends on, besides the manoeuvre itself."""

    axes: Sequence[int] = (0, 1, 2)  # the free ones
    wraps: bool = True  # whether errors take the short way round
    tracks_rate: Callable[[], bool] = lambda: False  # asked once the platform has been heard
    exact_start: bool = True


def _stretch_means(values: Array, count: int) -> Array:
    return np.array([each.mean(axis=0) for each in np.array_split(values, min(len(values), count))])


class ManoeuvreRunner:
    """Sends the targets for one flight of a manoeuvre.

    A virtual platform is placed at the start. A real table is first aimed there, and the flight
    begins once it has come to rest.
    """

    def __init__(
        self,
        manoeuvre: Manoeuvre,
        simulator: bool,
        orders: CommandQueue,
        clock: SampleDecoder,
        tell: Callable[[Event], None],
        host: ManoeuvreHost | None = None,
    ) -> None:
        self.progress = ManoeuvreProgress("approaching", None, manoeuvre)
        self._simulator, self._queue, self._clock, self._tell = simulator, orders, clock, tell
        self._host = host = host or ManoeuvreHost()
        self._start = commands.checked_angles(manoeuvre.start_deg, wraps=host.wraps)
        for _, target in manoeuvre.targets:
            commands.checked_angles(target, wraps=host.wraps)
        for _, target in manoeuvre.of_rates().targets:
            commands.checked_rates(target)
        self._of_rates, self._flown = False, manoeuvre  # the manoeuvre as the law sees it
        self._aimed: Angles | None = None
        self._aimed_at = -np.inf  # wall clock
        self._set_out_s = 0.0
        self._recent = Samples.blank()
        self._ticked: tuple[float | None, float] | None = None  # the platform's time, and when seen

    def cancel(self, why: str = "") -> None:
        """End the flight, with a warning if `why` is given. The platform keeps its target."""
        if not self.progress.running:
            return
        self.progress = replace(self.progress, phase="cancelled")
        self._queue.drop(Topic.PLACING, Topic.TARGET)
        if why:
            text = f"the manoeuvre was cancelled: {why}"
            self._tell(Event(self._clock.time_s or 0.0, "warning", text))

    def steer(self, samples: Samples, now: float) -> None:
        """Take a batch of new samples at `now` [s], and queue the next target if it is due."""
        if not self.progress.running or (time_s := self._clock.time_s) is None:
            return
        if self._aimed is None:
            self._set_out(time_s, now)
        elif self.progress.began_s is not None:
            self._follow(time_s - self.progress.began_s, now)
        elif not self._simulator:
            self._approach(samples, time_s, now)

    def mind_the_clock(self, now: float) -> None:
        """Cancel the flight if a real table's clock has stood still for 4 s. Call it often."""
        if self._ticked is None or self._ticked[0] != self._clock.time_s:
            self._ticked = self._clock.time_s, now
        elif now - self._ticked[1] > _STALL_S and not self._simulator:
            self.cancel(f"no newer sample has come for {_STALL_S:g} s")

    def _set_out(self, time_s: float, now: float) -> None:
        self._set_out_s = time_s
        if self._host.tracks_rate():
            self._of_rates, self._flown = True, self._flown.of_rates()
            if not any(any(target) for _, target in self._flown.targets):
                text = "the law follows rates, and the manoeuvre's target_deg_s is zero throughout"
                self._tell(Event(time_s, "warning", text))
        if not self._simulator:
            if any(self._flown.start_deg_s) or any(self._flown.start_integral):
                text = "a real table sets out from rest, without start_deg_s and start_integral"
                self._tell(Event(time_s, "warning", text))
            self._aim(LEVEL if self._of_rates else self._start, now)
            return
        self._aimed = self._flown.target_at(0.0)
        command = commands.launch(self._start, self._aimed, secrets.randbelow(_LAUNCH_NUMBERS))
        command.on_done, command.on_failed = self._launched, self.cancel
        self._queue.drop(Topic.TARGET, Topic.ARMING)
        self._queue.add(command)

    def _launched(self, acknowledgement: Message) -> None:
        self._begin(self._clock.time_of(acknowledgement.result_param2, protocol.LAUNCH_CLOCK_US))

    def _begin(self, time_s: float) -> None:
        self.progress = replace(self.progress, phase="flying", began_s=time_s)
        self._tell(Event(time_s, "manoeuvre", "manoeuvre"))

    def _approach(self, samples: Samples, time_s: float, now: float) -> None:
        self._recent = Samples.joined([self._recent, samples]).between(time_s - REST_S, time_s)
        waited_s, exact = time_s - self._set_out_s, self._host.exact_start
        patient = waited_s < PATIENCE_S
        near = self._allowed_distances(patient) if exact else np.array([ROUGHLY_NEAR_DEG])
        still = STILL_DEG_S * near / NEAR_DEG if exact else STILL_DEG_S if patient else np.inf
        if not (patient or self._of_rates):
            bias = np.nan_to_num(self._rate_means().mean(axis=0))  # if it rests, as it must
            near = np.clip(DERIVATIVE_S * abs(bias), near, ROUGHLY_NEAR_DEG)
        unit, start = ("°/s", "zero") if self._of_rates else ("°", "its start")
        if min(waited_s, 2 * self._recent.duration_s) >= REST_S and self._rests(near, still):
            if exact and (away := np.nanmax(self._distances())) > NEAR_DEG:
                text = f"the platform rests {away:.1f}{unit} from {start}, and sets out from there"
                self._tell(Event(time_s, "warning", text))
            self._begin(time_s)
            self._aim(self._flown.target_at(0.0), now)
        elif waited_s > LONGEST_APPROACH_S:
            self.cancel(f"the platform did not come to rest within {near.min():g}{unit} of {start}")

    def _allowed_distances(self, patient: bool) -> Array:
        """Return how far from its start each free axis may rest."""
        wraps = self._host.wraps and not self._of_rates
        return allowed_deg([self._flown.size_deg(i, wraps) for i in self._host.axes], patient)

    def _errors_deg(self) -> Array:
        """Return the free axes' recent angles from the start, as [sample, axis]."""
        errors = (self._recent.angles_deg - self._start)[:, self._host.axes]
        return short_way(errors) if self._host.wraps else errors

    def _rate_means(self) -> Array:
        """Return the free axes' mean rates [deg/s] over six stretches of the recent samples.

        Each is long enough to average out a gyro's noise, and too short to hide a swing.
        """
        return _stretch_means(self._recent.rates_deg_s[:, self._host.axes], 6)

    def _distances(self) -> Array:
        """Return how far from its start each free axis has lately been, or NaN if unknown."""
        errors = self._rate_means() if self._of_rates else self._errors_deg()
        return np.asarray(np.fmax.reduce(np.abs(errors), axis=0))

    def _rests(self, near: Array, still_deg_s: Array | float) -> bool:
        distances = self._distances()
        if np.isnan(distances).all() or (distances > near).any():
            return False
        rates = np.nan_to_num(self._rate_means())
        drift: Array | float = 0.0
        if not self._of_rates:  # the angles tell a gyro's bias from a slow turn
            first, *_, last = _stretch_means(self._errors_deg(), 2)
            drift = np.nan_to_num(last - first) / (self._recent.duration_s / 2)
        unbiased = rates - rates.mean(axis=0) + drift
        return bool((np.minimum(abs(rates).max(0), abs(unbiased).max(0)) <= still_deg_s).all())

    def _follow(self, elapsed_s: float, now: float) -> None:
        manoeuvre = self._flown
        done = elapsed_s >= manoeuvre.duration_s
        target = manoeuvre.target_at(min(max(elapsed_s, 0.0), manoeuvre.duration_s))
        if done and self._of_rates and not self._simulator:
            target = LEVEL  # a real table that went on turning would fill its wheel
        if target != self._aimed and (done or now - self._aimed_at >= _AIM_INTERVAL_S):
            self._aim(target, now)
        if done:
            self.progress = replace(self.progress, phase="done")

    def _aim(self, target: Angles, now: float) -> None:
        self._aimed, self._aimed_at = target, now
        if self._of_rates:
            self._queue.add(commands.aim_rates(target))
        else:
            self._queue.add(commands.aim(target, wraps=self._host.wraps))

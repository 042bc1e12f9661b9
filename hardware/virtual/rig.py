"""The simulated table itself: held still or let go, armed or not, on a clock that runs on."""

from collections.abc import Sequence

import numpy as np

from model.gains import Gains
from model.live import LiveFlight
from model.platform import Platform
from model.samples import TARGETS, TIME, Samples


class Rig:
    """Starts disarmed, held at the manoeuvre's start and aiming at its target."""

    def __init__(self, platform: Platform, gains: Gains, noise_seed: int | None) -> None:
        self.platform, self.gains, self._noise_seed = platform, gains, noise_seed
        self.armed = False
        self._step = 0
        self.place(platform.manoeuvre.start_deg)
        self.aim(platform.manoeuvre.target_deg)

    @property
    def time_s(self) -> float:
        return self._step * self.platform.loop.dt

    def can_rest_at(self, angles_deg: Sequence[float]) -> bool:
        if not np.isfinite(angles_deg).all():
            return False
        if (body := self.platform.body) is None:
            return True
        roll, pitch, _ = map(abs, angles_deg)
        return pitch < 90 and (body.tilt_stop_deg is None or max(roll, pitch) <= body.tilt_stop_deg)

    def place(self, angles_deg: Sequence[float]) -> None:
        """At rest and aiming there. If it is disarmed, it is held until it is armed."""
        manoeuvre = self.platform.manoeuvre.but(start_deg=tuple(angles_deg))
        self._placed = self.platform.but(manoeuvre=manoeuvre)
        self.flight = self._fresh_flight()
        self.target_deg = tuple(angles_deg)
        self._held = not self.armed
        self._still: Samples | None = None

    def _fresh_flight(self) -> LiveFlight:
        # From its own time zero, it meets the noise and disturbance that a simulation does.
        return LiveFlight(self._placed, self.gains, self._noise_seed)

    def aim(self, target_deg: Sequence[float]) -> None:
        self.target_deg = tuple(target_deg)
        self.flight.aim(target_deg)

    def set_armed(self, armed: bool) -> None:
        self.armed = armed
        self._held = self._held and not armed

    def set_gains(self, gains: Gains) -> None:
        self.gains, self._still = gains, None
        self.flight.set_gains(gains)

    def at_rest(self) -> Samples:
        """The one sample that it shows while it is held. The first call may compile the kernel."""
        if self._still is None:
            self._still = self._fresh_flight().advance(1, armed=False)
        return self._still

    def advance(self, steps: int, every: int) -> Samples:
        """Go on by some control steps, with a sample at every `every`-th."""
        first, dt = self._step, self.platform.loop.dt
        self._step += steps
        if not self._held:
            behind = first - round(self.flight.time_s / dt)
            samples = self.flight.advance(steps, armed=self.armed, every=every)
            samples.table[:, TIME] = (np.round(samples.time_s / dt) + behind) * dt
            return samples
        numbers, still = np.arange(first + -first % every, self._step, every), self.at_rest()
        table = still.table.repeat(len(numbers), axis=0)
        table[:, TIME], table[:, TARGETS] = numbers * dt, self.target_deg
        signals = {name: row.repeat(len(numbers), axis=0) for name, row in still.signals.items()}
        return Samples(table, signals)

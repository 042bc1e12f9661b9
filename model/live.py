"""One platform flown a little at a time, while its target and gains change."""

from collections.abc import Sequence

import numpy as np

from model.flight import Flight
from model.gains import Gains
from model.manoeuvre import Manoeuvre
from model.plants.rigid_body import RigidBody
from model.plants.wheel import Wheel
from model.platform import Platform
from model.samples import Samples
from model.signals import Signal


class LiveFlight:
    """Starts at rest at the manoeuvre's start, aiming there. Angles are roll, pitch, yaw."""

    def __init__(self, platform: Platform, gains: Gains, noise_seed: int | None = 0) -> None:
        self.platform = platform
        self.gains = gains.on(platform.axes)
        self._noise_seed = noise_seed
        self._flight = self._begin(platform.manoeuvre.start_deg)

    def _begin(self, angles_deg: Sequence[float]) -> Flight:
        still = Manoeuvre.model_construct(start_deg=tuple(angles_deg), duration_s=1.0)
        cases = [self.platform.but(manoeuvre=still)]
        return Flight(cases, self.gains.law, self.gains.array[None], self._noise_seed)

    @property
    def time_s(self) -> float:
        return self._flight.step * self.platform.loop.dt

    @property
    def signals(self) -> list[Signal]:
        return [signal for signal, _ in self._flight.signals()]

    def place(self, angles_deg: Sequence[float]) -> None:
        """Set it at rest at an attitude, aiming there, with its wheels still. The clock runs on."""
        step = self._flight.step
        self._flight = self._begin(angles_deg)
        self._flight.step = step

    def aim(self, target_deg: Sequence[float]) -> None:
        self._flight.write("held_target", np.radians(target_deg)[self.platform.axis_indices])

    def set_gains(self, gains: Gains) -> None:
        """All at once, between two steps. Another law starts with nothing remembered."""
        old, self.gains = self._flight, gains.on(self.platform.axes)
        if gains.law is old.law:
            old.set_gains(self.gains.array[None])
            return
        new = self._flight = self._begin(old.platform.manoeuvre.start_deg)
        new.step = old.step
        new.table[: new.layout.law] = old.table[: old.layout.law]
        new.table[new.layout.delay_line :] = old.table[old.layout.delay_line :]

    def push(self, torque_nm: Sequence[float]) -> None:
        """A torque from outside, on top of the platform's own disturbance, until the next push."""
        total = np.add(self.platform.disturbance.steady_nm, torque_nm)[self.platform.axis_indices]
        self._flight.write("steady_disturbance", total)
        self._flight.write("disturbance", total)

    def set_wheel_working(self, axis: int, working: bool) -> None:
        """A failed wheel's motor gives no torque."""
        wheel = self._flight.layout.plant + RigidBody.rows("wheels").start + axis * Wheel.size()
        torque = self.platform.rigid[1].max_torque_nm[axis] if working else 0.0
        self._flight.table[wheel + Wheel.rows("max_torque").start] = torque

    def advance(self, steps: int, *, armed: bool = True, every: int = 1) -> Samples:
        """Fly on, and give a sample for each step whose number is a multiple of `every`."""
        flight = self._flight
        if not armed:
            flight.table[flight.law_rows("memory")] = 0.0
        times, trace = flight.advance(
            steps, armed=armed, traced_rows=flight.telemetry_rows(), trace_every=every
        )
        last = -1 if flight.step % every == 0 else None  # the next call opens with that instant
        return flight.as_samples(times[:last], trace[:last, :, 0])

"""The targets that an autotune sends outside its manoeuvres: growing steps, a chirp, and rest.

Each class is given the table's newest samples, and answers with a target. Nothing here waits or
reads a clock, so a table that is simulated faster than real time is steered alike.
"""

import math
from typing import Protocol

import numpy as np

from model.base.arrays import Array
from model.base.samples import Samples
from model.base.units import RPM
from model.config.platform import Platform
from model.kernel.rotations import from_euler, to_matrix
from model.laws.gains import Gains
from model.plants import plant_of
from model.plants.rigid_body import gravity_torque
from tuning.autotune.room import Room
from tuning.identification.excitation import PATTERN, full_steps

CHIRP_S = 18.0
_STEPS_IN_A_ROUND, _USUAL_HOLD_S = 4, 3.0
_FIRST_SHARE, _MOST_GROWTH = 0.3, 2.2  # of the full steps; from one round to the next
_ROOM_SHARE, _RETREAT_SHARE = 0.7, 0.85  # of any limit: to stay within, and to halve the motion at
_LARGEST_TILT_SHARE = 0.4  # of the room, for a target
_SLOWEST_CHIRP, _FASTEST_CHIRP = 1.0, 40.0  # rad/s
_FADE_S = 0.7
_LEAN_SHARE, _LEANING_S = 0.27, 3.0  # of the room for tilt; the least time to lean that far
_LEAN_STEP_DEG = 1.0
_UNLOADING_S = 4.0  # the time constant with which a resting table gives its momentum back
_UNLOADED_SHARE = 0.03  # of a wheel's top speed


class Steering(Protocol):
    """A source of targets."""

    def target(self, time_s: float, samples: Samples) -> Array | None:
        """Return the target [deg, or deg/s] so long after the beginning, or None at the end."""


class Hold:
    """One target for so many seconds."""

    def __init__(self, target: Array, seconds: float = math.inf) -> None:
        self._target, self._seconds = target, seconds

    def target(self, time_s: float, _samples: Samples) -> Array | None:
        """Return the target until the time is up."""
        return self._target if time_s < self._seconds else None


class GrowingSteps:
    """Rounds of steps about a centre. Each round is as much larger as the last one left room for.

    The table is not yet known, so only what it really did decides the size.
    """

    def __init__(self, platform: Platform, gains: Gains, centre: Array, at_rest: Samples) -> None:
        self._room, self._centre, self._at_rest = Room(platform), centre, at_rest
        self._full, hold_s = full_steps(platform)
        self._hold_s = min(hold_s, max(_USUAL_HOLD_S, 0.7 * hold_s))
        self._full[:2] = self._full[:2].clip(max=_LARGEST_TILT_SHARE * self._room.tilt_deg)
        if gains.law.tracks_rate:  # two holds at one rate must not tilt it further than a step
            self._full[:2] /= 2 * self._hold_s
        self._share, self._round = _FIRST_SHARE, 0
        self._retreated_s = -math.inf
        self._flown: list[Samples] = []

    @property
    def sizes(self) -> Array:
        """The size of the latest steps in roll, pitch and yaw."""
        return self._share * self._full

    def target(self, time_s: float, samples: Samples) -> Array | None:
        """Return the step that is due."""
        step = int(time_s / self._hold_s)
        if step >= len(PATTERN):
            return None
        self._flown.append(samples)
        if step // _STEPS_IN_A_ROUND > self._round:
            flown = Samples.joined(self._flown)
            growth = self._room.growth_within(_ROOM_SHARE, self._at_rest, flown)
            self._share = min(self._share * min(growth, _MOST_GROWTH), 1.0)
            self._round, self._flown = step // _STEPS_IN_A_ROUND, []
        near = self._room.growth_within(_RETREAT_SHARE, self._at_rest, samples) < 1
        if near and time_s - self._retreated_s > self._hold_s:
            self._share, self._retreated_s = self._share / 2, time_s
        return self._centre + self.sizes * PATTERN[step]


def chirp_band(platform: Platform, sample_hz: float) -> tuple[float, float]:
    """Return the lowest and highest frequency [rad/s] of the chirp, with five samples a cycle."""
    highest = min(math.tau * min(platform.loop.rate_hz, sample_hz) / 5, _FASTEST_CHIRP)
    return min(_SLOWEST_CHIRP, highest / 10), highest


class Chirp:
    """A sine about a centre, whose frequency rises through the band by equal ratios.

    Each axis begins at its own place in the band, so that no two ever share a frequency.
    """

    def __init__(
        self, platform: Platform, gains: Gains, centre: Array, sizes: Array, sample_hz: float
    ) -> None:
        self._room, self._centre, free = Room(platform), centre, platform.axis_indices
        self._lowest, highest = chirp_band(platform, sample_hz)
        self._rise = math.log(highest / self._lowest) / CHIRP_S
        self._sizes, self._ahead_s = 0.7 * sizes, np.zeros(3)
        self._ahead_s[free] = np.arange(len(free)) * CHIRP_S / len(free)
        for place, (axis, name) in enumerate(zip(free, platform.axes, strict=True)):
            # Above the loop's bandwidth, the whole sine reaches the wheels as an error.
            form = gains.law.linear_forms(gains.of(name), platform.loop)[0]
            gain = (1.0 if form.tracks_rate else form.kp) * (form.inner[0] if form.inner else 1.0)
            if form.derivative_on_error and not form.inner:
                gain = math.hypot(gain, form.kd * highest / 3)
            plant = plant_of(platform).strength(platform, place)
            most = math.degrees(0.8 * plant.acceleration * abs(plant.inertia) / (abs(gain) or 1.0))
            self._sizes[axis] = min(self._sizes[axis], most)

    def target(self, time_s: float, samples: Samples) -> Array | None:
        """Return the sine's present value."""
        if time_s >= CHIRP_S:
            return None
        if self._room.nearing_a_stop(samples, _ROOM_SHARE):
            self._sizes = 0.9 * self._sizes
        swept_s = (time_s + self._ahead_s) % CHIRP_S
        phase = self._lowest * np.expm1(self._rise * swept_s) / self._rise
        from_ends_s = np.minimum(np.minimum(swept_s, CHIRP_S - swept_s), time_s)
        return self._centre + self._sizes * np.sin(phase) * np.minimum(from_ends_s / _FADE_S, 1.0)


class Unloading:
    """Rests a table at the attitude where its weight or its string slows its wheels again.

    Holding a tilt fills the wheels, so a few flights in a row would leave no room. The table leans
    the other way until its wheels hold the momentum that they held at first, and then stays where
    it is balanced. A table that reports no wheel speeds is only held where it is balanced.
    """

    def __init__(self, twin: Platform, centre: Array, as_found: Samples) -> None:
        self._twin, self._centre, self._as_found = twin, centre, as_found
        body, self._free = twin.rigid[0], np.isin(range(3), twin.axis_indices)
        self._stiffness = np.array([body.pendulum_nm, body.pendulum_nm, body.spring_nm_rad])
        self._steady = np.array(gravity_torque(body.weight_moment, from_euler((0.0, 0.0, 0.0))))
        self._steady += twin.disturbance.steady_nm
        self._steady[2] -= body.spring_nm_rad * math.radians(centre[2])
        self._reach = np.radians([*[_LEAN_SHARE * Room(twin).tilt_deg] * 2, 60.0])
        momentum = twin.wheel_inertia * twin.top_wheel_rpm / RPM
        self._tolerance = _UNLOADED_SHARE * float(momentum.min())
        # Leaning is of no use where the most that it can do in half a minute goes unnoticed.
        self._helps = self._free & (np.abs(self._stiffness) * self._reach * 30 > self._tolerance)
        self._time_s, self._lean, self._sent_deg = 0.0, np.zeros(3), np.zeros(3)
        self.is_done = False
        """Whether the wheels are back where they were, as far as leaning can bring them."""

    def _momentum(self, samples: Samples) -> Array:
        """Return the whole table's newest momentum [N·m·s], in the level axes of the centre."""
        twin, angles = self._twin, np.nan_to_num(samples.angles_deg[-1]) * self._free
        stored = twin.wheel_speeds_in(samples)[-1] * twin.wheel_inertia / RPM @ twin.wheel_axes
        rates = np.radians(np.nan_to_num(samples.rates_deg_s[-1])) * self._free
        roll, pitch, yaw = np.radians(angles - self._centre).tolist()
        return to_matrix(from_euler((roll, pitch, yaw))) @ (stored + twin.rigid[0].inertia @ rates)

    def target(self, time_s: float, samples: Samples) -> Array:
        """Return the attitude to rest at. It never ends by itself."""
        built_up = self._momentum(samples) - self._momentum(self._as_found)
        excess = np.nan_to_num(built_up) * self._helps
        self.is_done = bool(np.abs(excess).max() < self._tolerance)
        torque = self._steady + excess / _UNLOADING_S
        lean = torque / np.where(self._helps, self._stiffness, np.inf)
        most = self._reach / _LEANING_S * (time_s - self._time_s)
        change = (lean.clip(-self._reach, self._reach) - self._lean).clip(-most, most)
        self._time_s, self._lean = time_s, self._lean + change
        # Many small steps would shake a table with stiff gains, so the target moves by whole ones.
        lean_deg = np.degrees(self._lean)
        is_due = np.abs(lean_deg - self._sent_deg) >= _LEAN_STEP_DEG
        self._sent_deg = np.where(is_due, lean_deg.round(1), self._sent_deg)
        return self._centre + self._sent_deg

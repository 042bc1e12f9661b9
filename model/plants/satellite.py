"""The rigid body in a circular orbit, under gravity gradient, magnetism, air and sunlight."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model.base.arrays import Array
from model.base.signals import Signal
from model.config.orbit import EARTH_DIPOLE, EARTH_RADIUS_KM, SOLAR_PRESSURE
from model.config.platform import Platform
from model.kernel.channel import Channel
from model.kernel.elementary import cos, sin
from model.kernel.lanes import Lanes, equation, where
from model.kernel.records import Record
from model.kernel.rotations import to_matrix
from model.kernel.vectors import Matrix, Vector, add, cross, dot, moved, scaled, times
from model.plants import testbed
from model.plants.rigid_body import RigidBody

SIGNALS = (
    Signal("TRQ_GRAV", "Gravity gradient", "N·m", "gravity_gradient"),
    Signal("TRQ_MAG", "Magnetic torque", "N·m", "magnetic"),
    Signal("TRQ_AERO", "Aerodynamic torque", "N·m", "aerodynamic"),
    Signal("TRQ_SOLAR", "Solar torque", "N·m", "solar"),
)


@equation
def _in_body(frame: Matrix, vector: Vector) -> Vector:
    return moved(moved(scaled(frame[0], vector[0]), frame[1], vector[1]), frame[2], vector[2])


class Satellite(Record):
    """The kernel record of a rigid body in orbit, with the torques of its environment."""

    stopped: Lanes
    inertia: Matrix
    orbit_rate: Lanes
    half_turn: tuple[Lanes, Lanes]  # cosine and sine of half the frame's turn in one step
    field: tuple[Lanes, Lanes]  # the equatorial field [T], times sin and cos of the inclination
    dipole: Vector
    areas: Vector
    centre_of_pressure: Vector
    air_pressure: Lanes  # ½·ρ·v²·Cd
    light_pressure: Lanes
    sun_height: tuple[Lanes, Lanes]  # its cosine and sine
    shadow: Lanes  # the cosine of the Earth's angular radius
    gravity_gradient: Vector
    magnetic: Vector
    aerodynamic: Vector
    solar: Vector
    body: RigidBody  # its attitude is against the orbit frame; last, since its wheels follow

    def pressed_from(self, source: Vector, pressure: Lanes) -> Vector:
        """Return the torque [N·m] of a pressure [Pa] that comes from the direction `source`."""
        area = dot(self.areas, (abs(source[0]), abs(source[1]), abs(source[2])))
        return scaled(cross(source, self.centre_of_pressure), pressure * area)

    def sense(self, channels: Channel) -> None:
        """Report the angles and rates to the channels, against the turning orbit frame."""
        self.body.sense_in(channels, scaled(to_matrix(self.body.attitude)[1], -self.orbit_rate))

    def advance(self, channels: Channel, time: float, dt: float) -> None:
        """Advance by one control step under the environment's torques at `time` [s]."""
        frame = to_matrix(self.body.attitude)
        ahead, nadir, rate = frame[0], frame[2], self.orbit_rate
        along, across = cos(rate * time), sin(rate * time)
        field = self.field[0] * along, -self.field[1], 2.0 * self.field[0] * across
        sun = -self.sun_height[0] * across, -self.sun_height[1], -self.sun_height[0] * along
        light = where(sun[2] > self.shadow, 0.0, self.light_pressure)

        self.gravity_gradient = scaled(cross(nadir, times(self.inertia, nadir)), 3.0 * rate * rate)
        self.magnetic = cross(self.dipole, _in_body(frame, field))
        self.aerodynamic = self.pressed_from(ahead, self.air_pressure)
        self.solar = self.pressed_from(_in_body(frame, sun), light)
        outside = add(add(self.gravity_gradient, self.magnetic), add(self.aerodynamic, self.solar))
        self.body.advance_under(channels, outside, dt)

        # Meanwhile the orbit frame has turned about its −y axis.
        (c, s), (w, x, y, z) = self.half_turn, self.body.attitude
        self.body.attitude = c * w - s * y, c * x + s * z, c * y + s * w, c * z - s * x


def pack(platforms: Sequence[Platform]) -> Array:
    """Return a column for each platform, with its body at rest in the orbit frame."""
    orbits = [platform.orbit for platform in platforms if platform.orbit]

    def each(name: str) -> Array:
        return np.array([getattr(orbit, name) for orbit in orbits])

    def cosine_and_sine(angle: Array) -> Array:
        return np.column_stack([np.cos(angle), np.sin(angle)])

    rate, radius = each("rate"), each("radius")
    inertia = np.array([platform.rigid[0].inertia_kg_m2 for platform in platforms])
    right = [to_matrix(testbed.attitude_of(case.manoeuvre.start_deg))[1] for case in platforms]
    body = testbed.pack(platforms)
    body[RigidBody.rows("momentum")] += np.einsum("nij,nj,n->in", inertia, right, -rate)
    inclination = cosine_and_sine(np.radians(each("magnetic_inclination_deg")))[:, ::-1]
    fields = Satellite.pack(
        len(platforms),
        inertia=inertia,
        orbit_rate=rate,
        half_turn=cosine_and_sine(rate * platforms[0].loop.dt / 2),
        field=inclination * (EARTH_DIPOLE / radius**3)[:, None],
        dipole=each("dipole_a_m2"),
        areas=each("areas_m2"),
        centre_of_pressure=each("centre_of_pressure_m"),
        air_pressure=each("density_kg_m3") * (rate * radius) ** 2 * each("drag_coefficient") / 2,
        light_pressure=SOLAR_PRESSURE * (1 + each("reflectance")),
        sun_height=cosine_and_sine(np.radians(each("sun_angle_deg"))),
        shadow=np.sqrt(1 - (EARTH_RADIUS_KM / each("radius_km")) ** 2),
    )
    return np.vstack([fields[: Satellite.rows("body").start], body])


def signals(_platform: Platform) -> list[tuple[Signal, list[int]]]:
    """Return the four environmental torques as signals, each with its row for every axis."""
    return [(signal, list(Satellite.rows(signal.field))) for signal in SIGNALS]


# It uses the free body's linear model, since the orbit adds only a stiffness of about ω0²·J.
SATELLITE = replace(testbed.TESTBED, record=Satellite, pack=pack, signals=signals, body="body.")

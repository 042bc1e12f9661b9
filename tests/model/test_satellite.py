"""The orbit's torques against closed forms, and against vectors worked in inertial axes."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from model.analysis.sizing import starting_gains
from model.base.errors import InputError
from model.config.platform import load_platform
from model.simulator.live import LiveFlight

RATE = 6.313e-4  # of an orbit of radius 10,000 km
BARE = {"dipole_a_m2": 0, "centre_of_pressure_m": 0}


@pytest.fixture
def orbiter():
    return load_platform("orbiter").edited(sensors={"angle_noise_deg": 0, "rate_noise_deg_s": 0})


def fly(platform, start, seconds, *, armed=True, every=1):
    platform = platform.edited(manoeuvre={"start_deg": start})
    flight = LiveFlight(platform, starting_gains(platform))
    return flight.advance(round(seconds * platform.loop.rate_hz), armed=armed, every=every)


def test_pitch_librates_at_its_closed_form_frequency(orbiter):
    slender = orbiter.edited(body={"inertia_kg_m2": [3, 4, 2]}, orbit=BARE)
    samples = fly(slender, [0, 1, 0], 30_000, armed=False, every=10)
    crossings = samples.time_s[np.flatnonzero(np.diff(np.sign(samples.angles_deg[:, 1])))]
    frequency = math.pi / np.diff(crossings).mean()
    assert frequency == pytest.approx(RATE * math.sqrt(3 * (3 - 2) / 4), rel=1e-3)
    assert np.abs(samples.angles_deg[:, 1]).max() == pytest.approx(1, rel=1e-3)


def test_level_satellite_turns_with_its_orbit(orbiter):
    samples = fly(orbiter.edited(orbit=BARE), [0, 0, 0], 1000, armed=False, every=100)
    assert samples.angles_deg == pytest.approx(0, abs=1e-6)
    assert samples.rates_deg_s[-1] == pytest.approx([0, -math.degrees(RATE), 0], abs=1e-5)


def test_gravity_gradient_at_30_degrees_of_roll(orbiter):
    torque = fly(orbiter, [30, 0, 0], 1).signals["TRQ_GRAV"][0]
    expected = 1.5 * RATE**2 * (2 - 4) * math.sin(math.radians(60))
    assert torque == pytest.approx([expected, 0, 0], rel=1e-3, abs=1e-15)


def test_magnetic_torque_is_that_of_a_tilted_dipole(orbiter):
    samples = fly(orbiter, [20, -15, 40], 9000, every=9000)
    tilt, north = math.radians(40), np.array([0, 0, 1])
    node, top = np.array([1, 0, 0]), np.array([0, math.cos(tilt), math.sin(tilt)])
    for time, angles, torque in zip(
        samples.time_s, samples.angles_deg, samples.signals["TRQ_MAG"], strict=True
    ):
        up = math.cos(RATE * time) * node + math.sin(RATE * time) * top
        field = 7.9e15 / 1e21 * (north - 3 * (north @ up) * up)
        right = -np.cross(node, top)
        in_orbit = np.array([np.cross(right, -up), right, -up]) @ field
        in_body = Rotation.from_euler("ZYX", angles[::-1], degrees=True).inv().apply(in_orbit)
        assert torque == pytest.approx(np.cross([0.1] * 3, in_body), abs=1e-9)


def test_drag_on_the_leading_face(orbiter):
    torque = fly(orbiter, [0, 0, 0], 1).signals["TRQ_AERO"][0]
    force = 0.5 * 1e-17 * 6313**2 * 2.2 * 0.5625
    expected = np.cross([0.02, 0.05, -0.03], [-force, 0, 0])
    assert torque == pytest.approx(expected, rel=1e-3, abs=1e-20)


def test_sunlight_presses_down_at_noon_and_not_at_midnight(orbiter):
    overhead = orbiter.edited(orbit={"sun_angle_deg": 0})
    solar = fly(overhead, [0, 0, 0], 5000, every=49_760).signals["TRQ_SOLAR"]
    force = 1367 / 2.998e8 * 2.8125 * 1.6
    expected = np.cross([0.02, 0.05, -0.03], [0, 0, force])
    assert solar[0] == pytest.approx(expected, rel=1e-3, abs=1e-15)
    assert not solar[1].any()


def test_a_pendulum_in_orbit_is_refused(orbiter):
    with pytest.raises(InputError, match="pendulum_nm"):
        orbiter.edited(body={"pendulum_nm": 0.1})

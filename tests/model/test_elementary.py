"""The kernel's polynomials are ordinary functions outside it, so they can be held to `math`."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from model.kernel import elementary, rotations

ANGLES = np.linspace(-20, 20, 4001).tolist()


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_sine_and_cosine_are_within_their_stated_error(name):
    ours, exact = getattr(elementary, name), getattr(math, name)
    assert max(abs(ours(x) - exact(x)) for x in ANGLES) < 1e-13


@pytest.mark.parametrize("radius", [1e-9, 1.0, 1e9])
def test_arctangent_is_within_its_stated_error_all_round(radius):
    points = [(radius * math.sin(x), radius * math.cos(x)) for x in ANGLES]
    points += [(0.0, 0.0), (0.0, -radius), (radius, 0.0), (-radius, 0.0)]
    assert max(abs(elementary.atan2(*p) - math.atan2(*p)) for p in points) < 1e-10


def test_decay_is_within_its_stated_error():
    assert max(abs(elementary.decay(x) * math.exp(x) - 1) for x in np.linspace(0, 60, 601)) < 1e-7


def test_wrap_is_the_ieee_remainder():
    assert max(abs(elementary.wrap(x) - math.remainder(x, math.tau)) for x in ANGLES) < 1e-14


def test_generator_is_park_and_millers():
    state = 1.0
    for _ in range(2500):
        _, state = elementary.gaussian(state)
    assert state == 399268537  # the 10,000th value, which C++ requires of minstd_rand


def test_rotations_agree_with_scipy():
    for angles in np.random.default_rng(0).uniform(-1, 1, (50, 3)) * (3.1, 1.5, 3.1):
        attitude = rotations.from_euler(tuple(angles))
        expected = Rotation.from_euler("ZYX", angles[::-1]).as_matrix()
        assert np.array(rotations.to_matrix(attitude)) == pytest.approx(expected, abs=1e-12)
        assert rotations.to_euler(attitude) == pytest.approx(angles, abs=1e-9)

"""Elementary functions for the kernel.

They are polynomials, because a call into the C library would compute one lane at a time.
"""

import math

from model.kernel.lanes import Lanes, equation, nearest, where

_TAN_PI_8 = math.tan(math.pi / 8)
# Chebyshev interpolant of atan(t)/t in t², for |t| <= tan(pi/8); highest power first.
_ATAN = (
    0.050481378237534,
    -0.0862467579835629,
    0.11071364956868048,
    -0.14284151188125316,
    0.19999977258491256,
    -0.33333333279252914,
    1.0,
)
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(9)))
_EXP = tuple(1 / math.factorial(n) for n in reversed(range(8)))

_MODULUS = 2.0**31 - 1  # Park and Miller's generator: its products are exact in a double
_MULTIPLIER = 48271.0


@equation
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    total = coefficients[0] * x + coefficients[1]
    for power in range(2, len(coefficients)):
        total = total * x + coefficients[power]
    return total


@equation
def wrap(angle: Lanes) -> Lanes:
    """Return the equivalent angle [rad] within ±pi."""
    return angle - math.tau * nearest(angle * (1 / math.tau))


@equation
def clip(value: Lanes, lowest: Lanes, highest: Lanes) -> Lanes:
    """Return the value, limited to the range from `lowest` to `highest`."""
    return min(max(value, lowest), highest)


@equation
def sign(value: Lanes) -> Lanes:
    """Return 1 for a positive value, −1 for a negative one, and 0 for zero."""
    return where(value == 0.0, 0.0, math.copysign(1.0, value))


@equation
def dead_zone(value: Lanes, half_width: Lanes) -> Lanes:
    """Return 0 within ±`half_width`, and beyond that the distance from the nearer edge."""
    return value - clip(value, -half_width, half_width)


@equation
def atan2(y: Lanes, x: Lanes) -> Lanes:
    """Return the angle [rad] of the point (x, y), accurate to 1e-10 rad."""
    small, large = min(abs(y), abs(x)), max(abs(y), abs(x))
    steep = small > _TAN_PI_8 * large
    t = where(steep, small - large, small) / (where(steep, small + large, large) + 1e-300)
    angle = where(steep, math.pi / 4, 0.0) + t * _polynomial(_ATAN, t * t)
    angle = where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    return math.copysign(where(x < 0.0, math.pi - angle, angle), y)


@equation
def sin(angle: Lanes) -> Lanes:
    """Return the sine of an angle [rad], accurate to 1e-13."""
    x = wrap(angle)
    x = where(abs(x) > math.pi / 2, math.copysign(math.pi, x) - x, x)
    return x * _polynomial(_SIN, x * x)


@equation
def cos(angle: Lanes) -> Lanes:
    """Return the cosine of an angle [rad], as accurately as `sin`."""
    return sin(angle + math.pi / 2)


@equation
def decay(x: Lanes) -> Lanes:
    """Return exp(-x) for x >= 0, with a relative error of 1e-7.

    Beyond x = 60 the result stays at exp(-60), so it never reaches zero.
    """
    value = 1.0 / _polynomial(_EXP, min(x, 60.0) * (1 / 256))
    for _ in range(8):
        value *= value
    return value


@equation
def gaussian(state: Lanes) -> tuple[Lanes, Lanes]:
    """Return a random number of mean 0 and variance 1, and the generator's next state.

    The number is a sum of four uniform draws, so it is nearly normal but never exceeds ±3.5.
    """
    total = 0.0
    for _ in range(4):
        product = state * _MULTIPLIER
        state = product - _MODULUS * math.floor(product * (1 / _MODULUS))
        total += state
    return (total * (1 / _MODULUS) - 2.0) * math.sqrt(3.0), state

"""The filter that may follow a law's PID, such as a lead or a notch, in linear analysis."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from model.base.arrays import Array
from model.laws.law import LinearLaw
from model.laws.loop_settings import Loop


def filter_length(laws: Sequence[LinearLaw]) -> int:
    """Return the most coefficients that any side of these laws' filters has; 1 with no filter."""
    return max((len(side) for law in laws for side in law.output_filter or ()), default=1)


def in_steps(law: LinearLaw, length: int) -> Array:
    """Return a filter's numerator and denominator, each as `length` rising powers of 1/z."""
    sides = law.output_filter or ([1.0], [1.0])
    return np.array([np.pad(np.array(side, float), (0, length - len(side))) for side in sides])


def in_s(law: LinearLaw, length: int, dt: float) -> Array:
    """Return them as falling powers of s, by Tustin's rule 1/z = (2/dt − s)/(2/dt + s)."""
    powers = [
        polynomial.polymul(
            polynomial.polypow([2 / dt, -1], power),
            polynomial.polypow([2 / dt, 1], length - 1 - power),
        )
        for power in range(length)
    ]
    return np.asarray(in_steps(law, length) @ np.fliplr(powers))


def filter_response(law: LinearLaw, omega: Array, loop: Loop) -> NDArray[np.complex128]:
    """Return the filter's response at `omega` [rad/s], by candidate if its terms are arrays."""
    turn = 1j * omega * loop.dt
    back = (2 - turn) / (2 + turn) if loop.continuous else np.exp(-turn)
    numerator, denominator = (
        sum(np.multiply.outer(term, back**power) for power, term in enumerate(side))
        for side in law.output_filter or ([1.0], [1.0])
    )
    return np.asarray(numerator / denominator, np.complex128)


def through_filters(
    filters: Sequence[Array], signal: Array, states: Sequence[Array]
) -> tuple[Array, list[Array]]:
    """Return each axis's filtered signal, and the next value of each of the filters' states.

    `filters` holds what `in_steps` gives for each axis. With what `in_s` gives, the second result
    is the states' rates. Signals and states are [axis, weight on the loop's state].
    """
    b, a = np.stack([each / each[1, 0] for each in filters], axis=-1)[..., None]
    held = [*states, 0.0]
    output = b[0] * signal + held[0]
    return output, [b[n] * signal - a[n] * output + held[n] for n in range(1, len(held))]

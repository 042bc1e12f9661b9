"""All that a fit may change in a platform, as one vector in SI units."""

import numpy as np

from model.arrays import Array
from model.loop import Disturbance
from model.platform import Platform

INERTIA, PRODUCTS, WEIGHT = [0, 1, 2], [3, 4, 5], [6, 7, 8]  # products: xy, xz, yz
IMBALANCE, PENDULUM = WEIGHT[:2], WEIGHT[2]
DRAG, YAW_TORQUE, FRICTION, DRY_FRICTION = 9, 10, 11, 12
GAIN, TORQUE_LIMIT, MOMENTUM_LIMIT = [13, 14, 15], [16, 17, 18], [19, 20, 21]
DELAY, LAG = 22, 23
# Of the log, not of the table: how far the wheels' columns trail the attitude, and the gyros' bias.
SKEW, GYRO_BIAS = 24, [25, 26, 27]
COUNT = 28

TORQUE_LIKE = list(range(DELAY))  # these grow together if the unit of torque is mistaken
NEVER_NEGATIVE = [DRY_FRICTION, DELAY, LAG]
NO_LIMIT = 1e12
_LONGEST_DELAY_S = 2.0
_PAIRS = ([0, 0, 1], [1, 2, 2])


def tensor_of(figures: Array) -> Array:
    tensor = np.diag(figures[INERTIA])
    tensor[_PAIRS] = tensor[_PAIRS[::-1]] = figures[PRODUCTS]
    return tensor


def is_physical(figures: Array) -> bool:
    return bool(
        np.isfinite(figures).all()
        and np.linalg.eigvalsh(tensor_of(figures))[0] > 0
        and figures[GAIN + TORQUE_LIMIT + MOMENTUM_LIMIT].min() > 0
        and figures[DELAY] < _LONGEST_DELAY_S
    )


def with_figures(platform: Platform, figures: Array) -> Platform:
    """Unchecked, since a fit tries a slightly negative friction on its way to zero."""
    (body, wheels), plain = platform.rigid, figures.tolist()
    momentum = figures[MOMENTUM_LIMIT]
    return platform.but(
        body=body.with_inertia(tensor_of(figures)).but(
            pendulum_nm=plain[PENDULUM],
            imbalance_nm=tuple(figures[IMBALANCE].tolist()),
            drag_nms=plain[DRAG],
        ),
        wheels=wheels.but(
            command_gain=tuple(figures[GAIN].tolist()),
            max_torque_nm=tuple(figures[TORQUE_LIMIT].tolist()),
            max_momentum_nms=tuple(momentum.tolist()) if momentum.max() < NO_LIMIT else None,
            lag_s=plain[LAG],
            friction_nms=plain[FRICTION],
            dry_friction_nm=plain[DRY_FRICTION],
        ),
        loop=platform.loop.but(delay_s=plain[DELAY]),
        disturbance=Disturbance.model_construct(steady_nm=(0.0, 0.0, plain[YAW_TORQUE])),
    )


def blank() -> Array:
    """Ideal wheels, and no body yet."""
    figures = np.zeros(COUNT)
    figures[GAIN], figures[TORQUE_LIMIT + MOMENTUM_LIMIT] = 1.0, NO_LIMIT
    return figures


def changed(figures: Array, places: list[int] | int, values: Array | float) -> Array:
    copy = figures.copy()
    copy[places] = values
    return copy


def each(places: list[int], reach: Array | float) -> Array:
    """Unknowns, as [unknown, figure]: one for each place, which may move by about `reach`."""
    return np.eye(COUNT)[places] * np.reshape(reach, (-1, 1))


def together(places: list[int], reach: Array) -> Array:
    """One unknown that moves several places in proportion."""
    return each(places, reach).sum(axis=0, keepdims=True)

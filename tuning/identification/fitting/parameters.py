"""The parameters that a fit may change in a platform, as one vector.

The constants are indices (called places) into that vector. Values are in SI units, but wheel speeds
are in rpm. An argument or a field named `figures` is such a vector.

An *unknown* is a direction in which the solver may move the vector. Its length, the *reach*, is
about how far the parameter may be from its first guess.
"""

from itertools import count, islice

import numpy as np

from model.base.arrays import Array
from model.base.samples import MOST_WHEELS
from model.config.platform import Platform
from model.config.wheels import DRIVE_KEYS
from model.laws.loop_settings import Disturbance

INERTIA, PRODUCTS, WEIGHT = [0, 1, 2], [3, 4, 5], [6, 7, 8]  # products: xy, xz, yz
IMBALANCE, PENDULUM = WEIGHT[:2], WEIGHT[2]
DRAG, YAW_TORQUE, FRICTION, DRY_FRICTION = 9, 10, 11, 12
GAIN, TORQUE_LIMIT, MOMENTUM_LIMIT = [13, 14, 15], [16, 17, 18], [19, 20, 21]  # of three wheels
DELAY, LAG = 22, 23
SKEW = 24  # how far the log's wheel columns trail its attitude [s]
GYRO_BIAS = [25, 26, 27]
BEARING_FRICTION, SPRING, DEAD_BAND, SENSOR_LAG, YAW_DRIFT = 28, 29, 30, 31, 32
GYRO_SCALE = [33, 34, 35]  # the share by which each gyro reads more than the angles show

_unused = count(36)


def _for_each_wheel(*first: int) -> list[int]:
    return [*first, *islice(_unused, MOST_WHEELS - len(first))]


GAINS = _for_each_wheel(*GAIN)
TORQUE_LIMITS, MOMENTUM_LIMITS = _for_each_wheel(*TORQUE_LIMIT), _for_each_wheel(*MOMENTUM_LIMIT)
STALL_TORQUES, NO_LOAD_SPEEDS = _for_each_wheel(), _for_each_wheel()
SPEED_LAGS, BIAS_SPEEDS = _for_each_wheel(), _for_each_wheel()
EXTRA_FRICTIONS = _for_each_wheel()  # each wheel's dry friction beyond that which all share
START_SPEEDS = list(islice(_unused, 3 * MOST_WHEELS))  # of each wheel where each run begins
COUNT = next(_unused)

PER_WHEEL = {
    "command_gain": GAINS,
    "max_torque_nm": TORQUE_LIMITS,
    "max_momentum_nms": MOMENTUM_LIMITS,
    "stall_torque_nm": STALL_TORQUES,
    "no_load_rpm": NO_LOAD_SPEEDS,
    "speed_lag_s": SPEED_LAGS,
    "bias_rpm": BIAS_SPEEDS,
}
"""The keys that have a place for each wheel."""
SHARED = {"lag_s": LAG, "friction_nms": FRICTION, "dead_band": DEAD_BAND}
"""The keys for which a fit finds one value for all wheels, with the place of each."""
_OF_BODY = {
    "pendulum_nm": PENDULUM,
    "drag_nms": DRAG,
    "dry_friction_nm": BEARING_FRICTION,
    "spring_nm_rad": SPRING,
}
_OF_ONE_DRIVE = {key: drive for drive, keys in DRIVE_KEYS.items() for key in keys}

# These grow together if the unit of torque is mistaken.
TORQUE_LIKE = sorted(
    {*range(DELAY), BEARING_FRICTION, SPRING}
    | {*GAINS, *TORQUE_LIMITS, *MOMENTUM_LIMITS, *STALL_TORQUES, *EXTRA_FRICTIONS}
)
NEVER_NEGATIVE = [DRY_FRICTION, DELAY, LAG, BEARING_FRICTION, DEAD_BAND, SENSOR_LAG]
NO_LIMIT = 1e12
_POSITIVE = [*GAINS, *TORQUE_LIMITS, *MOMENTUM_LIMITS, *STALL_TORQUES, *NO_LOAD_SPEEDS, *SPEED_LAGS]
_LONGEST_DELAY_S = 2.0
_WIDEST_DEAD_BAND = 0.9
_PAIRS = ([0, 0, 1], [1, 2, 2])


def tensor_of(figures: Array) -> Array:
    """Return the inertia tensor [kg·m²]."""
    tensor = np.diag(figures[INERTIA])
    tensor[_PAIRS] = tensor[_PAIRS[::-1]] = figures[PRODUCTS]
    return tensor


def is_physical(figures: Array) -> bool:
    """Return whether a platform can have these values."""
    return bool(
        np.isfinite(figures).all()
        and np.linalg.eigvalsh(tensor_of(figures))[0] > 0
        and figures[_POSITIVE].min() > 0
        and figures[DELAY] < _LONGEST_DELAY_S
        and figures[DEAD_BAND] < _WIDEST_DEAD_BAND
    )


def figures_of(platform: Platform) -> Array:
    """Return a platform's parameter vector. A value that all wheels share is their mean."""
    body, sensors, vector = platform.rigid[0], platform.sensors, blank()
    vector[INERTIA], vector[PRODUCTS] = body.inertia.diagonal(), body.inertia[_PAIRS]
    vector[IMBALANCE], vector[YAW_TORQUE] = body.imbalance_nm, platform.disturbance.steady_nm[2]
    vector[list(_OF_BODY.values())] = [getattr(body, key) for key in _OF_BODY]
    for key, places in PER_WHEEL.items():
        vector[places] = np.resize(platform.per_wheel(key), MOST_WHEELS).clip(max=NO_LIMIT)
    for key, place in SHARED.items():
        vector[place] = np.mean(platform.per_wheel(key))
    dry = np.resize(platform.per_wheel("dry_friction_nm"), MOST_WHEELS)
    vector[DRY_FRICTION], vector[EXTRA_FRICTIONS] = dry.min(), dry - dry.min()
    vector[[DELAY, SENSOR_LAG]] = platform.loop.delay_s, sensors.lag_s
    vector[[*GYRO_BIAS, YAW_DRIFT]] = np.radians(
        [*sensors.rate_bias_deg_s, sensors.yaw_drift_deg_s]
    )
    return vector


def with_figures(platform: Platform, figures: Array) -> Platform:
    """Return a copy of the platform that has the values of this parameter vector.

    It is not checked, since a fit tries a slightly negative friction on its way to zero.
    """
    (body, wheels), plain, count = platform.rigid, figures.tolist(), platform.wheel_count
    values = {key: tuple(plain[p] for p in places[:count]) for key, places in PER_WHEEL.items()}
    unlimited = [key for key, each in values.items() if max(each) >= NO_LIMIT]
    dry = [max(plain[DRY_FRICTION] + plain[place], 0.0) for place in EXTRA_FRICTIONS[:count]]
    of_wheels = (
        values
        | {key: None for key in unlimited if key != "max_torque_nm" or wheels.drive == "duty"}
        | {key: plain[place] for key, place in SHARED.items()}
        | {"dry_friction_nm": tuple(dry) if len(set(dry)) > 1 else dry[0]}
    )
    own = {k: v for k, v in of_wheels.items() if _OF_ONE_DRIVE.get(k, wheels.drive) == wheels.drive}
    *bias, drift = np.degrees(figures[[*GYRO_BIAS, YAW_DRIFT]]).tolist()
    return platform.but(
        body=body.with_inertia(tensor_of(figures)).but(
            imbalance_nm=tuple(figures[IMBALANCE].tolist()),
            **{key: plain[place] for key, place in _OF_BODY.items()},
        ),
        wheels=wheels.but(**own),
        loop=platform.loop.but(delay_s=plain[DELAY]),
        sensors=platform.sensors.but(
            lag_s=plain[SENSOR_LAG], rate_bias_deg_s=tuple(bias), yaw_drift_deg_s=drift
        ),
        disturbance=Disturbance.model_construct(steady_nm=(0.0, 0.0, plain[YAW_TORQUE])),
    )


def blank() -> Array:
    """Return the parameter vector of ideal wheels with no limits, and with no body yet."""
    vector = np.zeros(COUNT)
    vector[_POSITIVE] = NO_LIMIT
    vector[GAINS] = 1.0
    return vector


def changed(figures: Array, places: list[int] | int, values: Array | float) -> Array:
    """Return a copy with other values in some places."""
    copy = figures.copy()
    copy[places] = values
    return copy


def each(places: list[int], reach: Array | float) -> Array:
    """Return an unknown for each place, as [unknown, parameter]. It may move by about `reach`."""
    return np.eye(COUNT)[places] * np.reshape(reach, (-1, 1))


def together(places: list[int], reach: Array) -> Array:
    """Return one unknown that moves several places in proportion."""
    return each(places, reach).sum(axis=0, keepdims=True)


def scaling(vector: Array, places: list[int]) -> Array:
    """Return one unknown that changes the values in several places by one factor."""
    return together(places, vector[places])

"""The parameters of a platform's reaction wheels: their spin axes, their drive and their limits."""

import math
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    model_validator,
)

from model.base.arrays import Array
from model.base.samples import MOST_WHEELS
from model.base.schema import NonNegative, Number, Positive, Section, one_if_alike

Vector = tuple[float, float, float]

DRIVE_KEYS = {
    "torque": (),
    "duty": ("stall_torque_nm", "no_load_rpm", "dead_band"),
    "speed": ("speed_lag_s", "bias_rpm"),
}
"""The keys that belong to one drive alone."""
_NEEDED = {
    "torque": {"max_torque_nm": "the most torque that a wheel gives"},
    "duty": {
        "stall_torque_nm": "the torque at full duty with the wheel at rest",
        "no_load_rpm": "the speed that the wheel reaches at full duty",
    },
    "speed": {
        "speed_lag_s": "the time constant with which the wheel follows its speed command",
        "max_torque_nm": "the most torque that a wheel gives",
    },
}
_LEAST_SPAN = 0.01  # the smallest singular value of the spin axes at which they count as spanning


def _as_list(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return (value,) * 3
    if not 1 <= len(value) <= MOST_WHEELS:
        raise ValueError(f"must be one number, or one for each of up to {MOST_WHEELS} wheels")
    return value


def _one_or_each(kind: Any) -> PlainValidator:
    """Return a check of one number of that kind, or of a list of them, which keeps the form."""
    numbers = TypeAdapter(tuple[kind, ...], config=ConfigDict(defer_build=True))

    def check(value: Any) -> float | tuple[float, ...]:
        checked = numbers.validate_python(_as_list(value))
        return checked if isinstance(value, list | tuple) else checked[0]

    return PlainValidator(check)


def _unit_vectors(value: Any) -> Any:
    if isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple):
        value = [value]  # a single wheel
    if not isinstance(value, list | tuple) or not 1 <= len(value) <= MOST_WHEELS:
        raise ValueError(f"must list 1 to {MOST_WHEELS} spin axes, such as [[0, 0, 1]]")
    vectors = []
    for number, vector in enumerate(value, start=1):
        numbers = isinstance(vector, list | tuple) and all(type(x) in (int, float) for x in vector)
        if not numbers or len(vector) != 3 or not all(abs(x) <= 1e12 for x in vector):
            raise ValueError(f"needs three finite numbers for wheel {number}: [x, y, z]")
        if not (length := math.hypot(*vector)):
            raise ValueError(f"has no direction for wheel {number}, whose numbers are all zero")
        length = 1.0 if abs(length - 1) < 1e-12 else length  # so that reading twice changes nothing
        vectors.append(tuple(x / length for x in vector))
    return vectors


_WRITTEN = PlainSerializer(one_if_alike)
# These hold a tuple even where the file has one number.
PositiveForWheels = Annotated[tuple[Positive, ...], BeforeValidator(_as_list), _WRITTEN]
# These hold one float where the file has one number, and a tuple where it has a list.
OneOrEach = float | tuple[float, ...]
NumberForWheels = Annotated[OneOrEach, _one_or_each(Number), _WRITTEN]
NonNegativeForWheels = Annotated[OneOrEach, _one_or_each(NonNegative), _WRITTEN]
_ShareForWheels = Annotated[OneOrEach, _one_or_each(Annotated[NonNegative, Field(lt=1)]), _WRITTEN]
_SpinAxes = Annotated[tuple[Vector, ...], BeforeValidator(_unit_vectors)]
_WheelNumber = Annotated[int, Field(strict=True, ge=1, le=MOST_WHEELS)]
_WheelNumbers = Annotated[
    tuple[_WheelNumber, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]
_ALWAYS_TUPLES = (
    "max_torque_nm",
    "max_momentum_nms",
    "command_gain",
    "inertia_kg_m2",
    "stall_torque_nm",
    "no_load_rpm",
    "speed_lag_s",
)
PER_WHEEL_KEYS = (
    *_ALWAYS_TUPLES,
    "dead_band",
    "bias_rpm",
    "lag_s",
    "friction_nms",
    "dry_friction_nm",
)


class Wheels(Section):
    """The wheels. Each number is one for all of them, or a list with one for each."""

    axes: _SpinAxes | None = None
    """The spin axis of each wheel in the body. Left out: one wheel along each free axis."""
    drive: Literal["torque", "duty", "speed"] = "torque"
    """What the firmware sends to a motor: a torque, a PWM duty, or a speed."""
    max_torque_nm: PositiveForWheels | None = None
    """The most torque that a wheel gives. For a duty drive it is an optional current limit."""
    max_momentum_nms: PositiveForWheels | None = None
    """The most momentum that a wheel can hold. A full wheel can only unload."""
    command_gain: PositiveForWheels = (1.0, 1.0, 1.0)
    """The torque (N·m), share of full duty or speed (rpm) for one unit of the law's output."""
    inertia_kg_m2: PositiveForWheels | None = None
    """The inertia of one wheel about its axle, which relates its momentum to its speed."""
    stall_torque_nm: PositiveForWheels | None = None
    """For a duty drive: the torque at full duty with the wheel at rest."""
    no_load_rpm: PositiveForWheels | None = None
    """For a duty drive: the speed at full duty at which the motor gives no more torque."""
    dead_band: _ShareForWheels = 0.0
    """For a duty drive: the share of full duty below which the motor gets nothing."""
    speed_lag_s: PositiveForWheels | None = None
    """For a speed drive: the time constant with which the wheel follows its command."""
    bias_rpm: NumberForWheels = 0.0
    """For a speed drive: the speed that a command of zero asks for."""
    lag_s: NonNegativeForWheels = 0.0
    """The time constant with which the torque follows its command."""
    friction_nms: NonNegativeForWheels = 0.0
    """The viscous friction in a wheel's bearing, in N·m per rad/s."""
    dry_friction_nm: NonNegativeForWheels = 0.0
    """The friction in a wheel's bearing that does not depend on its speed."""
    failed: _WheelNumbers = ()
    """The wheels, counted from 1, whose motors give no torque. The firmware does not know."""

    @model_validator(mode="before")
    @classmethod
    def _one_for_each_wheel(cls, table: Any) -> Any:
        """Repeat a single number for each spin axis that the section lists."""
        if not isinstance(table, dict) or table.get("axes") is None:
            return table
        try:
            count = len(_unit_vectors(table["axes"]))
        except ValueError:
            return table  # the key's own check reports it
        given = {"command_gain": 1.0} | table
        single = (key for key in _ALWAYS_TUPLES if isinstance(given.get(key), int | float))
        return given | {key: [given[key]] * count for key in single}

    @model_validator(mode="after")
    def _check_drive(self) -> Self:
        for drive, keys in DRIVE_KEYS.items():
            for key in keys:
                if drive != self.drive and np.any(getattr(self, key)):
                    raise ValueError(
                        f'{key} is for drive = "{drive}", and the drive is "{self.drive}"'
                    )
        for key, meaning in _NEEDED[self.drive].items():
            if getattr(self, key) is None:
                raise ValueError(f"wheels.{key} is missing; a {self.drive} drive needs {meaning}")
        return self


@lru_cache(maxsize=64)
def geometry(axes: tuple[Vector, ...] | None, free: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the spin axes, and each wheel's share of the law's outputs. Both are [wheel, 3].

    The shares are the pseudo-inverse of the spin axes' parts along the `free` axes.
    """
    spin = np.eye(3)[list(free)] if axes is None else np.array(axes, float)
    allocation = np.zeros_like(spin)
    allocation[:, free] = np.linalg.pinv(spin[:, free].T).round(15)
    spin.flags.writeable = allocation.flags.writeable = False
    return spin, allocation


def unreached_direction(spin: Array, free: list[int]) -> Array | None:
    """Return a unit vector among the free axes about which no wheel turns the body, if any."""
    parts = spin[:, free]
    strengths, directions = np.linalg.eigh(parts.T @ parts)
    if strengths[0] >= _LEAST_SPAN**2:
        return None
    direction = np.zeros(3)
    direction[free] = directions[:, 0]
    return direction * np.sign(direction[np.argmax(np.abs(direction))])


def for_each_wheel(value: OneOrEach, count: int, along: list[int] | None) -> tuple[float, ...]:
    """Return one value for each of `count` wheels. Raises ValueError if there are too few or many.

    `along` are the body axes of wheels whose spin axes are not stated. Three values are then for
    x, y and z, whichever of them are free.
    """
    if not isinstance(value, tuple):
        return (value,) * count
    if len(value) == count:
        return value
    if len(value) == 3 and along is not None:
        return tuple(value[axis] for axis in along)
    wheels = "1 wheel" if count == 1 else f"{count} wheels"
    raise ValueError(
        f"has {len(value)} values for {wheels}; it must be one number, or one for each wheel"
    )

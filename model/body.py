"""The parameters of a rigid body and of its three reaction wheels."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer

from model.arrays import Array
from model.schema import LARGEST, NonNegative, Number, PerWheel, Positive, Section

SMALLEST_INERTIA = 1e-12


def _has_switch(value: Any) -> bool:
    """numpy would take `true` among numbers for 1."""
    return any(isinstance(each, bool) for each in np.array(value, object).flat)


def _tensor(value: Any) -> Any:
    try:
        given = np.array(value)
    except ValueError:
        given = np.array(None)
    if given.shape not in ((3,), (3, 3)) or given.dtype.kind not in "if" or _has_switch(value):
        raise ValueError("must be three numbers, or three rows of three for a full tensor")
    if not np.all(np.abs(given) <= LARGEST):
        raise ValueError(f"must be finite numbers, at most {LARGEST:g}")
    tensor = np.diag(given) if given.ndim == 1 else given
    if not np.allclose(tensor, tensor.T, rtol=0, atol=1e-6 * np.abs(tensor).max()):
        raise ValueError("must be symmetric")
    if (least := np.linalg.eigvalsh(tensor)[0]) < SMALLEST_INERTIA:
        raise ValueError(f"must be positive about every axis, and one moment is {least:g}")
    return tensor.astype(float).tolist()


def _diagonal_if_enough(rows: Any) -> Any:
    tensor = np.array(rows)
    return (tensor if np.any(tensor - np.diag(tensor.diagonal())) else tensor.diagonal()).tolist()


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be two numbers: [x, y]")
    return value


_Row = tuple[Number, Number, Number]
Tensor = Annotated[
    tuple[_Row, _Row, _Row], BeforeValidator(_tensor), PlainSerializer(_diagonal_if_enough)
]


class Body(Section):
    inertia_kg_m2: Tensor
    """About the pivot, in body axes: three moments, or the full tensor."""
    pendulum_nm: Number = 0.0
    """m·g·r. Positive hangs below the pivot and restores; negative is top-heavy."""
    imbalance_nm: Annotated[tuple[Number, Number], BeforeValidator(_pair)] = (0.0, 0.0)
    """m·g times the centre of mass's offset from the pivot along x and along y."""
    drag_nms: NonNegative = 0.0
    """Viscous friction of the air and the bearing, in N·m per rad/s."""
    tilt_stop_deg: Annotated[Positive, Field(lt=90)] | None = None
    """Roll and pitch end at a hard stop here."""

    @property
    def inertia(self) -> Array:
        return np.array(self.inertia_kg_m2)

    @property
    def weight_moment(self) -> tuple[float, float, float]:
        """m·g times the vector from the pivot to the centre of mass [N·m]."""
        return (*self.imbalance_nm, self.pendulum_nm)

    @property
    def tilt_stop(self) -> float:
        return math.radians(self.tilt_stop_deg or math.inf)

    def with_inertia(self, tensor: Array) -> "Body":
        return self.but(inertia_kg_m2=tuple(map(tuple, tensor.tolist())))


class Wheels(Section):
    max_torque_nm: PerWheel
    """The most torque that a wheel gives: one number for all, or three."""
    max_momentum_nms: PerWheel | None = None
    """A wheel that holds this much momentum can only unload."""
    command_gain: PerWheel = (1.0, 1.0, 1.0)
    """Torque in N·m for one unit of controller output."""
    inertia_kg_m2: PerWheel | None = None
    """Of one wheel about its axle. It turns momentum into rpm."""
    lag_s: NonNegative = 0.0
    """Time constant with which the torque follows its command."""
    friction_nms: NonNegative = 0.0
    """Viscous friction in a wheel's bearing, in N·m per rad/s."""
    dry_friction_nm: NonNegative = 0.0
    """Friction in a wheel's bearing that does not depend on its speed."""

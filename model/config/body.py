"""The parameters of a rigid body on its bearing."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from model.base.arrays import Array
from model.base.errors import unknown
from model.base.schema import LARGEST, NonNegative, Number, Positive, Section, one_if_alike
from model.base.units import AXES
from model.config.wheels import Wheels

__all__ = ["SMALLEST_INERTIA", "Body", "Tensor", "Wheels", "free_axes"]

SMALLEST_INERTIA = 1e-12


def _has_switch(value: Any) -> bool:
    """Return whether any value is true or false, which numpy would take for a number."""
    return any(isinstance(each, bool) for each in np.array(value, object).flat)


def _tensor(value: Any) -> Any:
    try:
        given = np.array(value)
    except ValueError:
        given = np.array(None)
    if given.shape not in ((3,), (3, 3)) or given.dtype.kind not in "if" or _has_switch(value):
        raise ValueError(
            "must be three numbers, or three rows of three for a full tensor; "
            'one number is enough only with one free axis, as in axes = ["yaw"]'
        )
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


def free_axes(value: Any) -> tuple[str, ...]:
    """Return the axes that a file names, in the order roll, pitch, yaw. Raises ValueError."""
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not names:
        raise ValueError('must name one to three axes, such as ["yaw"]')
    names = [str(name).strip().lower() for name in names]
    for name in names:
        if name not in AXES:
            raise ValueError(unknown("axis", name, AXES))
        if names.count(name) > 1:
            raise ValueError(f"has {name} twice")
    return tuple(axis for axis in AXES if axis in names)


_Axes = Annotated[tuple[Literal["roll", "pitch", "yaw"], ...], BeforeValidator(free_axes)]
_Row = tuple[Number, Number, Number]
Tensor = Annotated[
    tuple[_Row, _Row, _Row], BeforeValidator(_tensor), PlainSerializer(_diagonal_if_enough)
]


class Body(Section):
    """The part that turns, with its wheels locked, and the bearing that it turns on."""

    axes: _Axes = ("roll", "pitch", "yaw")
    """The free axes. The others are held at zero, and have no gains."""
    inertia_kg_m2: Tensor
    """The inertia about the pivot: three moments, the full tensor, or one number for one axis."""
    pendulum_nm: Number = 0.0
    """The weight times the centre of mass's depth below the pivot. Negative is top-heavy."""
    imbalance_nm: Annotated[tuple[Number, Number], BeforeValidator(_pair)] = (0.0, 0.0)
    """The weight times the centre of mass's offset from the pivot, along x and along y."""
    drag_nms: NonNegative = 0.0
    """The viscous friction of the air and the bearing, in N·m per rad/s."""
    dry_friction_nm: NonNegative = 0.0
    """The friction of the bearing that does not depend on the rate, about each axis."""
    spring_nm_rad: NonNegative = 0.0
    """The stiffness of a string or cable that pulls yaw back to zero."""
    tilt_stop_deg: Annotated[Positive, Field(lt=90)] | None = None
    """The roll or pitch at which the table meets a hard stop. Left out: there is no stop."""

    @model_validator(mode="before")
    @classmethod
    def _spread_one_inertia(cls, table: Any) -> Any:
        """Let one number stand for the inertia of a body that has one free axis."""
        if not isinstance(table, dict) or "axes" not in table:
            return table
        axes, inertia = table["axes"], table.get("inertia_kg_m2")
        if isinstance(inertia, list | tuple) and len(inertia) == 1:
            inertia = inertia[0]
        single = not isinstance(axes, list | tuple) or len(axes) == 1
        if single and isinstance(inertia, int | float):
            return table | {"inertia_kg_m2": [inertia] * 3}
        return table

    @model_serializer(mode="wrap")
    def _write_one_inertia(self, usual: SerializerFunctionWrapHandler) -> dict[str, Any]:
        table = usual(self)
        if len(self.axes) == 1 and np.ndim(table.get("inertia_kg_m2")) == 1:
            table["inertia_kg_m2"] = one_if_alike(table["inertia_kg_m2"])
        return table

    @property
    def inertia(self) -> Array:
        """The inertia tensor [kg·m²] as a 3×3 array."""
        return np.array(self.inertia_kg_m2)

    @property
    def weight_moment(self) -> tuple[float, float, float]:
        """The weight m·g times the vector from the pivot to the centre of mass [N·m]."""
        return (*self.imbalance_nm, self.pendulum_nm)

    @property
    def tilt_stop(self) -> float:
        """The angle of the tilt stop [rad], which is infinite if there is none."""
        return math.radians(self.tilt_stop_deg or math.inf)

    def with_inertia(self, tensor: Array) -> "Body":
        """Return an unchecked copy with this 3×3 inertia tensor [kg·m²]."""
        return self.but(inertia_kg_m2=tuple(map(tuple, tensor.tolist())))

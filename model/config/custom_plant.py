"""A user's own plant: one axis that follows differential equations, and its `[plant]` section."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, SerializeAsAny, WrapValidator, create_model

from model.base.arrays import Array
from model.base.errors import InputError, unknown
from model.base.schema import Number
from model.config.linear_plant import MOST_STATES, Axis, Linear, Realisation, StateSpace
from model.kernel.lanes import Lanes
from model.kernel.records import Record
from model.laws.definition import check_name

_NUDGE = 1e-6


class Dynamics(Record):
    """The equations of a plant. A subclass has one field for each of the plant's parameters."""

    def derivatives(self, state: Any, command: Lanes, change: Any) -> None:
        """Set each field of `change` to the rate of change of that field of `state`."""
        raise NotImplementedError


class CustomPlant(Linear):
    """The `[plant]` section of a platform. Each kind has a subclass with its own parameters."""

    definition: ClassVar["PlantKind"]
    kind: str
    """The plug-in that holds the equations."""
    axis: Axis = "yaw"
    """The one axis that it turns."""

    @property
    def axes(self) -> tuple[str, ...]:
        """The one axis that it turns."""
        return (self.axis,)

    @property
    def values(self) -> dict[str, float]:
        """The value of each of its kind's parameters."""
        return {name: getattr(self, name) for name in self.definition.parameters}

    def realised(self) -> Realisation:
        """Return its equations, linearised where the state and the command are zero."""
        return _linearised(self.definition, tuple(self.values.values()))

    def polynomials(self, axis: int) -> tuple[Array, Array]:
        """Return the numerator and the denominator from its input to its angle [rad]."""
        a, b, c, *_ = self.realised()
        form = StateSpace.model_construct(a=a, b=b, c=c, outputs=self.axes)
        return form.polynomials(axis)


@dataclass(frozen=True, eq=False)
class PlantKind:
    """A plant that a plug-in offers. Its state is a record with a field `angle` [rad]."""

    name: str
    title: str
    dynamics: type[Dynamics]
    state: type[Record]
    parameters: Mapping[str, tuple[float, str]]
    """For each field of the dynamics, its usual value and a sentence that describes it."""

    @cached_property
    def section(self) -> type[CustomPlant]:
        """The class of its `[plant]` section, from which files are read and forms are built."""
        fields: dict[str, Any] = {
            name: (Number, Field(float(value), description=meaning))
            for name, (value, meaning) in self.parameters.items()
        }
        kind = Literal[self.name]  # type: ignore[name-defined]
        made = create_model("Plant", __base__=CustomPlant, kind=(kind, ...), **fields)
        made.definition = self
        return made

    def check_definition(self, taken: list[str]) -> None:
        """Raise InputError if its declarations are unsound. It is not compiled for this."""
        check_name("plant or platform", self.name, taken)
        if not inspect.isclass(self.dynamics) or not issubclass(self.dynamics, Dynamics):
            raise InputError(f"the dynamics of {self.name} must be a subclass of Dynamics")
        if set(self.parameters) != set(self.dynamics.fields()):
            raise InputError(f"{self.dynamics.__name__} must have one field for each parameter")
        if reserved := set(self.parameters) & {*dir(CustomPlant), *CustomPlant.model_fields}:
            raise InputError(f"a plant's parameter cannot be named {min(reserved)}")
        state = self.state.fields()
        if "angle" not in state or not len(state) == self.state.size() <= MOST_STATES:
            raise InputError(
                f"{self.state.__name__} must have a field angle, and at most {MOST_STATES} fields, "
                "which are all Lanes"
            )
        if not self.section(kind=self.name).realised().b.any():
            raise InputError(f"a small command does not move {self.name}, so it cannot be analysed")


PLANT_KINDS: dict[str, PlantKind] = {}
"""The plants that plug-ins offer, by name."""


def _filled(record: type[Record], values: Any) -> Any:
    """Return an instance whose fields are plain numbers, on which an equation runs as Python."""
    instance = object.__new__(record)
    vars(instance).update(zip(record.fields(), map(float, values), strict=True))
    return instance


@lru_cache(maxsize=64)
def _linearised(kind: PlantKind, values: tuple[float, ...]) -> Realisation:
    by_name, names = dict(zip(kind.parameters, values, strict=True)), list(kind.state.fields())
    dynamics = _filled(kind.dynamics, (by_name[name] for name in kind.dynamics.fields()))

    def slopes(point: Array) -> Array:
        change = _filled(kind.state, np.zeros(len(names)))
        dynamics.derivatives(_filled(kind.state, point[:-1]), float(point[-1]), change)
        return np.array([getattr(change, name) for name in names])

    try:
        nudges = _NUDGE * np.eye(len(names) + 1)
        both = np.transpose([slopes(each) - slopes(-each) for each in nudges]) / (2 * _NUDGE)
    except (ArithmeticError, ValueError) as error:
        raise InputError(f"the equations of {kind.name} fail at these values: {error}") from error
    angle = np.eye(len(names))[[names.index("angle")]]
    return Realisation(both[:, :-1], both[:, -1:], angle, np.eye(len(names) + 1)[-1:])


def _of_its_kind(table: Any, _usual: Any) -> CustomPlant:
    if isinstance(table, CustomPlant):
        return table
    if not isinstance(table, Mapping) or not isinstance(name := table.get("kind"), str):
        raise ValueError("must be a section whose kind names a plug-in's plant")
    if name not in PLANT_KINDS:
        choice = unknown("plant", name, PLANT_KINDS) if PLANT_KINDS else f"unknown plant {name!r}"
        raise ValueError(f"{choice}; install its plug-in, and see `slewdeck plugins`")
    plant = PLANT_KINDS[name].section.model_validate(table)
    plant.realised()
    return plant


AnyCustomPlant = Annotated[SerializeAsAny[CustomPlant], WrapValidator(_of_its_kind)]

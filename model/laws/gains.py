"""A law with its parameter values for each axis, and the file that holds them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from model.base.arrays import Array
from model.base.errors import InputError, unknown
from model.base.files import read_toml, write_toml
from model.base.schema import LARGEST
from model.base.units import AXES
from model.laws import LAWS
from model.laws.firmware_terms import OWN_RATE_LIMIT, RATE_LIMIT, TermsWithRate, pid_loops
from model.laws.law import Law, Parameter


@dataclass(frozen=True)
class Gains:
    """A control law with the values of its parameters on each free axis.

    The values are in Slewdeck's terms: a PID's gains are parallel, act on errors in radians, and
    are per second. Gains cannot be changed in place; `but` and `on` return copies.
    """

    law: Law
    """The control law, which declares the parameters' names, units and ranges."""
    axes: tuple[str, ...]
    """The names of the axes that have values, out of "roll", "pitch" and "yaw"."""
    values: tuple[tuple[float, ...], ...]
    """The values as [axis][parameter], in the order of `axes` and of `law.names`."""
    origin: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """Notes on how the gains were found. They are saved, and ignored when gains are compared."""

    @classmethod
    def from_array(cls, law: Law, axes: Sequence[str], values: Array) -> "Gains":
        """Return the gains for `values[axis, parameter]`, without checking their ranges."""
        return cls(law, tuple(axes), tuple(tuple(row) for row in values.tolist()))

    @classmethod
    def from_table(
        cls, table: Mapping[str, Any], source: str, platform_terms: TermsWithRate | None = None
    ) -> "Gains":
        """Return the gains in a parsed gains file. Raises InputError, which names `source`."""
        try:
            return parse_gains(table, platform_terms)
        except ValueError as error:
            raise InputError(f"{source}: {error}") from error

    @property
    def array(self) -> Array:
        """The values as a new array [axis, parameter]."""
        return np.array(self.values)

    def of(self, axis: str) -> dict[str, float]:
        """Return the values on one axis, by parameter name."""
        return dict(zip(self.law.names, self.values[self.axes.index(axis)], strict=True))

    def on(self, axes: Sequence[str]) -> "Gains":
        """Return the gains of just these axes. Raises InputError if one of them has none."""
        for axis in axes:
            if axis not in self.axes:
                raise InputError(
                    f"the gains have no [{axis}] section, and the platform has that axis"
                )
        values = tuple(self.values[self.axes.index(axis)] for axis in axes)
        return replace(self, axes=tuple(axes), values=values)

    def but(self, **changes: float) -> "Gains":
        """Return a copy with the named parameters changed on every axis, and with no origin.

        Raises InputError if the law has no parameter of such a name.
        """
        for name in changes:
            if name not in self.law.names:
                raise InputError(unknown(f"{self.law.title} parameter", name, self.law.names))
        values = tuple(tuple((self.of(axis) | changes).values()) for axis in self.axes)
        return Gains(self.law, self.axes, values)

    def by_axis(self) -> dict[str, dict[str, float | str]]:
        """Return the values by axis and by parameter name, with each choice as its word."""
        return {
            axis: {
                parameter.name: parameter.text(value) if parameter.choices else value
                for parameter, value in zip(self.law.parameters, values, strict=True)
            }
            for axis, values in zip(self.axes, self.values, strict=True)
        }

    def table(self) -> dict[str, Any]:
        """Return the content of a gains file as a dictionary, which `from_table` reads back."""
        origin = {"origin": dict(self.origin)} if self.origin else {}
        return {"law": self.law.name, **self.by_axis(), **origin}


def read_gains(path: Path, platform_terms: TermsWithRate | None = None) -> Gains:
    """Return a file's gains. `platform_terms` serves a file that says `firmware = true`."""
    return Gains.from_table(read_toml(path), str(path), platform_terms)


def write_gains(path: Path, gains: Gains) -> None:
    """Write the gains to a TOML file, in Slewdeck's terms."""
    write_toml(path, gains.table())


def parse_value(parameter: Parameter, value: object, key: str) -> float:
    """Return a parameter's value as a number. Raises ValueError, naming `key`, if it is invalid."""
    if value is None:
        raise ValueError(f"{key} is missing")
    if parameter.choices:
        if isinstance(value, int | float) and value in range(len(parameter.choices)):
            return float(value)
        if value not in parameter.choices:
            raise ValueError(f"{key}: {unknown('choice', str(value), parameter.choices)}")
        return float(parameter.choices.index(str(value)))
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{key} must be a number, not {repr(value)[:40]}")
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"{key} must be a finite number, not {value}")
    if not parameter.lowest <= value <= parameter.highest:
        raise ValueError(f"{key} must be between {parameter.lowest:g} and {parameter.highest:g}")
    return float(value)


def parse_gains(table: Mapping[str, Any], platform_terms: TermsWithRate | None = None) -> Gains:
    """Return the gains in a parsed gains file, in Slewdeck's terms.

    They are converted if the file has a [firmware] section of its own, or if it says `firmware =
    true`, which stands for `platform_terms`. Raises ValueError, naming the key.
    """
    if "wheels" in table or "manoeuvre" in table:
        raise ValueError("this is a platform file, not a gains file")
    keys = ("law", *AXES, "origin", "firmware")
    for key in table:
        if key not in keys:
            raise ValueError(unknown("key", key, keys))
    name = str(table.get("law", "pid"))
    if name.lower() not in LAWS:
        raise ValueError(unknown("law", name, LAWS))
    law = LAWS[name.lower()]
    axes = tuple(axis for axis in AXES if axis in table)
    if not axes:
        raise ValueError("there is no [roll], [pitch] or [yaw] section")
    for key in (*axes, "origin"):
        if not isinstance(table.get(key, {}), Mapping):
            raise ValueError(f"{key} must be a section")
    terms = _stated_terms(table.get("firmware", False), platform_terms)
    own = {
        axis: _converted(law, axis, table[axis], terms) if terms else table[axis] for axis in axes
    }
    values = tuple(_parse_axis(law, axis, own[axis]) for axis in axes)
    return Gains(law, axes, values, _plain(table.get("origin", {})))


def _stated_terms(stated: object, platform_terms: TermsWithRate | None) -> TermsWithRate | None:
    """Return the terms that the `firmware` key of some gains stands for, or None for our own."""
    if stated is False:
        return None
    if stated is True:
        if platform_terms is None or platform_terms.table().keys() <= {"rate_hz"}:
            raise ValueError(
                "firmware = true refers to a platform's [firmware] section, and there is none "
                "here; state the terms in a [firmware] section beside these gains"
            )
        return platform_terms
    if not isinstance(stated, Mapping):
        raise ValueError("firmware must be a section of terms, or true for those of the platform")
    rate = {"rate_hz": platform_terms.rate_hz} if platform_terms else {}
    try:
        return TermsWithRate.parse(rate | dict(stated), "firmware")
    except InputError as error:
        raise ValueError(str(error)) from error


def _converted(
    law: Law, axis: str, table: Mapping[str, Any], terms: TermsWithRate
) -> Mapping[str, Any]:
    """Return one axis's section, converted from a firmware's terms to Slewdeck's."""
    if not terms.converts and RATE_LIMIT not in table:
        return table
    if not pid_loops(law):
        raise ValueError(f"{law.title} is not converted; give it in radians, and remove firmware")
    keys = terms.parameter_names(law)
    stated = {key.lower(): value for key, value in table.items()}  # sources write Kp and Ti
    if len(stated) < len(table) or {OWN_RATE_LIMIT, RATE_LIMIT} <= set(stated):
        raise ValueError(f"{axis} states one of its gains twice")
    unconverted = {key: stated.pop(key) for key in {OWN_RATE_LIMIT} & set(stated) & set(law.names)}
    for key in stated.keys() - keys.keys():
        raise ValueError(f"{axis}: {unknown(f'{terms.form}-form {law.title} key', key, keys)}")
    numbers = {}
    for key, parameter in zip(keys, law.parameters, strict=True):
        value = stated.get(key, unconverted.get(parameter.name))
        if key.endswith(("ti", "td")) and key != parameter.name:
            value = 0.0 if value is None or (key.endswith("ti") and value == math.inf) else value
        elif value is None and parameter.default is not None:
            value = unconverted[parameter.name] = parameter.default
        # The range is checked after the conversion.
        unbounded = replace(parameter, lowest=-LARGEST, highest=LARGEST)
        numbers[key] = parse_value(unbounded, value, f"{axis}.{key}")
    return terms.from_firmware(law, numbers, terms.rate_hz) | unconverted


def _plain(value: Any) -> Any:
    """Return the value with dates, NaN and infinity as text, so that JSON can hold it."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    exact = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
    return value if exact else str(value)


def _parse_axis(law: Law, axis: str, table: Mapping[str, Any]) -> tuple[float, ...]:
    for key in table:
        if key not in law.names:
            raise ValueError(f"{axis}: {unknown(f'{law.title} key', key, law.names)}")
    values = {
        each.name: parse_value(each, table.get(each.name, each.default), f"{axis}.{each.name}")
        for each in law.parameters
    }
    for each in law.parameters:
        if each.floor and values[each.name] < values[each.floor]:
            raise ValueError(f"{axis}.{each.name} must not be below {each.floor}")
    return tuple(values.values())

"""A user's own control law: a short way to define one, and the checks before it is offered."""

import ast
import inspect
import math
import re
import textwrap
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from model.base.arrays import Array
from model.base.errors import InputError
from model.base.signals import Signal
from model.kernel.records import Record
from model.laws import LAWS
from model.laws.law import FIRST_PLUG_IN_CODE, AxisSizing, Law, LinearLaw, Parameter
from model.laws.loop_settings import Loop

NAME = re.compile(r"[a-z][a-z0-9_-]{0,39}")
"""The form of a plug-in's name, which files and command lines hold."""
_WIRE_NAME = re.compile(r"[A-Z][A-Z0-9_]{0,9}")  # with "PITCH_", MAVLink's sixteen characters
_CODES = 30_000
_SEARCH_SPAN = 10.0
_TYPICAL_AXIS = AxisSizing(1.0, 0.0, 0.1, 1.0, 10.0, 0.3)


def define_law(
    name: str,
    title: str,
    record: type[Record],
    parameters: Sequence[Parameter],
    linearised: Callable[[Mapping[str, Any], Loop], list[LinearLaw]],
    starting_values: Callable[[AxisSizing], dict[str, float]],
    *,
    search_bounds: Callable[[AxisSizing], dict[str, tuple[float, float]]] | None = None,
    signals: Sequence[Signal] = (),
    tracks_rate: bool = False,
) -> Law:
    """Return a law whose record has one field for each of its parameters, under the same name.

    `linearised` gives the PID that the law amounts to near its target, and `starting_values`
    gives gentle gains for an axis. Without `search_bounds`, each starting value that is not zero
    is tuned between a tenth of itself and ten times itself.
    """
    fields = [each for each in record.fields() if each != "memory"]
    if set(fields) != (names := {each.name for each in parameters}):
        raise InputError(
            f"{record.__name__} must have one field for each parameter, and then its memory; "
            f"{', '.join(sorted(names ^ set(fields)))} is in only one of the two"
        )

    def pack(values: Mapping[str, Array], _loop: Loop) -> Array:
        return record.pack(len(values[fields[0]]), **values)

    def around_start(axis: AxisSizing) -> dict[str, tuple[float, float]]:
        bounds, start = {}, starting_values(axis)
        for each in parameters:
            if start.get(each.name) and not each.choices:
                ends = start[each.name] * np.array([1 / _SEARCH_SPAN, _SEARCH_SPAN])
                low, high = np.sort(ends).clip(each.lowest, each.highest).tolist()
                bounds[each.name] = low, high
        return bounds

    return Law(
        name,
        title,
        FIRST_PLUG_IN_CODE + zlib.crc32(name.encode()) % _CODES,
        tuple(parameters),
        record,
        pack,
        linearised,
        starting_values,
        search_bounds or around_start,
        tuple(signals),
        tracks_rate=tracks_rate,
    )


def check_name(kind: str, name: str, taken: Sequence[str]) -> None:
    """Raise InputError if a plug-in's name is ill formed, or is that of something else."""
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError(
            f"the {kind} name {name!r} must be lower-case letters, digits, - and _, at most 40"
        )
    if name in taken:
        raise InputError(f"there is already a {kind} named {name}; choose another name")


def _check_command(record: type[Record]) -> None:
    """Raise InputError for two slips in `command` that the compiler does not explain."""
    command = getattr(record, "command", None)
    if not inspect.isfunction(command) or command.__code__.co_argcount != 3:
        raise InputError(f"{record.__name__} needs a method command(self, channel, dt)")
    try:
        nodes = list(ast.walk(ast.parse(textwrap.dedent(inspect.getsource(command)))))
    except (OSError, SyntaxError):  # Code that was typed at a prompt has no source.
        return
    if not any(isinstance(node, ast.Return) and node.value for node in nodes):
        raise InputError(f"the command() of {record.__name__} must return the output")
    for node in nodes:
        match node:
            case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                raise InputError(
                    f"the command() of {record.__name__} changes self.{node.attr}; only the "
                    "fields of self.memory may be written"
                )


def _check_output_filter(law: Law, form: LinearLaw) -> None:
    """Raise InputError if a linear form has a filter that is no difference equation."""
    if form.output_filter is None:
        return
    try:
        b, a = (np.array(side, float) for side in form.output_filter)
        sound = b.ndim == a.ndim == 1 and b.any() and a[:1].any() and np.isfinite([*b, *a]).all()
    except (TypeError, ValueError):
        sound = False
    if not sound:
        raise InputError(
            f"the output_filter of {law.name} must be (b, a): two lists of finite numbers, of "
            "which a does not begin with zero"
        )


def check_definition(law: Law) -> None:
    """Raise InputError if a new law's declarations are unsound. It is not compiled for this."""
    check_name("law", law.name, list(LAWS))
    if law.in_firmware or any(each.code == law.code for each in LAWS.values()):
        raise InputError(f"{law.name} needs a code of its own, from {FIRST_PLUG_IN_CODE} up")
    wires = [each.wire for each in law.parameters]
    if not wires or len(set(wires)) < len(wires) or not all(map(_WIRE_NAME.fullmatch, wires)):
        raise InputError(
            f"each parameter of {law.name} needs its own wire name, of up to ten capital letters"
        )
    if shared := {p.wire for each in LAWS.values() for p in each.parameters} & set(wires):
        raise InputError(f"another law has the wire name {min(shared)}; choose another")
    _check_command(law.record)
    if "memory" in list(law.record.fields())[:-1]:
        raise InputError(f"memory must be the last field of {law.record.__name__}")
    start = law.starting_values(_TYPICAL_AXIS)
    values = {each.name: start.get(each.name, each.default) for each in law.parameters}
    if missing := [name for name, value in values.items() if value is None]:
        raise InputError(f"{law.name} has no starting value or default for {', '.join(missing)}")
    if not law.search_bounds(_TYPICAL_AXIS).keys() <= values.keys():
        raise InputError(f"the search bounds of {law.name} name a parameter that it does not have")
    first = law.linear_forms(values, Loop())[0]
    if not all(math.isfinite(gain) for gain in first[:3]):
        raise InputError(f"the linear form of {law.name} is not finite at its starting values")
    _check_output_filter(law, first)
    columns = {name: np.full(2, value) for name, value in values.items()}
    try:
        law.linear_forms(columns, Loop())
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the tuner gives arrays to the linearised() of {law.name}, so it must use numpy's "
            f"functions and np.where, not those of math or an if ({error})"
        ) from error

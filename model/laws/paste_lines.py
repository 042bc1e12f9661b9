"""Gains in a firmware's own terms, as numbers and as lines to paste into its C or Python source."""

import keyword
import math
import textwrap

from model.base.errors import InputError, unknown
from model.laws.c_source import c_comment_text, c_number
from model.laws.firmware_terms import RATE_LIMIT, FirmwareTerms, PidLoop, pid_loops
from model.laws.gains import Gains
from model.laws.law import Law
from model.laws.loop_settings import Loop

LANGUAGES = {"c": "C", "python": "Python"}

_COMMENT_WIDTH = 92
_UNIT_WORDS = {"rad": "radians", "deg": "degrees"}


def gains_in_terms(
    gains: Gains, terms: FirmwareTerms, rate_hz: float | None
) -> dict[str, dict[str, float]]:
    """Return each axis's parameters in the firmware's terms. Raises InputError if it cannot."""
    converted = {}
    for axis in gains.axes:
        try:
            converted[axis] = terms.to_firmware(gains.law, gains.of(axis), rate_hz)
        except ValueError as error:
            raise InputError(f"on {axis}, {error}") from error
    return converted


def describe_terms(terms: FirmwareTerms, law: Law, rate_hz: float | None) -> str:
    """Return a phrase such as "parallel form, errors in degrees, per second, output in %"."""
    loops = pid_loops(law)
    if not loops:
        return "not converted: in radians and seconds"
    units = [terms.unit_of(loop.measures) for loop in loops]
    parts = [
        f"{terms.form} form",
        "errors in " + " and ".join(_UNIT_WORDS.get(u, u) for u in units),
    ]
    timing = f"per {terms.ki_per}"
    if terms.ki_per != terms.kd_per:
        timing = f"integral per {terms.ki_per}, derivative per {terms.kd_per}"
    parts.append(f"{timing} at {rate_hz:g} Hz" if terms.per_step else timing)
    return ", ".join(parts + [f"output in {terms.output_unit}"] * bool(terms.output_unit))


def paste_lines(gains: Gains, terms: FirmwareTerms, loop: Loop | None, language: str) -> str:
    """Return source lines in "c" or "python" that set the gains, under the equation they assume.

    `loop` is the platform's, and may be None unless the terms are per step. Raises InputError if
    the terms cannot state the gains, or if they give two gains one name.
    """
    if language not in LANGUAGES:
        raise InputError(unknown("language", language, LANGUAGES))
    converted = gains_in_terms(gains, terms, loop.rate_hz if loop else None)
    mark = "//" if language == "c" else "#"
    lines = [f"{mark} {line}" for line in _explanation(gains.law, terms, loop, converted)]
    choices = {each.name: each.choices for each in gains.law.parameters}
    owners: dict[str, str] = {}
    for axis, values in converted.items():
        for key, value in values.items():
            if key == "prefilter_s" and not value and not _given_name(terms, axis, key):
                continue
            variable = _given_name(terms, axis, key) or f"{axis}_{key}"
            if variable in owners:
                raise InputError(
                    f"the name {variable} is given to both {owners[variable]} and {axis} {key}; "
                    f"put {{axis}} in it, or name {axis}_{key} apart"
                )
            owners[variable] = f"{axis} {key}"
            words = choices.get(key, ())
            line = (_c_line if language == "c" else _python_line)(variable, value, bool(words))
            lines.append(f"{line}  {mark} {words[int(value)]}" if words else line)
    return "\n".join([*lines, ""])


def _given_name(terms: FirmwareTerms, axis: str, key: str) -> str:
    name = terms.names.get(f"{axis}_{key}") or terms.names.get(key, "")
    return name.replace("{axis}", axis)


def _c_line(variable: str, value: float, whole: bool) -> str:
    """Return a C line that declares a plain variable, or assigns to a member or an element."""
    kind, literal = ("int", str(int(value))) if whole else ("float", c_number(value))
    return (
        f"{kind} {variable} = {literal};" if variable.isidentifier() else f"{variable} = {literal};"
    )


def _python_line(variable: str, value: float, whole: bool) -> str:
    literal = 'float("inf")' if math.isinf(value) else repr(float(f"{value:.9g}"))
    name = variable.replace("->", ".") + "_" * keyword.iskeyword(variable)
    return f"{name} = {int(value) if whole else literal}"


def _explanation(
    law: Law, terms: FirmwareTerms, loop: Loop | None, converted: dict[str, dict[str, float]]
) -> list[str]:
    """Return the comment's lines. The user's own text stands only in the last, within quotes."""
    running = f", for a loop that runs at {loop.rate_hz:g} Hz" if loop else ""
    lines = [f"{law.title} gains from Slewdeck{running}. They assume, on each axis:"]
    for pid in pid_loops(law):
        lines += [f"  {line}" for line in _equations(law, pid, terms, loop)]
    notes = []
    if law.name == "smc":
        lines += ["  u = inertia*(k*switch(s) - lambda*rate), with s = lambda*e - rate"]
        notes.append("Sliding mode is not converted: e is in radians, and the rate in rad/s.")
    if law.name == "mrac":
        notes.append("Only the PID is converted. gamma and the model stay in seconds.")
    if any(values.get("prefilter_s") for values in converted.values()):
        notes.append("The target first passes a low-pass filter of prefilter_s seconds.")
    if any(math.isinf(value) for values in converted.values() for value in values.values()):
        notes.append("An infinite ti means no integral. Some firmware wants 0 for that.")
    lines += textwrap.wrap(" ".join(notes), _COMMENT_WIDTH)
    unit = f"is in {c_comment_text(terms.output_unit)}, and " if terms.output_unit else ""
    return [*lines, f"The output u {unit}turns the body positively when it is positive."]


def _equations(law: Law, pid: PidLoop, terms: FirmwareTerms, loop: Loop | None) -> list[str]:
    p, unit = pid.prefix, terms.unit_of(pid.measures)
    total = f"{p}kp*{p}e + {p}ki*{p}I + {p}kd*{p}D"
    if terms.form == "standard":
        total = f"{p}kp*({p}e + {p}I/{p}ti + {p}td*{p}D)"
    if pid.gives == "rate":
        output = f"target rate = {total}, within +-{RATE_LIMIT}, in {terms.unit_of('rate')}"
    else:
        output = f"u = theta*({total})" if law.name == "mrac" else f"u = {total}"

    error = f"target {pid.measures} - {pid.measures}"
    changing = f"{p}e" if loop and loop.derivative == "error" else f"minus the {pid.measures}"
    slope = f"the change of {changing} per {terms.kd_per}"
    if law.name == "quaternion":
        error = "twice the vector part of the error quaternion"
        slope = f"minus the body rate, in {_UNIT_WORDS[unit]} per {terms.kd_per}"
    elif loop and loop.derivative_filter_s:
        slope += f", through a low-pass filter of {loop.derivative_filter_s:g} s"
    growth = f"{p}e at each step" if terms.ki_per == "step" else f"{p}e*dt, with dt in seconds"
    return [
        output,
        f"{p}e = {error}, in {_UNIT_WORDS.get(unit, unit)}",
        f"{p}I += {growth}",
        f"{p}D = {slope}",
    ]

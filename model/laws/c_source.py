"""Writing numbers, text and gains as C source."""

import json

import numpy as np

from model.base.files import toml_value
from model.laws.gains import Gains


def c_number(value: float) -> str:
    """Return the shortest C literal that gives the same float32."""
    if value > float(np.finfo(np.float32).max):
        return "INFINITY"
    return f"{float(str(np.float32(value)))!r}f"


def c_comment_text(text: str) -> str:
    """Return the text quoted, in ASCII and on one line, so that it cannot end a C comment."""
    return json.dumps(text).replace("?", "\\u003f")  # two of them may begin a trigraph


def gains_header(gains: Gains) -> str:
    """Return a C header that defines the law's code and each gain under its wire name."""
    lines = [f"// {gains.law.title} gains from Slewdeck. They act on errors in radians."]
    for key, value in gains.origin.items():
        shown = value if isinstance(value, str) else toml_value(value)
        lines.append(f"// {c_comment_text(f'{key}: {shown}')}")
    lines += ["#pragma once", "", f"#define CTL_LAW {gains.law.code}"]
    for axis, values in zip(gains.axes, gains.values, strict=True):
        lines.append("")
        for parameter, value in zip(gains.law.parameters, values, strict=True):
            literal = str(int(value)) if parameter.choices else f"({c_number(value)})"
            lines.append(f"#define {parameter.wire_name(axis)} {literal}")
    return "\n".join([*lines, ""])

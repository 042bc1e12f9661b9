"""Turning numba's report of code that it cannot compile into a sentence that names the line."""

import linecache
import re
from pathlib import Path

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_PLACE = re.compile(r'File "(.+?)", line (\d+):| at (.+?) \((\d+)\)')
_OURS = Path(__file__).parents[1]
# The first pattern that matches the report chooses the advice.
_ADVICE = {
    r"<class 'bool'>\) found|bool\(mask\)|built-in function (not_|truth)": (
        "runs cannot branch apart, so choose with where(condition, a, b), and join conditions "
        "with &, | and ~"
    ),
    r"Unknown attribute '(\w+)' of type view": "the record has no field or method '{}'",
    r"Cannot resolve setattr: \(view.*?\)\.(\w+)": "the record has no field '{}'",
    r"Untyped global name '(\w+)'": "mark {}() with @equation, if it is a function of your own",
    r"name '(\w+)' is not defined": "'{}' is not defined",
    r"Function\(<ufunc '(\w+)'>\)": "numpy's {} does not work here; use math, min or max",
    r"Function\(<(?:built-in )?function (\w+)": "the kernel has no {}() for these arguments",
    r"cast none to lanes|\(none\)|= none": "it must return a number",
}


def explain(error: Exception) -> str:
    """Return where a law's or a plant's own code fails to compile, and what to do about it."""
    report = _COLOUR.sub("", str(error))
    places = [
        (Path(quoted or bare).resolve(), int(first or second))
        for quoted, first, bare, second in _PLACE.findall(report)
    ]
    foreign = [
        (path, line)
        for path, line in places
        if not path.is_relative_to(_OURS) and "numba" not in path.parts
    ]
    found = ((re.search(pattern, report), advice) for pattern, advice in _ADVICE.items())
    advice = next(
        (advice.format(*match.groups()) for match, advice in found if match),
        "it uses something that the kernel lacks",
    )
    if not foreign:
        return advice
    path, line = foreign[0]
    return f"{path.name}, line {line}, `{linecache.getline(str(path), line).strip()}`: {advice}"

"""The error for code that the kernel cannot compile, and the sentence that names its line."""

import linecache
import re
import traceback
from pathlib import Path

_NUMPY_FUNCTION = re.compile(r"\b(?:np|numpy)\.(\w+)\(")


class LanguageError(Exception):
    """An equation does something that the kernel language lacks. The message says what to do."""


def explain(error: Exception) -> str:
    """Return where a law's or a plant's own code fails to compile, and what to do about it."""
    advice = str(error) if isinstance(error, LanguageError) else f"{type(error).__name__}: {error}"
    foreign = [
        (frame.f_code.co_filename, number)
        for frame, number in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith(("model.", "numpy."))
    ]
    if not foreign:
        return advice
    path, number = foreign[-1]
    line = linecache.getline(path, number).strip()
    if called := _NUMPY_FUNCTION.search(line):
        advice = f"numpy's {called[1]} does not work here; use math, min or max"
    return f"{Path(path).name}, line {number}, `{line}`: {advice}"

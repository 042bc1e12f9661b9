"""Limits on the shape of what a file holds, so that nothing that reads it recurses or overflows."""

import re
from typing import Any

DEEPEST = 32  # levels of tables and lists
LONGEST_WORD = 200  # characters of a number, or of a key without quotes
_LARGEST_INTEGER = 16**LONGEST_WORD  # well within a float's range

TOO_DEEP = f"tables and lists are nested deeper than the limit of {DEEPEST} levels"
_TOO_LONG = f"a number or a key is longer than the limit of {LONGEST_WORD} characters"

# TOML's strings and comments. One that is never closed still matches, so nothing is read twice.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_DECIMAL_POINT = re.compile(r"\.\d[\deE+-]*+[,\]}\n]")
_EXCESSES = {
    TOO_DEEP: re.compile(rf"\.(?:[ \t]*+[\w-]++[ \t]*+\.){{{DEEPEST}}}"),
    _TOO_LONG: re.compile(rf"\b\w{{{LONGEST_WORD + 1}}}"),
}


def check_toml_text(text: str, most_keys: int, most_values: int) -> None:
    """Raise ValueError for TOML that would cost the parser too much time or memory.

    The parser's cost for one dotted key grows with the square of its depth. Each part of such a
    key counts as a key, and each list and each of its members as a value.
    """
    strings = 0

    def blanked(found: re.Match[str]) -> str:
        nonlocal strings
        strings += 1
        _check_count(strings // 3, most_values, "values")  # with a key in quotes and a comment
        return "s" + "\n" * found[0].count("\n")

    bare = _STRING_OR_COMMENT.sub(blanked, text)
    _check_count(bare.count(",") + bare.count("["), most_values, "values")
    for problem, pattern in _EXCESSES.items():
        if found := pattern.search(bare):
            line = bare.count("\n", 0, found.start()) + 1
            raise ValueError(f"line {line}: {problem}")
    key_dots = bare.count(".") - _DECIMAL_POINT.subn("", bare)[1]
    _check_count(bare.count("=") + key_dots, most_keys, "keys")


def _check_count(count: int, most: int, what: str) -> None:
    if count > most:
        raise ValueError(f"it has more than the limit of {most:,} {what}")


def check_extent(value: Any) -> None:
    """Raise ValueError for parsed TOML or JSON that is nested too deeply or has a huge integer."""
    level = [value]
    for _ in range(DEEPEST + 1):
        inner: list[Any] = []
        for each in level:
            if isinstance(each, dict):
                inner += each.values()
            elif isinstance(each, list):
                inner += each
            elif isinstance(each, int) and abs(each) > _LARGEST_INTEGER:
                raise ValueError(_TOO_LONG)
        if not (level := inner):
            return
    raise ValueError(TOO_DEEP)

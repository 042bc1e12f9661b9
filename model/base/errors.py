"""The errors that Slewdeck raises on purpose. Their messages are written for the user."""

import difflib
from collections.abc import Iterable, Mapping
from typing import TypeVar

_Member = TypeVar("_Member")


class SlewdeckError(Exception):
    """A failure that is shown as its message alone, with no traceback."""


class InputError(SlewdeckError):
    """An error in something that the user gave, such as a file, a name or a value."""


class JobError(SlewdeckError):
    """A failure of a job whose input was valid, such as a search that finds no stable gains."""


def one_line(text: str, longest: int = 400) -> str:
    """Return text that may quote a file as one printable line, without its middle if it is long."""
    if len(text) > longest:
        text = f"{text[: longest // 2]} … {text[-longest // 2 :]}"
    return "".join(each if each.isprintable() else " " for each in text)


def closest(name: str, known: Iterable[str]) -> str | None:
    """Return the known name that was most likely meant, or None if none is similar."""
    names = list(known)
    alike = difflib.get_close_matches(name.lower(), names, n=1)
    longer = [other for other in names if other.startswith(f"{name.lower()}_")]
    return next(iter(longer + alike), None)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Return the message for an unknown name, which suggests a similar one or lists them all."""
    names = list(known)
    meant = closest(name, names)
    remedy = f"did you mean '{meant}'?" if meant else f"choose from {', '.join(names)}"
    return f"unknown {kind} {name[:60]!r}; {remedy}"


def pick(kind: str, name: str, members: Mapping[str, _Member]) -> _Member:
    """Return `members[name]`. Raises InputError, calling it an unknown `kind`, if it is missing."""
    if name not in members:
        raise InputError(unknown(kind, name, members))
    return members[name]

"""The two ways in which a job ends badly. Their messages are written for the operator."""

import difflib
from collections.abc import Iterable, Mapping
from typing import TypeVar

_Member = TypeVar("_Member")


class SlewdeckError(Exception):
    """A failure that is shown as its message alone, with no traceback."""


class InputError(SlewdeckError):
    """Something that the operator gave us is wrong."""


class JobError(SlewdeckError):
    """The input was sound, but the job could not be done."""


def one_line(text: str, longest: int = 400) -> str:
    """Return text that may quote a file as one printable line, without its middle if it is long."""
    if len(text) > longest:
        text = f"{text[: longest // 2]} … {text[-longest // 2 :]}"
    return "".join(each if each.isprintable() else " " for each in text)


def closest(name: str, known: Iterable[str]) -> str | None:
    """The known name that was most likely meant."""
    names = list(known)
    alike = difflib.get_close_matches(name.lower(), names, n=1)
    longer = [other for other in names if other.startswith(f"{name.lower()}_")]
    return next(iter(longer + alike), None)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """A message for a name that does not exist, with the right one or the choice."""
    names = list(known)
    meant = closest(name, names)
    remedy = f"did you mean '{meant}'?" if meant else f"choose from {', '.join(names)}"
    return f"unknown {kind} {name[:60]!r}; {remedy}"


def pick(kind: str, name: str, members: Mapping[str, _Member]) -> _Member:
    """Look a name up in a registry."""
    if name not in members:
        raise InputError(unknown(kind, name, members))
    return members[name]

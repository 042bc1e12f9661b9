"""Finds the user's plug-ins, and offers their laws, plants, optimisers and log readers.

Code is run only from the `plugins` folder of the user's data, and from installed packages that
declare an entry point. Nothing in a platform, a gains file or a log can name code to be run.
"""

import importlib
import pkgutil
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from model.base.errors import InputError, SlewdeckError
from model.base.home import home_path

ENTRY_POINTS = "slewdeck.plugins"
_PARENT = "slewdeck_plugins"  # The folder's files are modules of this package.


class PlugIn(NamedTuple):
    """One file or entry point, and what became of it."""

    source: str
    offers: tuple[tuple[str, str], ...]  # Each is a kind and a name.
    problem: str = ""  # This says why it was skipped.


_lock = threading.RLock()
_found: list[PlugIn] | None = None


def plugin_folder() -> Path:
    """Return the folder in which the user keeps plug-ins. It need not exist."""
    return home_path("plugins")


def load_plugins() -> list[PlugIn]:
    """Load every plug-in, once in a process, and return them all. A broken one is skipped."""
    global _found
    with _lock:
        if _found is None:
            _found = []  # A plug-in that calls the interface comes back here.
            _found.extend(_loaded(source, load) for source, load in _sources())
        return list(_found)


def problems_in(plug_ins: list[PlugIn]) -> list[str]:
    """Return a sentence for each plug-in that was skipped."""
    return [f"the plug-in {p.source} was skipped: {p.problem}" for p in plug_ins if p.problem]


def load_plugins_or_warn() -> None:
    """Load the plug-ins if that has not been done, with a Python warning for each broken one."""
    if _found is None:
        for problem in problems_in(load_plugins()):
            warnings.warn(problem, stacklevel=3)


def register(thing: object) -> None:
    """Offer a `Law`, `PlantKind`, `Optimiser` or `LogReader` in this process, as a notebook may.

    It replaces one of the same name that was registered before. Raises InputError if it is unsound.
    """
    from slewdeck.registries import add, kind_of

    load_plugins_or_warn()
    if kind_of(thing) is None:
        raise InputError(
            f"a {type(thing).__name__} cannot be registered; give a Law, a PlantKind, an Optimiser "
            "or a LogReader"
        )
    add([thing], replacing=True)


def _sources() -> Iterator[tuple[str, Callable[[], object]]]:
    folder = plugin_folder()
    if folder.is_dir():
        sys.modules[_PARENT] = parent = ModuleType(_PARENT)
        parent.__path__ = [str(folder)]
        for _, name, is_package in pkgutil.iter_modules([str(folder)]):
            if not name.startswith("_"):
                yield name if is_package else f"{name}.py", partial(_import, f"{_PARENT}.{name}")
        # The installed program has no pip, so a plug-in's own libraries go in this folder.
        if (packages := folder / "packages").is_dir():
            sys.path.append(str(packages))
    for point in metadata.entry_points(group=ENTRY_POINTS):
        yield point.name, point.load


def _import(name: str) -> ModuleType:
    # Python takes cached bytecode for good if a file was edited within the same second.
    usual, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        return importlib.import_module(name)
    finally:
        sys.dont_write_bytecode = usual


def _loaded(source: str, load: Callable[[], object]) -> PlugIn:
    from slewdeck.registries import add, is_offered, kind_of

    try:
        loaded = load()
        members = vars(loaded).values() if isinstance(loaded, ModuleType) else [loaded]
        things = {id(each): each for each in members if kind_of(each)}.values()
        if not things:
            raise InputError(
                "it holds no Law, PlantKind, Optimiser or LogReader; begin the name of a file "
                "that only helps others with _"
            )
        return PlugIn(source, add([each for each in things if not is_offered(each)]))
    except (Exception, SystemExit) as error:
        return PlugIn(source, (), _described(error))


def _described(error: BaseException) -> str:
    """Return an error as one line, with the line of the user's own code at which it arose."""
    text = " ".join(str(error).split())
    text = text if isinstance(error, SlewdeckError) else f"{type(error).__name__}: {text}"
    missing = error.name if isinstance(error, ModuleNotFoundError) else None
    if missing and (plugin_folder() / f"{missing}.py").is_file():
        text += f"; for a file in the same folder, write `from . import {missing}`"
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).is_relative_to(plugin_folder())]
    return f"{text} ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else text

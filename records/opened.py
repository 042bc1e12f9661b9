"""A run of the library, read and measured."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from model.base.errors import InputError
from model.timeseries.run import Run
from model.timeseries.steps import Step, find_steps
from records.library import Summary, read_entry, summary_of
from records.run_files.reader import read_run


@dataclass(frozen=True, eq=False)
class Opened:
    """A run of the library, with the steps that were found in it and its summary."""

    run: Run
    steps: list[Step]
    summary: Summary


def open_entry(path: Path, advance: Callable[[int, int], bool] | None = None) -> Opened:
    """Read a run of the library under its listed name, and return it with its steps measured."""
    run = replace(read_run(path, advance), name=read_entry(path).name)
    steps = find_steps(run)
    return Opened(run, steps, summary_of(path, run, steps))


def summarise(path: Path, advance: Callable[[int, int], bool]) -> Summary | None:
    """Return a run's summary, or None if its file has gone.

    If the run does not open, the summary's `problem` says why.
    """
    with suppress(OSError):
        try:
            return open_entry(path, advance).summary
        except InputError as error:
            return Summary(file_bytes=path.stat().st_size, problem=str(error))
    return None

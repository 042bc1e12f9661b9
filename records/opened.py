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
    run: Run
    steps: list[Step]
    summary: Summary


def open_entry(path: Path, advance: Callable[[int, int], bool] | None = None) -> Opened:
    run = replace(read_run(path, advance), name=read_entry(path).name)
    steps = find_steps(run)
    return Opened(run, steps, summary_of(path, run, steps))


def summarise(path: Path, advance: Callable[[int, int], bool]) -> Summary | None:
    """None if the file has gone."""
    with suppress(OSError):
        try:
            return open_entry(path, advance).summary
        except InputError as error:
            return Summary(file_bytes=path.stat().st_size, problem=str(error))
    return None

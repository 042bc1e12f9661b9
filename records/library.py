"""The library of runs: each an MCAP file, with its name, notes and summary in a file beside it."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from model.base.errors import InputError
from model.base.files import read_toml, write_toml
from model.base.home import home
from model.base.schema import Section
from model.timeseries.run import Run
from model.timeseries.steps import Step
from records.run_files.writer import write_run


class Summary(Section):
    """What the list shows of a run, so that it need not open them all."""

    file_bytes: int  # if the file is now of another size, this is out of date
    started: str = ""
    duration_s: float = 0.0
    gains: str = ""
    steps: int = 0
    settling_s: float | None = None  # of its last step
    overshoot_pct: float | None = None
    problem: str = ""  # why it does not open


@dataclass(frozen=True)
class Entry:
    """One run in the library's list. `summary` is None if it is missing or out of date."""

    path: Path
    name: str
    notes: str = ""
    summary: Summary | None = None

    @property
    def date(self) -> str:
        """When the run started, as "YYYY-MM-DD HH:MM", or else the start of its file's name."""
        started = self.summary.started if self.summary else ""
        return (started or self.path.stem)[:16].replace("T", " ").replace("_", " ")


def new_run_path() -> Path:
    """Create an empty file in the library, named for the present time, and return its path."""
    stem = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    paths = (home("runs") / f"{stem}{f'_{n}' if n > 1 else ''}.mcap" for n in range(1, 10_000))
    return next(path for path in paths if _claim(path))


def _claim(path: Path) -> bool:
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    return True


def read_entry(path: Path) -> Entry:
    """Return a run's entry from its label, the TOML file beside it.

    If the label is missing or damaged, the run is listed under its file's name.
    """
    label: dict[str, Any] = {}
    summary = None
    with suppress(InputError, OSError):
        label = read_toml(path.with_suffix(".toml"))
        stated = Summary.parse(label.get("summary"), path.name)
        summary = stated if stated.file_bytes == path.stat().st_size else None
    return Entry(path, str(label.get("name") or path.stem), str(label.get("notes", "")), summary)


def list_runs() -> list[Entry]:
    """Return the entries of all runs in the library, newest first."""
    return [read_entry(path) for path in sorted(home("runs").glob("*.mcap"), reverse=True)]


def relabel(path: Path, **changes: Any) -> Entry:
    """Change a run's `name`, `notes` or `summary`, and return its new entry."""
    entry, label = replace(read_entry(path), **changes), path.with_suffix(".toml")
    try:
        read_toml(label)
    except InputError:
        with suppress(OSError):  # a label that cannot be read may still hold somebody's notes
            label.rename(label.with_suffix(".damaged"))
    summary = {"summary": entry.summary.table()} if entry.summary else {}
    write_toml(label, {"name": entry.name, "notes": entry.notes, **summary})
    return entry


def summary_of(path: Path, run: Run, steps: list[Step]) -> Summary:
    """Return the summary of a run, with the gains and the figures of its last step."""
    last = steps[-1] if steps else None
    gains = run.gains_at(last.time_s if last else float(run.samples.time_s[-1]))
    method = gains.origin.get("method") if gains else None
    overshoots = [each["overshoot_pct"] or 0.0 for each in last.axes.values()] if last else []
    return Summary(
        file_bytes=path.stat().st_size,
        started=run.started,
        duration_s=run.samples.duration_s,
        gains=gains.law.title + (f", {method}" if method else "") if gains else "",
        steps=len(steps),
        settling_s=last.settling_s if last else None,
        overshoot_pct=max(overshoots, default=None),
    )


def add_run(run: Run, advance: Callable[[int, int], bool] = lambda _done, _total: True) -> Entry:
    """Copy an imported run into the library and return its entry, with its warnings as notes."""
    path = new_run_path()
    try:
        write_run(path, run, advance)
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    name = run.name.encode(errors="replace").decode()
    return relabel(path, name=name, notes="\n".join(run.warnings))


def remove_run(path: Path) -> Path:
    """Move a run and its label out of the library, and return the folder that now has them."""
    folder = home("runs", "removed")
    try:
        for part in (path, path.with_suffix(".toml")):
            if part.exists():
                shutil.move(part, folder / part.name)
    except OSError as error:
        raise InputError(f"cannot remove {path.name}: {error.strerror}") from error
    return folder

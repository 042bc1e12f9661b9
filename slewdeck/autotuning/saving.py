"""Writing what an autotune has found to a folder."""

from pathlib import Path

from model.base.errors import InputError
from model.base.files import check_writable
from model.base.numerals import show
from model.config.platform import write_platform
from model.laws.gains import write_gains
from records.run_files.writer import write_run
from slewdeck.autotuning.results import AutotuneResult, TrialFlight
from tuning.autotune.scoring import Score


def prepare_folder(folder: Path) -> None:
    """Make the folder, and raise InputError if it cannot be written. Call it before arming."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    check_writable(folder / "gains.toml")


def flights_of(result: AutotuneResult) -> dict[str, TrialFlight]:
    """Return every flight of the manoeuvre by its title, beginning with the one before tuning."""
    before = {"before": result.before} if result.before else {}
    return before | {f"flight {n}": trial for n, trial in enumerate(result.trials, start=1)}


def flight_rows(result: AutotuneResult) -> list[list[str]]:
    """Return a table of the flights as text, with its heading first."""

    def figures(score: Score | None) -> tuple[str, str]:
        return (show(score.itae), f"{score.worst_overshoot_pct:.1f} %") if score else ("–", "–")

    rows = [["", "ITAE predicted", "flown", "Overshoot predicted", "flown", ""]]
    for title, flight in flights_of(result).items():
        costs, overshoots = zip(figures(flight.predicted), figures(flight.flown), strict=True)
        rows.append([title.capitalize(), *costs, *overshoots, flight.outcome])
    return rows


def save_autotune(result: AutotuneResult, folder: Path) -> None:
    """Write the gains that the table is left with, its old ones, the twin and every run."""
    prepare_folder(folder)
    if result.gains:
        write_gains(folder / "gains.toml", result.gains)
    if result.before:
        write_gains(folder / "gains-before.toml", result.before.gains)
    if result.twin:
        write_platform(folder / "twin.toml", result.twin.platform)
    runs = {title: flight.run for title, flight in flights_of(result).items()}
    for title, run in ({"excitation": result.excitation} | runs).items():
        if run is not None:
            write_run(folder / f"{title.replace(' ', '-')}.mcap", run)

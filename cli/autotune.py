"""Find gains that fly better on a connected table, prove them on it, and keep them or go back."""

import argparse
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from cli.command import Report, interrupting_signals, noting_signals, positive, warn, whole
from cli.display import table
from cli.linking import add_link, linked
from hardware.connection.link import Link
from model.analysis.sizing import gains_for
from model.base.errors import InputError, JobError
from model.base.files import typed_path
from model.config.platform import Platform, load_platform
from model.laws.gains import Gains
from model.laws.paste_lines import paste_lines
from slewdeck.autotuning.procedure import USUAL_FLIGHTS, AutotuneSettings, autotune
from slewdeck.autotuning.report import flight_rows
from slewdeck.autotuning.results import AutotuneResult
from slewdeck.autotuning.saving import prepare_folder, save_autotune
from slewdeck.autotuning.table import CANCELLED
from slewdeck.autotuning.trials import NOT_PASTED
from tuning.autotune.caution import USUAL_RIPPLE_PCT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments to its parser."""
    add_link(parser)
    add = parser.add_argument
    add("--platform", metavar="BASE", required=True, help="the nearest model, with the manoeuvre")
    add("--arm", action="store_true", help="agree that the table is armed and moved")
    add(
        "--flights",
        type=whole(1),
        default=USUAL_FLIGHTS,
        metavar="N",
        help="the most flights with new gains (default: %(default)s)",
    )
    add(
        "--ripple",
        type=positive,
        default=USUAL_RIPPLE_PCT,
        metavar="PCT",
        help="the most torque that noise may cause at rest (default: %(default)g %% of the limit)",
    )
    add("--gains", metavar="F", help="the gains that the table flies, if it cannot report them")
    add("--out", type=typed_path, metavar="FOLDER", help="for the report, gains, twin and runs")


def _say(text: str) -> None:
    """Print to stderr, so that stdout has only the result."""
    if sys.stderr.isatty():
        print(text, file=sys.stderr, flush=True)


class _Pasting:
    """Shows the operator the lines to paste, with the port free, and then connects again."""

    def __init__(
        self, arguments: argparse.Namespace, base: Platform, links: ExitStack, caught: list[int]
    ) -> None:
        self._arguments, self._base, self._links, self._caught = arguments, base, links, caught
        self._has_given_up = False

    def __call__(self, link: Link, gains: Gains) -> Link:
        link.close()
        lines = paste_lines(gains, self._base.firmware, self._base.loop, "c")
        if self._has_given_up or self._caught:
            _ask(f"The firmware must have these proven gains before it flies again:\n\n{lines}")
            raise JobError(CANCELLED)
        _ask(f"Put these in the firmware, bring the table to rest, and press Enter:\n\n{lines}")
        self._has_given_up = True
        while self._confirmed():
            try:
                link = self._links.enter_context(linked(self._arguments))
            except JobError as error:
                _ask(f"{error}. Press Enter to try again.")
            else:
                self._has_given_up = False
                return link
        raise JobError(NOT_PASTED)

    def _confirmed(self) -> bool:
        """Wait for a line. Ctrl+C and SIGTERM end the wait, although elsewhere they only cancel."""
        try:
            with interrupting_signals():
                return bool(not self._caught and sys.stdin and sys.stdin.readline())
        except OSError:
            return False
        except KeyboardInterrupt:
            raise JobError(CANCELLED) from None


def _ask(text: str) -> None:
    with suppress(OSError):  # The terminal may have closed.
        print(f"\n{text}", file=sys.stderr, flush=True)


def _text(result: AutotuneResult, folder: Path | None) -> str:
    parts = [
        result.inspection and table(result.inspection.rows()),
        result.twin and f"{result.twin.source}\n{table(result.twin.held_back_rows())}",
        result.before and table(flight_rows(result)),
        "\n".join(f"- {note}" for note in result.notes),
        "" if result.failure else result.activity,
        folder and f"The report, the gains, the twin and the runs are in {folder}.",
    ]
    return "\n\n".join(part for part in parts if part)


def run(arguments: argparse.Namespace) -> Report:
    """Autotune the table, and report what it is left with."""
    if not arguments.arm:
        raise InputError("autotune arms the table and moves it, so it needs --arm")
    base = load_platform(arguments.platform)
    present = gains_for(base, arguments.gains) if arguments.gains else None
    settings = AutotuneSettings(arguments.flights, arguments.ripple, present)
    if arguments.out:
        prepare_folder(arguments.out)
    told = [""]

    def tell(result: AutotuneResult) -> None:
        if result.activity != told[-1] and result.stage != "done":
            told.append(result.activity)
            _say(f"{result.table_s:4.0f} s  {result.activity}")

    with ExitStack() as links:
        link = links.enter_context(linked(arguments))
        with noting_signals() as caught:
            paste = _Pasting(arguments, base, links, caught)
            result = autotune(
                link, base, settings, tell=tell, cancelled=lambda: caught, paste=paste
            )
    folder = arguments.out
    try:
        if folder:
            save_autotune(result, folder)
    except InputError as error:
        warn(str(error))
        folder = None
    return Report(result.summary(), _text(result, folder), result.failure)

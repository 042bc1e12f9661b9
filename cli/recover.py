"""Give STOP, and put back the proven gains that an autotune could not leave on its table."""

import argparse

from cli.command import Report, warn
from cli.linking import add_link, linked
from slewdeck.autotuning.recovery import put_right, read_note
from slewdeck.autotuning.watchdog import stand_by


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments to its parser."""
    add_link(parser)
    parser.add_argument("--watchdog", action="store_true", help=argparse.SUPPRESS)


def run(arguments: argparse.Namespace) -> Report:
    """Act on the note that an autotune of this URL has left, if there is one."""
    if arguments.watchdog:
        stand_by(arguments.url)
        return Report({})
    with linked(arguments) as link:
        if (left := read_note(link.url)) is None:
            text = f"No autotune has left anything to put right on {link.url}."
            return Report({"restored": False, "gains": None}, text)
        restored = put_right(link, left, warn)
        data = {"restored": restored, "gains": left.proven.by_axis()}
        if left.unproven and not link.abilities.takes_gains:
            failure = "this table takes no gains; autotune shows the proven ones to paste"
            return Report(data, failure=failure)
    gains = "the proven gains are back" if restored else "it has no unproven gains"
    return Report(data, f"The table is disarmed, and {gains}.")

"""List the uploads, newest first. 'slewdeck upload URL --undo N' undoes one."""

import argparse

from cli.command import Report, warn
from records.history import read_history


def add_arguments(_parser: argparse.ArgumentParser) -> None:
    """Add nothing, since this command has no arguments of its own."""


def run(_arguments: argparse.Namespace) -> Report:
    """Report the uploads, newest first."""
    uploads, problems = read_history()
    for problem in problems:
        warn(problem)
    lines = [
        f"{number:>3}  {each.when:%Y-%m-%d %H:%M:%S}  {each.outcome:<18}  {each.name} → {each.url}"
        for number, each in enumerate(uploads, start=1)
    ]
    entries = [
        {
            "when": each.when.isoformat(),
            **{key: getattr(each, key) for key in ("url", "name", "outcome", "message")},
            "gains": each.gains.table(),
            "previous": each.previous.table() if each.previous else None,
        }
        for each in uploads
    ]
    return Report({"uploads": entries}, "\n".join(lines) or "Nothing has been uploaded yet.")

"""Write gains to a platform and read every one back. If that fails, restore the old ones."""

import argparse
from pathlib import Path

from cli.command import Report, positive
from hardware.link import Link
from hardware.upload import UploadResult, upload_gains
from hardware.urls import SimulatorUrl, parse_url
from model.errors import JobError
from model.gains import Gains, read_gains
from model.numerals import DASH

_TIMEOUT_S = 5.0
_COMPILING_S = 120.0  # a simulator's first start compiles its kernel


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("url", metavar="URL", help="such as serial:///dev/ttyUSB0:115200")
    parser.add_argument("gains", metavar="GAINS", help="a gains file")
    parser.add_argument(
        "--timeout",
        type=positive,
        default=_TIMEOUT_S,
        metavar="S",
        help="how long to wait for the platform's heartbeat (default: %(default)g s)",
    )


def _changes(previous: Gains | None, held: Gains) -> list[str]:
    lines = []
    for axis, values in zip(held.axes, held.values, strict=True):
        old = previous.of(axis) if previous and previous.law is held.law else {}
        for each, value in zip(held.law.parameters, values, strict=True):
            before = each.text(old[each.name]) if old else DASH
            lines.append(f"{axis:<6}{each.name:<14}{before:>10} → {each.text(value)}")
    return lines


def run(arguments: argparse.Namespace) -> Report:
    simulated = isinstance(parse_url(arguments.url), SimulatorUrl)
    gains = read_gains(Path(arguments.gains).expanduser())
    try:
        with Link(arguments.url) as link:
            link.wait_until_present(_COMPILING_S if simulated else arguments.timeout)
            result = upload_gains(link, gains)
    except JobError as error:
        result = UploadResult(False, str(error), None, None)

    data = {
        "verified": result.verified,
        "message": result.message,
        "previous": result.previous.table() if result.previous else None,
        "held": result.held.table() if result.held else None,
    }
    if not result.verified:
        return Report(data | {"error": result.message}, failure=result.message)
    changes = _changes(result.previous, result.held) if result.held else []
    return Report(data, "\n".join([*changes, f"verified: {result.message}"]))

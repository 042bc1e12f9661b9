"""Write gains to a platform and read every one back. If that fails, restore the old ones."""

import argparse

from cli.command import Report, positive, warn, whole
from cli.linking import add_link, linked
from hardware.upload import UploadResult, upload_gains
from hardware.urls import parse_url
from model.errors import InputError, JobError
from model.files import typed_path
from model.gains import Gains, read_gains
from model.numerals import DASH
from model.platform import Platform, load_platform
from model.simulation import simulate
from records.history import add_upload, read_history


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link(parser)
    add = parser.add_argument
    add("gains", metavar="GAINS", nargs="?", help="a gains file")
    add(
        "--undo", type=whole(1), metavar="N", help="the gains before upload N of 'slewdeck history'"
    )
    add("--platform", metavar="P", help="refuse gains that are unsafe on this model")
    add("--force", action="store_true", help="upload unsafe gains, or undo at another URL")
    add(
        "--trial",
        type=positive,
        default=0.0,
        metavar="S",
        help="the old gains come back after S seconds, unless 'slewdeck gains URL --keep' is run",
    )


def _changes(previous: Gains | None, held: Gains) -> list[str]:
    lines = []
    for axis, values in zip(held.axes, held.values, strict=True):
        old = previous.of(axis) if previous and previous.law is held.law else {}
        for each, value in zip(held.law.parameters, values, strict=True):
            before = each.text(old[each.name]) if old else DASH
            lines.append(f"{axis:<6}{each.name:<14}{before:>10} → {each.text(value)}")
    return lines


def _chosen(
    arguments: argparse.Namespace, url: str, platform: Platform | None
) -> tuple[Gains, str]:
    if (arguments.gains is None) == (arguments.undo is None):
        raise InputError("give either a GAINS file or --undo N; see 'slewdeck upload --help'")
    if arguments.undo is None:
        path = typed_path(arguments.gains)
        return read_gains(path, platform.firmware_terms if platform else None), path.name
    uploads = read_history()[0][arguments.undo - 1 :]
    if not uploads or uploads[0].previous is None:
        raise InputError(f"'slewdeck history' has no upload {arguments.undo} that can be undone")
    if uploads[0].url != url and not arguments.force:
        raise InputError(
            f"upload {arguments.undo} went to {uploads[0].url}; "
            f"--force sends the gains from before it to {url} all the same"
        )
    return uploads[0].previous, f"before {uploads[0].name}"


def run(arguments: argparse.Namespace) -> Report:
    url = str(parse_url(arguments.url))
    platform = load_platform(arguments.platform) if arguments.platform else None
    gains, name = _chosen(arguments, url, platform)
    if platform and (danger := simulate(platform, gains, most_samples=1).danger):
        prediction = f"on {platform.name}, these gains will {danger}"
        if not arguments.force:
            raise InputError(f"{prediction}; --force uploads them all the same")
        warn(prediction)
    try:
        with linked(arguments) as link:
            result = upload_gains(link, gains, arguments.trial)
    except JobError as error:
        result = UploadResult(False, str(error), None, None)
    else:
        try:
            add_upload(url, name, result.outcome, result.message, gains, result.previous)
        except InputError as error:
            warn(f"the upload is not in the history: {error}")

    data = {
        "verified": result.verified,
        "outcome": result.outcome,
        "message": result.message,
        "trial_s": result.trial_s,
        "previous": result.previous.table() if result.previous else None,
        "held": result.held.table() if result.held else None,
    }
    if not result.verified:
        return Report(data | {"error": result.message}, failure=result.message)
    lines = _changes(result.previous, result.held) if result.held else []
    lines.append(f"verified: {result.message}")
    if result.trial_s:
        lines.append(f"on trial: the old gains come back in {result.trial_s:.0f} s unless kept")
    return Report(data, "\n".join(lines))

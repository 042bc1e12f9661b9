"""Write gains to a platform and read every one back. If that fails, restore the old ones."""

import argparse
import time

from cli.command import Report, positive, warn, whole
from cli.linking import add_link, linked
from hardware.connection.link import Link
from hardware.connection.upload import (
    UploadResult,
    flies,
    read_gains_in_force,
)
from hardware.transports.urls import parse_url
from model.base.errors import InputError, JobError
from model.base.files import typed_path
from model.base.numerals import DASH, show
from model.config.platform import Platform, load_platform
from model.laws.gains import Gains, read_gains
from records.history import Upload, latest_is_missing, read_history
from slewdeck.jobs import uploading

_CLOCK_SLACK_S = 1.0
_FORCE_HINT = "--force goes back to the gains from before that all the same"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments to its parser."""
    add_link(parser)
    add = parser.add_argument
    add("gains", metavar="GAINS", nargs="?", help="a gains file")
    add(
        "--undo",
        type=whole(1),
        metavar="N",
        help="restore the gains from before upload N of 'slewdeck history'",
    )
    add("--platform", metavar="P", help="refuse gains that are unsafe on this model")
    add("--force", action="store_true", help="upload unsafe gains, or undo although in doubt")
    lasting = parser.add_mutually_exclusive_group()
    lasting.add_argument("--store", action="store_true", help="keep the gains across power-off")
    lasting.add_argument(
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
) -> tuple[Gains, str, Upload | None]:
    """Return the gains to upload, their name, and any upload that they undo."""
    if (arguments.gains is None) == (arguments.undo is None):
        raise InputError("give either a GAINS file or --undo N; see 'slewdeck upload --help'")
    if arguments.undo is None:
        path = typed_path(arguments.gains)
        return read_gains(path, platform.firmware_terms if platform else None), path.name, None
    uploads = read_history()[0][arguments.undo - 1 :]
    if not uploads or uploads[0].previous is None:
        raise InputError(f"'slewdeck history' has no upload {arguments.undo} that can be undone")
    if uploads[0].url != url and not arguments.force:
        raise InputError(
            f"upload {arguments.undo} went to {uploads[0].url}; "
            f"--force sends the gains from before it to {url} all the same"
        )
    return uploads[0].previous, f"before {uploads[0].name}", uploads[0]


def _check_is_latest(link: Link, upload: Upload) -> None:
    """Raise InputError if the gains may have been changed since the history's newest upload."""
    listed = f"the newest that it lists is {upload.name}, of {upload.when:%Y-%m-%d %H:%M}"
    if latest_is_missing():
        raise InputError(f"the latest upload is missing from the history; {listed}; {_FORCE_HINT}")
    held = read_gains_in_force(link) if link.abilities.reads_back else None
    in_doubt = upload.outcome == "failed"  # A failed upload may have left a mixture of gains.
    if held and not (in_doubt or flies(held, upload.gains) or flies(held, upload.previous)):
        raise InputError(
            f"the platform's gains have changed since the history ends; {listed}; {_FORCE_HINT}"
        )


def _restarted_on_opening(link: Link, opened_at: float) -> bool:
    """Return whether the platform's clock began after its serial port was opened."""
    uptime_s = link.status.time_s
    if not link.url.startswith("serial") or link.dialect or uptime_s is None:
        return False
    return uptime_s < time.monotonic() - opened_at + _CLOCK_SLACK_S


def _check_is_safe(expected: uploading.UploadPrediction, *, force: bool) -> None:
    """Raise InputError if the model predicts a danger, or with `force` only warn of it."""
    if expected.danger and not force:
        raise InputError(f"{expected.danger}; --force uploads them all the same")
    if expected.danger:
        warn(expected.danger)


def _warn_unlisted(why: str) -> None:
    warn(f"the upload is not in the history, so --undo cannot take it back: {why}")


def run(arguments: argparse.Namespace) -> Report:
    """Upload the gains, and report each change. It is a failure unless they were verified."""
    url = str(parse_url(arguments.url))
    platform = load_platform(arguments.platform) if arguments.platform else None
    gains, name, undone = _chosen(arguments, url, platform)
    expected = uploading.predict_upload(platform, gains) if platform else None
    if expected and not expected.flights[-1].stable and not arguments.force:
        _check_is_safe(expected, force=False)  # no state of the table could make them safe
    opened_at = time.monotonic()
    try:
        with linked(arguments) as link:
            if undone and arguments.undo == 1 and not arguments.force:
                _check_is_latest(link, undone)
            if platform:
                expected = uploading.predict_upload(platform, gains, link, compare=True)
                _check_is_safe(expected, force=arguments.force)
            result = uploading.upload(
                link,
                gains,
                name,
                trial_s=arguments.trial,
                store=arguments.store,
                unlisted=_warn_unlisted,
                url=url,
            )
            if result.verified and not arguments.store and _restarted_on_opening(link, opened_at):
                warn(
                    "the platform restarted when its port was opened, so the next connection "
                    "will lose these gains; upload them with --store"
                )
    except JobError as error:
        result = UploadResult(False, str(error), None, None)

    data = {
        "verified": result.verified,
        "stored": result.stored,
        "outcome": result.outcome,
        "message": result.message,
        "trial_s": result.trial_s,
        "previous": result.previous.table() if result.previous else None,
        "held": result.held.table() if result.held else None,
        "predicted": expected
        and expected.flights[-1].summary() | {"starts_from": expected.starts_from},
    }
    if not uploading.succeeded(result, store=arguments.store):
        return Report(data | {"error": result.message}, failure=result.message)
    lines = _changes(result.previous, result.held) if result.held else []
    if expected:
        costs = " → ".join(show(each.costs["itae"]) for each in expected.flights)
        lines.append(f"predicted: ITAE {costs}. {expected.starts_from}")
    lines.append(f"verified: {result.message}")
    if result.stored:
        lines.append("stored: the platform keeps these gains across power-off")
    if result.trial_s:
        lines.append(f"on trial: the old gains come back in {result.trial_s:.0f} s unless kept")
    return Report(data, "\n".join(lines))

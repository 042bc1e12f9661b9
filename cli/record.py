"""Record a platform's telemetry, events and gains to an MCAP file. Ctrl+C ends it."""

import argparse
import math
import time
from collections.abc import Callable

from cli.command import Report, noting_signals, output_path, positive, spare_inputs, warn
from cli.linking import add_link, linked
from hardware.link import Link
from model.errors import InputError, JobError
from model.laws import LAWS
from model.manoeuvre import Manoeuvre
from model.platform import Platform, load_platform
from model.sizing import starting_gains
from model.telemetry import Event
from records.recorder import Recorder
from tuning.identification.excitation import excitation

_POLL_S = 0.02
_ARMING_S = 3.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link(parser)
    add = parser.add_argument
    add("--out", type=output_path, metavar="F", required=True, help="the run, as F.mcap")
    add("--seconds", type=positive, metavar="S", help="of the wall clock (default: until Ctrl+C)")
    add("--platform", metavar="P", help="its model: kept in the run, and used for the guards")
    add(
        "--fly",
        choices=("manoeuvre", "excitation"),
        help="fly the platform's manoeuvre, or one for 'identify', and end with it",
    )
    add("--arm", action="store_true", help="arm first, and give STOP however it ends")


def _flight(
    arguments: argparse.Namespace, link: Link, platform: Platform | None
) -> Manoeuvre | None:
    """The built-in simulator flies unasked, as it does in the window."""
    if platform is None or not (arguments.fly or link.simulated):
        return None
    if arguments.fly != "excitation":
        return platform.manoeuvre
    law = LAWS["rate"] if link.tracks_rate else link.abilities.only_law
    return excitation(platform, link.gains or starting_gains(platform, law))


def _wait_for(holds: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not holds() and time.monotonic() < deadline:
        time.sleep(_POLL_S)
    return bool(holds())


def _tell(link: Link, told: set[Event]) -> None:
    for event in link.events()[-20:]:
        if event.kind in ("warning", "gap", "reboot") and event not in told:
            told.add(event)
            warn(event.text)


def _begin(
    arguments: argparse.Namespace, link: Link, manoeuvre: Manoeuvre | None, caught: list[int]
) -> None:
    """Nothing is set going once the operator has asked to end."""
    if arguments.arm and not caught:
        link.arm()
        if not _wait_for(lambda: caught or link.status.armed, _ARMING_S):
            raise JobError("the platform did not arm")
    if manoeuvre and not caught:
        link.run_manoeuvre(manoeuvre, exact_start=arguments.fly != "excitation")


def _watch(
    arguments: argparse.Namespace,
    link: Link,
    recorder: Recorder,
    caught: list[int],
    told: set[Event],
) -> str:
    """Until it is time to end. Returns what went wrong, if anything."""

    def ended() -> bool:
        _tell(link, told)
        flown = arguments.fly and link.manoeuvre and not link.manoeuvre.running
        return bool(caught or recorder.problem or (flown and not arguments.seconds))

    _wait_for(ended, arguments.seconds or math.inf)
    phase = link.manoeuvre.phase if link.manoeuvre else None
    cut = arguments.fly and (phase == "cancelled" or (caught and phase != "done"))
    return "the manoeuvre was cut short; the run holds what was flown" if cut else ""


def run(arguments: argparse.Namespace) -> Report:
    spare_inputs(arguments.out, arguments.platform, arguments.profile, arguments.key_file)
    platform = load_platform(arguments.platform) if arguments.platform else None
    told: set[Event] = set()
    with linked(arguments) as link, noting_signals() as caught:
        platform = platform or link.simulated
        if arguments.fly and platform is None:
            raise InputError("--fly needs --platform, which says what to fly")
        link.guard(platform)
        if arguments.fly or link.simulated:  # so that the run says which gains flew
            _wait_for(lambda: caught or link.gains or not link.abilities.reads_back, _ARMING_S)
        if manoeuvre := _flight(arguments, link, platform):
            link.check_manoeuvre(manoeuvre)
        recorder = Recorder(arguments.out, link.url, platform, link.gains)
        link.subscribe(recorder.take)
        try:
            _begin(arguments, link, manoeuvre, caught)
            failure = _watch(arguments, link, recorder, caught, told)
        finally:
            if arguments.arm:
                link.stop()
            link.close()
            recorder.close()
            _tell(link, told)
    failure = recorder.problem or failure or ("" if recorder.samples else "no samples arrived")
    if link.status.stopping:
        failure = "; ".join(filter(None, ("the platform may still be armed", failure)))
    data = {"path": str(arguments.out), "samples": recorder.samples}
    return Report(data, f"recorded {recorder.samples:,} samples to {arguments.out}", failure)

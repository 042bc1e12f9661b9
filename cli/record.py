"""Record a platform's telemetry, events and gains to an MCAP file. Ctrl+C ends it."""

import argparse
import math
import shutil
from contextlib import ExitStack
from typing import Any

from cli.command import Report, noting_signals, output_path, positive, spare_inputs, warn
from cli.linking import add_link, linked
from hardware.connection.link import Link
from hardware.safety.rules import MAY_BE_ARMED, arm_and_wait, stopping_afterwards, wait_for
from hardware.safety.signs.check import check_signs
from hardware.safety.signs.report import SignReport
from model.analysis.sizing import starting_gains
from model.base.errors import InputError, JobError
from model.config.manoeuvre import Manoeuvre
from model.config.platform import Platform, load_platform
from model.laws import LAWS
from model.timeseries.events import Event
from records.recorder import Recorder
from tuning.identification.excitation import excitation

_GAINS_S, _DISK_S = 3.0, 10.0
_LEAST_FREE_BYTES = 1 << 20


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
    add(
        "--check-signs",
        action="store_true",
        help="first turn each axis by a few degrees, to find a reversed motor, gyro or encoder",
    )


def _flight(
    arguments: argparse.Namespace, link: Link, platform: Platform | None
) -> Manoeuvre | None:
    """The built-in simulator flies unasked, as it does in the window."""
    if platform is None or not (arguments.fly or (link.simulated and not arguments.check_signs)):
        return None
    if arguments.fly != "excitation":
        return platform.manoeuvre
    law = LAWS["rate"] if link.tracks_rate else link.abilities.only_law
    return excitation(platform, link.gains or starting_gains(platform, law))


def _tell(link: Link, told: set[Event]) -> None:
    for event in link.events()[-20:]:
        if event.kind in ("warning", "gap", "reboot") and event not in told:
            told.add(event)
            warn(event.text)


def _check_the_disk(recorder: Recorder) -> None:
    if not recorder.wait_until_begun(_DISK_S):
        problem = recorder.problem or f"the disk of {recorder.path} does not answer"
    elif recorder.path.is_file() and shutil.disk_usage(recorder.path).free < _LEAST_FREE_BYTES:
        problem = f"the disk of {recorder.path} has less than 1 MB free"
    else:
        return
    raise JobError(f"{problem}; nothing was armed or flown")


def _begin(
    arguments: argparse.Namespace,
    link: Link,
    platform: Platform | None,
    manoeuvre: Manoeuvre | None,
    caught: list[int],
) -> SignReport | None:
    """Nothing is set going once the operator has asked to end."""
    signs = None
    if arguments.check_signs:
        signs = check_signs(link, platform, cancelled=lambda: caught, stay_armed=True)
        if not signs.passed:
            return signs
    elif arguments.arm and not caught:
        arm_and_wait(link, lambda: caught)
    if manoeuvre and not caught:
        link.run_manoeuvre(manoeuvre, exact_start=arguments.fly != "excitation")
    return signs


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

    wait_for(ended, arguments.seconds or math.inf)
    phase = link.manoeuvre.phase if link.manoeuvre else None
    cut = arguments.fly and (phase == "cancelled" or (caught and phase != "done"))
    return "the manoeuvre was cut short; the run holds what was flown" if cut else ""


def run(arguments: argparse.Namespace) -> Report:
    spare_inputs(arguments.out, arguments.platform, arguments.profile, arguments.key_file)
    if arguments.check_signs and not arguments.arm:
        raise InputError("--check-signs arms the table and turns it, so it needs --arm too")
    platform = load_platform(arguments.platform) if arguments.platform else None
    told: set[Event] = set()
    with linked(arguments) as link, noting_signals() as caught:
        platform = platform or link.simulated
        if arguments.fly and platform is None:
            raise InputError("--fly needs --platform, which says what to fly")
        link.guard(platform)
        if arguments.fly or link.simulated:  # so that the run says which gains flew
            wait_for(lambda: caught or link.gains or not link.abilities.reads_back, _GAINS_S)
        if manoeuvre := _flight(arguments, link, platform):
            link.check_manoeuvre(manoeuvre)
        recorder = Recorder(arguments.out, link.url, platform, link.gains)
        link.subscribe(recorder.take)
        with ExitStack() as ending:  # in reverse order
            ending.callback(_tell, link, told)
            ending.callback(recorder.close)
            ending.callback(link.close)
            if arguments.arm or manoeuvre:
                _check_the_disk(recorder)
            if arguments.arm:
                ending.enter_context(stopping_afterwards(link))
            signs = _begin(arguments, link, platform, manoeuvre, caught)
            failure = "; ".join(signs.faults) if signs else ""
            if not failure and (arguments.fly or arguments.seconds or not signs):
                failure = _watch(arguments, link, recorder, caught, told)
    failure = recorder.problem or failure or ("" if recorder.samples else "no samples arrived")
    if link.status.stopping:
        failure = "; ".join(filter(None, (MAY_BE_ARMED, failure)))
    data: dict[str, Any] = {"path": str(arguments.out), "samples": recorder.samples}
    text = f"recorded {recorder.samples:,} samples to {arguments.out}"
    if signs:
        data["signs"], text = signs.table(), f"{signs.text}\n{text}"
    return Report(data, text, failure)

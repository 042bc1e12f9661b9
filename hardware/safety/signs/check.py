"""Checking a table's signs over a live link."""

import threading
from collections.abc import Callable, Sequence
from functools import partial

from hardware.connection.link import Link
from hardware.safety.rules import stop_and_wait, wait_for
from hardware.safety.signs.procedure import SignCheck
from hardware.safety.signs.report import SignReport
from model.base.errors import InputError, JobError, SlewdeckError
from model.base.samples import Samples
from model.config.platform import Platform
from model.timeseries.events import Event

_STALL_S = 4.0  # of the wall clock, for a table whose own clock stands still
_GAINS_S, _BATCH_S = 3.0, 0.5
_CUT_SHORT = "the check of the signs was cut short"


def _let_earlier_events_pass(link: Link) -> None:
    """Wait for the link's next batch, so that a STOP from before the check cannot cut it short."""
    passed = threading.Event()

    def note(_samples: Samples, _events: Sequence[Event]) -> None:
        passed.set()

    link.subscribe(note)
    passed.wait(_BATCH_S)
    link.unsubscribe(note)


def check_signs(
    link: Link,
    platform: Platform | None = None,
    *,
    cancelled: Callable[[], object] = lambda: False,
    stay_armed: bool = False,
    catches: bool = False,
) -> SignReport:
    """Arm a resting table, turn each free axis by a few degrees, and report on its signs.

    It blocks, so call it from a worker thread. It ends with STOP, unless the table passes and is
    to `stay_armed`. If it `catches`, it also arms a table that is moving. It raises JobError if it
    is `cancelled`, if anyone gives STOP or if the link is lost, and InputError for a table that
    cannot be aimed and stopped.
    """
    abilities = link.abilities
    if not (abilities.stops and (abilities.aims or abilities.aims_rates)):
        raise InputError("checking the signs needs a profile with commands for a target and a stop")
    # The law in force says which kind of target the table follows.
    wait_for(lambda: link.gains or not abilities.reads_back or cancelled(), _GAINS_S)
    _let_earlier_events_pass(link)
    if cancelled():
        raise JobError(_CUT_SHORT)
    check, errors = SignCheck(link, platform, catches=catches), list[SlewdeckError]()

    def take(samples: Samples, events: Sequence[Event]) -> None:
        try:
            if errors or check.report:
                return
            if cancelled() or any(event.kind in ("stop", "reboot") for event in events):
                raise JobError(_CUT_SHORT)
            check.take(samples, armed=link.status.armed or not abilities.arms)
        except SlewdeckError as error:
            errors.append(error)

    def went_on(seen_s: float) -> object:
        return check.time_s != seen_s or check.report or errors or cancelled()

    link.subscribe(take)  # on the link's thread, it keeps up with a table that is simulated fast
    try:
        while not (check.report or errors):
            if not wait_for(partial(went_on, check.time_s), _STALL_S):
                raise JobError(f"no newer sample has come for {_STALL_S:g} s")
            if cancelled():
                raise JobError(_CUT_SHORT)
    finally:
        errors.append(JobError("the check of the signs has ended"))
        link.unsubscribe(take)
        if not (stay_armed and check.report and check.report.passed):
            stop_and_wait(link)
    if check.report is None:
        raise errors[0]
    return check.report

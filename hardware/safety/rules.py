"""The rules for arming a table and for leaving it, which every caller of a link shares."""

import signal
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from hardware.connection.link import Link
from hardware.session.health import LinkStatus
from model.base.errors import JobError

MAY_BE_ARMED = "the platform may still be armed"
_UNCONFIRMED = f"STOP has not been confirmed, so {MAY_BE_ARMED}; use its own switch"
_POLL_S = 0.02
_ARMING_S = 3.0
_CONFIRMING_S = 4.0


def wait_for(holds: Callable[[], object], seconds: float) -> bool:
    """Block until a condition holds, and return whether it did within so many seconds."""
    deadline = time.monotonic() + seconds
    while not holds() and time.monotonic() < deadline:
        time.sleep(_POLL_S)
    return bool(holds())


def arm_and_wait(link: Link, cancelled: Callable[[], object] = lambda: False) -> None:
    """Arm the platform, and block until it shows that or the operator has `cancelled`.

    If it does not arm, this gives STOP and raises JobError.
    """
    if cancelled():
        return
    link.arm()
    if not wait_for(lambda: cancelled() or link.status.armed, _ARMING_S):
        link.stop()
        raise JobError("the platform did not arm")


def stop_and_wait(link: Link) -> bool:
    """Give STOP, and return whether it is confirmed within 4 s. If not, it is still repeated."""
    link.stop()
    return wait_for(lambda: not link.status.stopping, _CONFIRMING_S) and not link.status.armed


def stop_or_raise(link: Link) -> None:
    """Give STOP, and raise JobError if the platform does not confirm it within four seconds.

    If its profile has no way to stop it or to confirm that, this gives a Python warning instead.
    """
    if not link.abilities.stops:
        warnings.warn(
            "this profile has no stop command; use the platform's own switch", stacklevel=2
        )
    elif not stop_and_wait(link):
        raise JobError(_UNCONFIRMED)
    elif not link.abilities.confirms_stop:
        warnings.warn("STOP was sent, but this platform cannot confirm it", stacklevel=2)


def unconfirmed_stop(status: LinkStatus) -> str:
    """Return a warning if STOP has been given and not confirmed, or else nothing."""
    return MAY_BE_ARMED if status.stopping else ""


@contextmanager
def stopping_afterwards(link: Link) -> Iterator[None]:
    """Give STOP however this block ends. Closing the link then waits for its confirmation."""
    try:
        yield
    finally:
        link.stop()


@contextmanager
def stopping_if_interrupted(link: Link) -> Iterator[None]:
    """Give STOP if Ctrl+C ends this block."""
    try:
        yield
    except KeyboardInterrupt:
        link.stop()
        raise


def as_at_ctrl_c() -> None:
    """Do what Ctrl+C does, so that a `kill` leaves no table armed and no upload half done."""
    handler = signal.getsignal(signal.SIGINT)
    (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, None)


def reason_to_stay(status: LinkStatus) -> str:
    """Return the warning for an operator who would leave this table, or "" if it is safe."""
    if status.simulator or status.vehicle:
        return ""
    if status.stopping:
        return _UNCONFIRMED
    if status.armed and not status.present:
        return "the platform was armed when it was last heard; use its own switch"
    if status.may_be_armed and not status.armed:
        return "the platform has been told to arm, and may have done so"
    return "the platform is armed, and would fly on unwatched" if status.armed else ""


def stop_is_in_doubt(status: LinkStatus, *, unseen: bool, built_in: bool) -> bool:
    """Return whether a table has been given a STOP that nobody has confirmed.

    A STOP is `unseen` if the table cannot confirm it and the operator has not vouched for it. A
    `built_in` simulator that has not started is no table, and neither is another kind of vehicle.
    """
    no_table = status.vehicle or (built_in and not status.present)
    return (status.stopping or unseen) and not no_table


def warning_on_leaving(link: Link, *, unseen: bool) -> str:
    """Return a warning if this closed link may have left hardware armed, or else nothing."""
    status = link.status
    if not (status.may_be_armed or status.armed or unseen):
        return ""
    reason = reason_to_stay(replace(status, stopping=True))
    return reason and f"{link.url} was left, but {reason}"

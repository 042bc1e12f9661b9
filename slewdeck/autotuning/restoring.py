"""Giving STOP and putting gains back over a link that may be failing."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from hardware.connection.link import Link
from hardware.connection.upload import end_trial, flies, read_gains_in_force
from hardware.mavlink.protocol import HOLD, LINK_LOSS, TRIAL
from hardware.safety.rules import MAY_BE_ARMED, stop_and_wait, wait_for
from hardware.session.parameters import Parameters
from model.base.errors import JobError
from model.base.samples import Samples
from model.laws.gains import Gains
from model.timeseries.events import Event
from slewdeck.jobs.uploading import upload, was_interrupted

_SHORTEST_GAP_S, _GAP_INTERVALS = 0.5, 5
_NEXT_SAMPLE_S, _RETRY_S = 1.5, 0.2  # of the wall clock


def has_gap(samples: Samples) -> bool:
    """Return whether the samples stop for half a second and five of their intervals, or longer."""
    steps = np.diff(samples.time_s)
    return bool(
        len(steps) and steps.max() > max(_SHORTEST_GAP_S, _GAP_INTERVALS * np.median(steps))
    )


def persistently(link: Link, action: Callable[[], object], seconds: float) -> None:
    """Repeat an action that raises JobError, for so many seconds while the link is open."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            action()
        except JobError:
            if link.closed or time.monotonic() > deadline:
                raise
            time.sleep(_RETRY_S)
        else:
            return


def _next_sample_s(link: Link) -> float:
    seen_s = link.status.time_s
    if not wait_for(lambda: link.status.time_s != seen_s, _NEXT_SAMPLE_S):
        raise JobError("the table is not heard")
    return link.status.time_s or 0.0


@contextmanager
def _heard_throughout(link: Link) -> Iterator[None]:
    """Raise JobError unless samples come throughout. Nothing else shows that a line got through."""
    began_s = _next_sample_s(link)
    yield
    ended_s = _next_sample_s(link)
    wait_for(lambda: len(link.since(ended_s)), _NEXT_SAMPLE_S)
    if has_gap(link.since(began_s)):
        raise JobError("the link was interrupted")


def last_stop(link: Link) -> Event | None:
    """Return the event of the latest STOP on a link, if there has been one."""
    return next((event for event in reversed(link.events()) if event.kind == "stop"), None)


def stop_surely(link: Link) -> None:
    """Give STOP, and raise JobError unless it is confirmed, or else sent over a sound link."""
    earlier = last_stop(link)
    if link.abilities.confirms_stop:
        stopped = stop_and_wait(link)
    else:
        with _heard_throughout(link):
            stopped = stop_and_wait(link)
    if not stopped:
        raise JobError(MAY_BE_ARMED)
    # Its event is awaited, so that it is not taken for the operator's STOP afterwards.
    wait_for(lambda: link.closed or last_stop(link) is not earlier, _NEXT_SAMPLE_S)


def has_trials(link: Link) -> bool:
    """Return whether a table takes gains on trial, and goes back by itself when that runs out."""
    return TRIAL in link.parameters and HOLD in link.parameters


def send(
    link: Link, gains: Gains, name: str, note: Callable[[str], object], trial_s: float = 0.0
) -> None:
    """Upload gains, or raise JobError. `note` is told if they cannot be listed in the history."""

    def attempt() -> None:
        result = upload(link, gains, name, trial_s=trial_s, unlisted=note)
        if was_interrupted(result):
            raise KeyboardInterrupt(result.message)
        if not (result.verified or result.blind):
            raise JobError(f"the upload failed: {result.message}")

    if link.abilities.reads_back:
        attempt()
    else:
        with _heard_throughout(link):
            attempt()


def restore(link: Link, proven: Gains, note: Callable[[str], object]) -> None:
    """End any trial, and make the table fly the proven gains. Raises JobError."""
    if has_trials(link):
        with suppress(JobError):  # There is no trial to end if it has ended already.
            end_trial(link, keep=False)
    if not (link.abilities.reads_back and flies(read_gains_in_force(link), proven)):
        send(link, proven, "autotune, going back", note)


def write_link_loss(link: Link, seconds: float) -> None:
    """Set the time after which the table disarms without a station. Raises JobError."""
    with link.conversation() as requester:
        Parameters(requester).write(LINK_LOSS, seconds)

"""Keeping track of the gains that a platform flies, by reading them again when in doubt."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hardware.connection.parameter_replies import ParameterReplies
from hardware.mavlink.protocol import LAW, TRIAL, as_float32, wire_values
from hardware.session.parameters import (
    NoAnswer,
    ParameterRequester,
    Parameters,
    Reading,
    gains_in_force,
)
from hardware.session.session import Session
from model.base.errors import JobError
from model.laws.gains import Gains

_REREAD_S = 5.0
# A vehicle may send heartbeats before its parameters exist. One built on MAVSDK cannot add any
# once they have been listed, so the first reading waits this long.
_START_UP_S = 0.3
_MOST_NAMES = 5000
_TRIAL_SLACK_S = 1.0  # by which the platform's count may be ahead of the station's
_RAN_OUT = "the trial ran out, and the previous gains are back"
_RAN_OUT_UNSEEN = "the trial ran out; the previous gains should be back, but cannot be read"
_ENDED_EARLY = "the trial was ended early, by a restart or another station; its gains were not kept"


class GainsWatch:
    """Reads a platform's gains on a thread of its own whenever they may have changed.

    That is when the platform appears or restarts, when a trial ends, and when another station
    writes a gain. It also lets only one thread at a time ask about parameters.
    """

    def __init__(
        self, mailbox: ParameterReplies, state: threading.RLock, endpoint: Callable[[], Session]
    ):
        """Start the thread. `endpoint` returns the session, and `state` is the lock on it."""
        self._replies, self._state, self._session = mailbox, state, endpoint
        self.values: dict[str, float] = {}  # every parameter, as last heard
        self._trial_ends_at: float | None = None
        self._trial: tuple[Gains, float] | None = None  # last seen on trial, and when that ends
        self.trial_notice = ""  # how the last trial ended, unless this station ended it
        self._in_doubt, self._closing = threading.Event(), threading.Event()
        self._conversing = threading.Lock()
        self._thread = threading.Thread(target=self._run, name="link gains", daemon=True)
        self._thread.start()

    def close(self, why: str) -> None:
        """End the thread. A request that is waiting raises JobError with the text `why`."""
        self._closing.set()
        self._in_doubt.set()
        self._replies.shut(why)
        self._thread.join()

    def doubt(self) -> None:
        """Have the gains read again soon, since they may have changed."""
        self._in_doubt.set()

    @property
    def trial_left_s(self) -> float | None:
        """The time [s] until the previous gains come back, or None if there is no trial."""
        ends_at = self._trial_ends_at
        return None if ends_at is None else max(ends_at - time.monotonic(), 0.0)

    @contextmanager
    def conversation(self) -> Iterator[ParameterRequester]:
        """Wait until no other thread asks about parameters, and yield the requester."""
        with self._conversing:
            yield self._replies

    def note(self, gains: Gains | None, trial_s: float = 0.0) -> None:
        """Note the gains in force, or None if unknown, and the time [s] left of their trial."""
        if gains is not None:
            self.trial_notice = ""
        self._set(gains, trial_s)

    def _set(self, gains: Gains | None, trial_s: float = 0.0) -> None:
        with self._state:
            self._session().note_gains(gains)
        self._trial_ends_at = ends_at = time.monotonic() + trial_s if trial_s else None
        if gains is not None:
            self._trial = (gains, ends_at) if ends_at else None

    def _find(self, gains: Gains | None, trial_s: float = 0.0) -> None:
        """Note what a reading found, and warn if a trial has ended without its gains being kept."""
        notice = ""
        if self._trial and not trial_s:
            tried, ends_at = self._trial
            due = time.monotonic() > ends_at - _TRIAL_SLACK_S
            if gains is None:
                notice = _RAN_OUT_UNSEEN if due else ""
            elif gains != tried:
                notice = _RAN_OUT if due else _ENDED_EARLY
        if notice and notice != self.trial_notice:
            with self._state:
                self._session().warn(notice)
        if notice or (gains and (self._trial or trial_s)):
            self.trial_notice = notice
        self._set(gains, trial_s)

    def hear(self, reading: Reading) -> None:
        """Take a parameter from the platform, and reread the gains if it contradicts them."""
        self._replies.post(reading)
        if reading.name in self.values or len(self.values) < _MOST_NAMES:
            self.values[reading.name] = reading.value
        if (gains := self._session().gains) and not self._conversing.locked():
            known = (wire_values(gains) | {LAW: gains.law.code}).get(reading.name)
            if known is not None and as_float32(known) != reading.value:
                self.doubt()  # another station has written one
            elif reading.name == TRIAL and bool(reading.value) != bool(self._trial_ends_at):
                self.doubt()

    def _run(self) -> None:
        complaint, retry_at = "", None
        while not self._closing.is_set():
            due = min(filter(None, (retry_at, self._trial_ends_at)), default=None)
            if not self._in_doubt.wait(0.25) and (due is None or time.monotonic() < due):
                continue
            self._closing.wait(0.0 if self._session().simulator else _START_UP_S)
            self._in_doubt.clear()
            retry_at = None
            if not self._session().abilities.reads_back:
                continue
            with self.conversation() as requester:
                try:
                    parameters = Parameters(requester)
                    parameters.await_no_hold()
                    self._find(gains_in_force(parameters), parameters.get(TRIAL) or 0.0)
                    complaint = ""
                except JobError as error:
                    if self._closing.is_set():
                        return
                    with self._state:
                        if str(error) != complaint and self._session().present:
                            self._session().warn(f"the gains in force are not known: {error}")
                    self._find(None)
                    complaint = str(error)
                    if isinstance(error, NoAnswer):
                        retry_at = time.monotonic() + _REREAD_S

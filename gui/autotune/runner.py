"""Running an autotune on a job's thread, and bringing its news to the window's."""

import queue
import threading
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from gui.autotune.simulator import SimulatorMinder
from gui.jobs import Job
from gui.station import Station
from hardware.connection.link import Link
from model.base.errors import JobError
from model.laws.gains import Gains
from slewdeck.autotuning.procedure import AutotuneSettings, autotune
from slewdeck.autotuning.results import AutotuneResult
from slewdeck.autotuning.table import CANCELLED
from slewdeck.autotuning.trials import NOT_PASTED
from slewdeck.jobs.connecting import USUAL_TIMEOUT_S, open_link

_POLL_S = 0.05


class AutotuneRunner(QObject):
    """One autotune of the station's table at a time. `result` is its latest state."""

    changed = Signal()  # it has begun or ended, or `result` is new
    refused = Signal(str)  # why it could not begin or go on
    paste_wanted = Signal(object, bool)  # the gains, and whether they are the proven ones
    paste_ended = Signal()
    _told = Signal(object)
    _paste_asked = Signal(object, bool)

    def __init__(self, parent: QObject, station: Station) -> None:
        super().__init__(parent)
        self._station = station
        self.result: AutotuneResult | None = None
        self.link: Link | None = None  # the one that it runs on, or last ran on
        self._cancelled = threading.Event()
        self._answers: queue.SimpleQueue[Link | None] = queue.SimpleQueue()
        self._pasting = False
        self._told_s: float | None = None  # when the result came, on the link's own clock
        self._told.connect(self._take)
        self._paste_asked.connect(self._free_the_port)

    @property
    def is_ending(self) -> bool:
        """Whether the operator has cancelled it, or has given STOP."""
        return self._cancelled.is_set() or self._station.stop_given.is_set()

    @property
    def table_s(self) -> float:
        """The time since it began on the table's clock, which runs on between results."""
        if self.result is None:
            return 0.0
        now_s = self.link.status.time_s if self.link and self._station.autotuning else None
        since_s = 0.0 if now_s is None or self._told_s is None else max(now_s - self._told_s, 0.0)
        return self.result.table_s + since_s

    def start(self, settings: AutotuneSettings) -> None:
        """Begin to autotune the table as the modelled platform. Raises JobError if it is busy."""
        station = self._station
        link, base = station.link_to_fly(), station.platform
        if busy := [job.title for job in station.jobs.running if job.urgent]:
            raise JobError(f"“{busy[0]}” is under way; wait for that to end")
        if station.replay is not None:
            station.show_replay(None)
        link.cancel_manoeuvre()
        self.link, self.result, self._told_s = link, AutotuneResult(base), None
        self._cancelled.clear()
        station.stop_given.clear()
        latest, minder = [self.result], SimulatorMinder(link)

        def tell(result: AutotuneResult) -> None:
            latest[0] = result
            minder.follow(result)
            if result.stage != "done":
                self._told.emit(result)

        def work(job: Job) -> AutotuneResult:
            def cancelled() -> bool:
                found = latest[0].inspection, latest[0].excitation, latest[0].before
                done = sum(each is not None for each in found) + len(latest[0].trials)
                goes_on = job.advance(done, len(found) + settings.flights)
                return self.is_ending or not goes_on

            def paste(_link: Link, gains: Gains) -> Link:
                return self._await_paste(job, gains, proven=gains == latest[0].gains)

            try:
                minder.begin()
                return autotune(link, base, settings, tell=tell, cancelled=cancelled, paste=paste)
            finally:
                minder.end()

        station.autotune = station.jobs.start(
            "Autotuning", work, self._finish, self._fail, urgent=True
        )
        self.changed.emit()

    def cancel(self) -> None:
        """End the autotune. It disarms the table and puts the proven gains back first."""
        self._cancelled.set()
        self.changed.emit()

    def _take(self, result: AutotuneResult) -> None:
        if result.signs and not (self.result and self.result.signs):
            self._station.signs_checked.emit(result.signs)
        self.result, self._told_s = result, self.link.status.time_s if self.link else None
        self.changed.emit()

    def _finish(self, result: AutotuneResult) -> None:
        if self._station.stop_given.is_set() and not self._cancelled.is_set():
            failure = result.failure.replace(CANCELLED, "STOP was given")
            result = replace(result, failure=failure)
        self._end_paste()
        self._take(result)
        self._station.uploaded.emit()
        message = f"The autotune has ended: {result.failure}" if result.failure else result.activity
        self._station.tell(message, "warning" if result.failure else "good")

    def _fail(self, why: str) -> None:
        if self.result and not self.result.activity:
            self.result = None  # Nothing has moved.
        elif self.result:
            self.result = replace(self.result, stage="done", failure=why)
        self._end_paste()
        self.changed.emit()
        self.refused.emit(why)

    def _await_paste(self, job: Job, gains: Gains, *, proven: bool) -> Link:
        """Block the job until the gains are pasted, and return the new link. Raises JobError.

        The way back to the proven gains is offered even after Cancel or STOP.
        """
        answers = self._answers = queue.SimpleQueue()
        self._paste_asked.emit(gains, proven)
        while job.advance(0, 0) and (proven or not self.is_ending):
            try:
                link = answers.get(timeout=_POLL_S)
            except queue.Empty:
                continue
            if link is not None:
                return link
            break
        raise JobError(CANCELLED if self.is_ending and not proven else NOT_PASTED)

    def _free_the_port(self, gains: Gains, proven: bool) -> None:
        if self._station.autotuning:
            self._end_paste()  # A cancelled request may still be open.
            self._pasting, self._told_s = True, None
            self._station.disconnect_link()
            self.paste_wanted.emit(gains, proven)

    def confirm_paste(self) -> None:
        """Connect again and carry on. If the table does not answer, `refused` says why."""
        station, old, answers = self._station, self.link, self._answers
        assert old is not None

        def opened(link: Link) -> None:
            if not (self._pasting and answers is self._answers):
                link.close()
                return
            self.link = link
            self._end_paste()
            station.adopt(link)
            if self.result and self.result.signs:  # It is the same table, so they still hold.
                station.signs_checked.emit(self.result.signs)
            answers.put(link)

        def work(job: Job) -> Link:
            link = open_link(old.url, old.dialect, "", USUAL_TIMEOUT_S)
            if not job.advance(0, 0):
                link.close()
            return link

        station.jobs.start(f"Opening {old.url}", work, opened, self.refused.emit, urgent=True)

    def give_up_paste(self) -> None:
        """End the autotune without the lines that it waits for."""
        if self._pasting:
            self._pasting = False
            self._answers.put(None)

    def _end_paste(self) -> None:
        self._pasting = False
        self.paste_ended.emit()

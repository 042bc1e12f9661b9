"""Writing a run to a file as it happens, on a thread of its own."""

import contextlib
import os
import queue
import threading
from collections.abc import Sequence
from pathlib import Path

from model.base.errors import InputError
from model.base.samples import Samples
from model.config.platform import Platform
from model.laws.gains import Gains
from model.timeseries.events import Event
from records.history import with_origin
from records.run_files.writer import RunWriter

_FLUSH_S = 0.25
_MOST_WAITING = 50_000  # batches, or some minutes' worth: a disk that hangs must not fill memory


class Recorder:
    """Writes a link's samples and events to an MCAP file, four times a second.

    Subscribe `take` to the link. If writing fails, `problem` says why.
    """

    def __init__(self, path: Path, source: str, platform: Platform | None, gains: Gains | None):
        self.path, self.problem, self.samples = path, "", 0
        try:
            self._file = path.open("wb")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error
        self._waiting: queue.SimpleQueue[tuple[Samples, Sequence[Event]]] = queue.SimpleQueue()
        self._closing, self._begun = threading.Event(), threading.Event()
        self._thread = threading.Thread(
            target=self._run, args=(source, platform, gains), name="recorder"
        )
        self._thread.start()

    def take(self, samples: Samples, events: Sequence[Event]) -> None:
        """Queue samples and events to be written, without waiting for the disk."""
        if self._waiting.qsize() >= _MOST_WAITING:
            self.problem = f"recording stopped: the disk of {self.path} does not keep up"
        if not self.problem:
            self._waiting.put((samples, events))

    def wait_until_begun(self, timeout_s: float) -> bool:
        """Return whether the head of the run has been written to the disk within this time."""
        return self._begun.wait(timeout_s) and not self.problem

    def close(self) -> None:
        """Write what is still queued, finish the file and wait for the thread to end."""
        self._closing.set()
        self._thread.join()

    def _run(self, source: str, platform: Platform | None, gains: Gains | None) -> None:
        try:
            writer, closing = RunWriter(self._file, source, platform), False
            writer.flush()
            self._file.flush()
            self._begun.set()
            while not closing:
                closing = self._closing.wait(_FLUSH_S)
                batches = [self._waiting.get() for _ in range(self._waiting.qsize())]
                samples = Samples.joined([samples for samples, _ in batches])
                events = [event for _, events in batches for event in events]
                if gains and len(samples):
                    opening = Event(float(samples.time_s[0]), "gains", f"{gains.law.title} gains")
                    events, gains = [opening._replace(gains=gains), *events], None
                writer.add_samples(samples)
                writer.add_events(
                    [e._replace(gains=e.gains and with_origin(e.gains)) for e in events]
                )
                writer.flush()
                self.samples += len(samples)
            writer.finish()
            self._file.flush()
            if self.path.is_file():
                os.fsync(self._file.fileno())
        except OSError as error:
            self.problem = f"recording stopped: cannot write {self.path}: {error.strerror}"
        finally:
            self._begun.set()
            with contextlib.suppress(OSError):
                self._file.close()

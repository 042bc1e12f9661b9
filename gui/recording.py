"""Recording the station's link into the library of runs."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from PySide6.QtCore import QObject, Signal

from hardware.connection.link import Link
from model.base.errors import InputError
from model.config.platform import Platform
from records.library import new_run_path, relabel
from records.recorder import Recorder
from slewdeck.jobs.recording import FileRecording


class Recording(QObject):
    """The station's recorder, which writes at most one run at a time into the library."""

    finished = Signal()

    def __init__(self, parent: QObject, tell: Callable[[str, str], None]) -> None:
        super().__init__(parent)
        self._tell = tell
        self.recorder: Recorder | None = None
        self._file: FileRecording | None = None

    def start(self, link: Link, platform: Platform) -> None:
        """Start a new run, named after the platform and the time, unless one is being recorded."""
        if self.recorder is None:
            self._file = FileRecording(link, new_run_path(), platform)
            self.recorder = self._file.recorder
            with suppress(InputError):
                relabel(self.recorder.path, name=f"{platform.name} {datetime.now():%H:%M:%S}")
            self._tell("Recording. The run will be on the Runs page.", "muted")

    def stop(self) -> None:
        """End the run and report it. A run with no samples is deleted."""
        recorder, self.recorder = self.recorder, None
        if recorder is None or self._file is None:
            return
        self._file.end()
        if recorder.problem:
            self._tell(recorder.problem, "warning")
        elif recorder.samples:
            self._tell(f"Recorded {recorder.samples:,} samples; see the Runs page.", "good")
        else:
            with suppress(OSError):
                recorder.path.unlink()
                recorder.path.with_suffix(".toml").unlink()
        self.finished.emit()

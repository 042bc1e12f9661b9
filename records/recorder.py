"""Writing a run to an MCAP file as it happens, on a thread of its own."""

import contextlib
import json
import os
import queue
import threading
import time
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from mcap.writer import Writer

import resources
from model.errors import InputError
from model.files import FORMAT
from model.gains import Gains
from model.home import home
from model.platform import Platform
from model.samples import COLUMNS, Samples
from model.telemetry import Event

_FLUSH_S = 0.25
_NUMBER = {"type": "number"}
_TEXT = {"type": "string"}
SCHEMAS: dict[str, dict[str, Any]] = {
    "samples": dict.fromkeys(COLUMNS, _NUMBER),
    "signals": {"time_s": _NUMBER, "name": _TEXT, "values": {"type": "array"}},
    "events": {"time_s": _NUMBER, "kind": _TEXT, "text": _TEXT},
    "gains": {"time_s": _NUMBER, "gains": {"type": "object"}},
    "platform": {"name": _TEXT},
}


def new_run_path() -> Path:
    """A free name in the library of runs."""
    stem = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    paths = (home("runs") / f"{stem}{f'_{n}' if n > 1 else ''}.mcap" for n in range(1, 10_000))
    return next(path for path in paths if not path.exists())


class Recorder:
    """Give `take` to a link as its listener. If writing fails, `problem` says why."""

    def __init__(self, path: Path, source: str, platform: Platform | None, gains: Gains | None):
        self.path, self.problem, self.samples = path, "", 0
        try:
            self._file = path.open("wb")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error
        self._source, self._platform, self._gains = source, platform, gains
        self._writer = Writer(self._file)
        self._channels: dict[str, int] = {}
        self._epoch_s: float | None = None  # wall-clock time at the platform's time zero
        self._waiting: queue.SimpleQueue[tuple[Samples, Sequence[Event]]] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder")
        self._thread.start()

    def take(self, samples: Samples, events: Sequence[Event]) -> None:
        if not self.problem:
            self._waiting.put((samples, events))

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            self._begin()
            closing = False
            while not closing:
                closing = self._closing.wait(_FLUSH_S)
                for _ in range(self._waiting.qsize()):
                    self._write(*self._waiting.get())
                self._writer.flush()  # ends the chunk, without which a cut file holds nothing
            self._writer.finish()
            self._file.flush()
            if self.path.is_file():
                os.fsync(self._file.fileno())
        except OSError as error:
            self.problem = f"recording stopped: cannot write {self.path}: {error.strerror}"
        finally:
            with contextlib.suppress(OSError):
                self._file.close()

    def _begin(self) -> None:
        writer = self._writer
        writer.start(library=f"slewdeck {resources.VERSION}")
        started = datetime.now().astimezone().isoformat(timespec="seconds")
        about = {"format": str(FORMAT), "source": self._source, "started": started}
        writer.add_metadata("slewdeck", about)
        for topic, properties in SCHEMAS.items():
            schema = json.dumps({"type": "object", "properties": properties}).encode()
            schema_id = writer.register_schema(f"slewdeck.{topic}", "jsonschema", schema)
            self._channels[topic] = writer.register_channel(f"/{topic}", "json", schema_id)
        if self._platform:
            self._add("platform", None, {"name": self._platform.name, **self._platform.table()})

    def _add(self, topic: str, time_s: float | None, message: dict[str, Any] | str) -> None:
        now = time.time() if time_s is None else time_s + (self._epoch_s or 0.0)
        text = message if isinstance(message, str) else json.dumps(message, default=str)
        stamp = max(round(now * 1e9), 0)
        self._writer.add_message(self._channels[topic], stamp, text.encode(), stamp)

    def _write(self, samples: Samples, events: Sequence[Event]) -> None:
        if self._epoch_s is None and (len(samples) or events):
            first = float(samples.time_s[0]) if len(samples) else events[0].time_s
            self._epoch_s = time.time() - first
            if self._gains:
                self._add("gains", first, {"time_s": first, "gains": self._gains.table()})
        for time_s, kind, text, gains in events:
            self._add("events", time_s, {"time_s": time_s, "kind": kind, "text": text})
            if gains:
                self._add("gains", time_s, {"time_s": time_s, "gains": gains.table()})

        # JSON has no NaN: what is not known is left out.
        fields = [f'"{name}":%.{12 if name == "time_s" else 8}g' for name in COLUMNS]
        for row, known in zip(samples.table, np.isfinite(samples.table), strict=True):
            shape = ",".join(field for field, kept in zip(fields, known, strict=True) if kept)
            self._add("samples", row[0], "{" + shape % tuple(row[known].tolist()) + "}")
        for name, signal in samples.signals.items():
            for row in np.flatnonzero(np.isfinite(signal).any(axis=1)):
                values = [float(f"{v:.8g}") if np.isfinite(v) else None for v in signal[row]]
                time_s = float(f"{samples.time_s[row]:.12g}")
                self._add("signals", time_s, {"time_s": time_s, "name": name, "values": values})
        self.samples += len(samples)

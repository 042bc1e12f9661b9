"""A run as an MCAP file of JSON messages. See docs/runs.md for its topics."""

import json
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import numpy as np
from mcap.writer import Writer

import resources
from model.base.arrays import Array
from model.base.errors import JobError
from model.base.files import FORMAT, replacing
from model.base.samples import COLUMNS, STANDARD_CHANNELS, Samples
from model.base.units import AXES
from model.config.platform import Platform
from model.laws import LAWS
from model.timeseries.events import Event
from model.timeseries.run import Run

_ROWS_AT_A_TIME = 2000
_LATEST_STAMP = 2**63
_NUMBER = {"type": "number"}
_TEXT = {"type": "string"}


def _object(properties: Mapping[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": dict(properties)}


def _channel_fields(names: Iterable[str]) -> dict[str, Any]:
    return {"time_s": _NUMBER, "values": _object(dict.fromkeys(names, _NUMBER))}


_AXIS_GAINS = _object(
    {p.name: _TEXT if p.choices else _NUMBER for law in LAWS.values() for p in law.parameters}
)
_GAINS = _object({"law": _TEXT, **dict.fromkeys(AXES, _AXIS_GAINS)})
# Foxglove needs `properties` in every object, `items` in every array, and one type for each field.
SCHEMAS: dict[str, dict[str, Any]] = {
    "samples": dict.fromkeys(COLUMNS, _NUMBER),
    "signals": {"time_s": _NUMBER, "name": _TEXT, "values": {"type": "array", "items": _NUMBER}},
    "channels": _channel_fields(STANDARD_CHANNELS),
    "events": {"time_s": _NUMBER, "kind": _TEXT, "text": _TEXT},
    "gains": {"time_s": _NUMBER, "gains": _GAINS},
    "platform": {"name": _TEXT},
}
_FIELDS = [f'"{name}":%.{16 if name == "time_s" else 9}g' for name in COLUMNS]


class RunWriter:
    """Writes a run to an open binary file as MCAP, a part at a time."""

    def __init__(
        self, file: IO[bytes], source: str, platform: Platform | None, started: str = ""
    ) -> None:
        self._writer = writer = Writer(file)
        self._channels: dict[str, int] = {}
        self._epoch_s: float | None = None  # wall-clock time at the platform's time zero
        writer.start(library=f"slewdeck {resources.VERSION}")
        started = started or datetime.now().astimezone().isoformat(timespec="seconds")
        source = source.encode(errors="replace").decode()  # a file's name may be no valid text
        writer.add_metadata(
            "slewdeck", {"format": str(FORMAT), "source": source, "started": started}
        )
        for topic, properties in SCHEMAS.items():
            if topic != "channels":  # that one waits until its names are known
                self._register(topic, properties)
        if platform:
            self._add("platform", None, {"name": platform.name, **platform.table()})

    def _register(self, topic: str, properties: Mapping[str, Any]) -> None:
        schema = json.dumps(_object(properties)).encode()
        schema_id = self._writer.register_schema(f"slewdeck.{topic}", "jsonschema", schema)
        self._channels[topic] = self._writer.register_channel(f"/{topic}", "json", schema_id)

    def _add(self, topic: str, time_s: float | None, message: dict[str, Any] | str) -> None:
        now = time.time()
        if time_s is not None:
            if self._epoch_s is None:
                self._epoch_s = now - time_s
            now = time_s + self._epoch_s
        text = message if isinstance(message, str) else json.dumps(message, default=str)
        stamp = round(min(max(now * 1e9, 0), _LATEST_STAMP))
        self._writer.add_message(self._channels[topic], stamp, text.encode(), stamp)

    def add_events(self, events: Sequence[Event]) -> None:
        """Write events, and a /gains message for each that carries gains."""
        for time_s, kind, text, gains in events:
            self._add("events", time_s, {"time_s": time_s, "kind": kind, "text": text})
            if gains:
                self._add("gains", time_s, {"time_s": time_s, "gains": gains.table()})

    def add_samples(self, samples: Samples) -> None:
        """Write samples with their signals and channels. JSON has no NaN, so that is left out."""
        shapes: dict[bytes, str] = {}
        for row, known in zip(samples.table, np.isfinite(samples.table), strict=True):
            if (shape := shapes.get(pattern := known.tobytes())) is None:
                kept = (field for field, there in zip(_FIELDS, known, strict=True) if there)
                shape = shapes[pattern] = "{" + ",".join(kept) + "}"
            values = row[known].tolist()
            self._add("samples", values[0], shape % tuple(values))
        for name, signal in samples.signals.items():
            for row in np.flatnonzero(np.isfinite(signal).any(axis=1)):
                values = [float(f"{v:.9g}") if np.isfinite(v) else None for v in signal[row]]
                time_s = float(f"{samples.time_s[row]:.16g}")
                self._add("signals", time_s, {"time_s": time_s, "name": name, "values": values})
        if samples.channels:
            self.add_channels(samples.time_s, samples.channels)

    def add_channels(self, times: Array, channels: Mapping[str, Array]) -> None:
        """Write one message for each sample, with null for a value that is not known."""
        if "channels" not in self._channels:
            self._register("channels", _channel_fields([*channels, *STANDARD_CHANNELS]))
        keys = [json.dumps(name).replace("%", "%%") for name in channels]
        numbers = ["%.9g" if name in STANDARD_CHANNELS else "%r" for name in channels]
        table, shapes = np.column_stack([times, *channels.values()]), {}
        for row, known in zip(table, np.isfinite(table), strict=True):
            if (pattern := known.tobytes()) not in shapes:
                fields = zip(keys, numbers, known[1:], strict=True)
                text = ",".join(f"{key}:{form if there else 'null'}" for key, form, there in fields)
                shapes[pattern] = "{" + _FIELDS[0] + ',"values":{' + text + "}}"
            values = row[known].tolist()
            self._add("channels", values[0], shapes[pattern] % tuple(values))

    def flush(self) -> None:
        """End the current chunk, so that all so far can be read even if the file is cut."""
        self._writer.flush()

    def finish(self) -> None:
        """Write the file's index and footer. The file itself is left open."""
        self._writer.finish()


def write_run(
    path: Path, run: Run, advance: Callable[[int, int], bool] = lambda _done, _total: True
) -> None:
    """Write a whole run as an MCAP file, which replaces any other only once it is complete.

    `advance(done, total)` is told the progress in samples. If it returns False, this raises
    JobError.
    """
    with replacing(path) as file:
        writer = RunWriter(file, run.source, run.platform, run.started)
        for first in range(0, len(run.samples), _ROWS_AT_A_TIME):
            if not advance(first, len(run.samples)):
                raise JobError(f"cancelled; {path.name} was not written")
            writer.add_samples(run.samples[first : first + _ROWS_AT_A_TIME])
        writer.add_events(run.events)
        writer.finish()

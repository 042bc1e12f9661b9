"""A transport that opens itself again after it fails, and keeps a copy of its traffic."""

import os
import threading
import time
from collections import deque
from dataclasses import replace

from hardware.connection.callers import OneTable
from hardware.transports import open_transport
from hardware.transports.ports import list_ports, same_adapter
from hardware.transports.translator import Translator
from hardware.transports.transport import Discarding, ListeningTransport, Transport
from hardware.transports.urls import SerialUrl, parse_url
from model.base.errors import JobError, SlewdeckError

_FIRST_RETRY_S, _LAST_RETRY_S = 0.02, 1.0
_CHUNKS_KEPT, _LONGEST_CHUNK = 2000, 4096


class Console:
    """Keeps the newest bytes that were sent and received, for the operator to look at."""

    def __init__(self) -> None:
        self.count = 0
        self._chunks: deque[tuple[bool, bytes]] = deque(maxlen=_CHUNKS_KEPT)
        self._lock = threading.Lock()

    def note(self, sent: bool, data: bytes) -> None:
        """Keep a chunk of bytes that was `sent` by the station, or else received."""
        with self._lock:
            self._chunks.append((sent, data[-_LONGEST_CHUNK:]))
            self.count += 1

    def tail(self) -> list[tuple[bool, bytes]]:
        """Return the kept chunks, oldest first, each as (sent by the station, bytes)."""
        with self._lock:
            return list(self._chunks)


class ReconnectingTransport:
    """Wraps a transport, translates its bytes, and opens it again whenever it fails.

    One thread reads, and any may write. A failure raises nothing: `problem` says why it is down.
    """

    def __init__(self, transport: Transport) -> None:
        self.url, self.problem, self.console = transport.url, "", Console()
        self.translator: Translator | None = None
        self.callers = OneTable(transport) if isinstance(transport, ListeningTransport) else None
        self._transport: Transport | None = self.callers or transport
        self._where = where = parse_url(self.url)
        self._adapter = None
        self.bytes_a_second: float | None = None
        if isinstance(where, SerialUrl):
            self.bytes_a_second = where.baud / 10
            device = os.path.realpath(where.device)
            usb = (port for port in list_ports() if port.usb)
            self._adapter = next((p for p in usb if p.device in (where.device, device)), None)
        self._lock = threading.Lock()  # protects the translator, and prevents a close in a write
        self._retry_s, self._retry_at = _FIRST_RETRY_S, 0.0

    def read(self, timeout_s: float) -> bytes:
        """Return what arrives within `timeout_s` seconds, as MAVLink bytes.

        While the transport is down, this tries to open it again and returns no bytes.
        """
        if self._transport is None:
            time.sleep(timeout_s)
            self._reopen()
            return b""
        try:
            data = self._transport.read(timeout_s)
        except JobError as error:
            self.close(f"{error}; trying again")
            return b""
        if data:
            self._retry_s = _FIRST_RETRY_S
            self.console.note(False, data)
        with self._lock:
            return self.translator.inbound(data, time.monotonic()) if self.translator else data

    def translate(self, frames: bytes, now: float) -> bytes:
        """Return the bytes that the platform is to be sent for these frames; none if it is down."""
        with self._lock:
            if self._transport is None:
                return b""
            return self.translator.outbound(frames, now) if self.translator else frames

    def discard(self) -> None:
        """Drop what has been written and still waits in the system."""
        with self._lock:
            if isinstance(self._transport, Discarding):
                self._transport.discard()

    def write(self, data: bytes, *, raw: bool = False) -> None:
        """Send frames, translated unless they are `raw`. They are dropped while it is down."""
        if not raw:
            data = self.translate(data, time.monotonic())
        with self._lock:
            if self._transport is None:
                return
            if data:
                self.console.note(True, data)
                try:
                    self._transport.write(data)
                except JobError:
                    return  # the reader meets the same fault, and closes it

    def close(self, why: str) -> None:
        """Close the transport and set `problem` to `why`. Only the reading thread may do so."""
        with self._lock:
            transport, self._transport, self.problem = self._transport, None, why
        if transport:
            transport.close()

    def _reopen(self) -> None:
        if (now := time.monotonic()) < self._retry_at:
            return
        self._retry_at, self._retry_s = now + self._retry_s, min(2 * self._retry_s, _LAST_RETRY_S)
        where = self._where
        if isinstance(where, SerialUrl) and self._adapter:
            if (port := same_adapter(self._adapter, list_ports())) is None:
                return
            where = replace(where, device=port.device)
        try:
            transport = open_transport(where)
        except SlewdeckError:
            return
        with self._lock:
            self._transport, self.problem = transport, ""

"""The TCP transports: one that connects to the other end, and one that listens for it."""

import select
import socket
import struct
import sys
import threading
import time
from contextlib import suppress

from hardware.transports.sockets import LARGEST_READ, bound_url, open_socket
from hardware.transports.transport import Address
from hardware.transports.urls import NetworkUrl
from model.base.errors import JobError

_DEAD_S, _STALLED_S = 10.0, 1.5
_NO_LINGERING = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


def _prepare(line: socket.socket) -> socket.socket:
    line.setblocking(False)
    line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # STOP must not wait to be batched
    return line


def _receive(line: socket.socket) -> bytes | None:
    """Return the bytes that are waiting, or None once the other end has gone."""
    try:
        return line.recv(LARGEST_READ) or None
    except BlockingIOError:
        return b""
    except OSError:
        return None


def _send(line: socket.socket, data: bytes) -> None:
    with suppress(OSError):  # full, or gone: the reader finds out which
        line.send(data)


def _abort(line: socket.socket) -> None:
    """Close a connection and drop its unsent bytes, which an ordinary close would deliver."""
    with suppress(OSError):
        line.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGERING)
    line.close()


class TcpCaller:
    """A transport that connects to a TCP server, as `tcpout://` does."""

    def __init__(self, url: NetworkUrl) -> None:
        self.url, self._socket = str(url), _prepare(open_socket(url, socket.SOCK_STREAM))
        self._heard_at, self._given_up = time.monotonic(), False

    def read(self, timeout_s: float) -> bytes:
        """Return the bytes that arrive within `timeout_s` seconds.

        Raises JobError if the other end has closed the connection or has been silent for 10 s.
        """
        if self._given_up:
            _abort(self._socket)
            raise JobError(f"{self.url} fell silent")
        if not select.select([self._socket], [], [], timeout_s)[0]:
            # A platform that lost power never hangs up, and will not know this call on its return.
            if time.monotonic() - self._heard_at > _DEAD_S:
                raise JobError(f"{self.url} fell silent")
            return b""
        self._heard_at = time.monotonic()
        if (data := _receive(self._socket)) is None:
            raise JobError(f"{self.url} closed the connection")
        return data

    def write(self, data: bytes) -> None:
        """Send bytes without waiting, dropping any that do not fit the system's buffer."""
        _send(self._socket, data)

    def discard(self) -> None:
        """Give up a connection that has stalled, with all that waits in it."""
        self._given_up = time.monotonic() - self._heard_at > _STALLED_S

    def close(self) -> None:
        """Close the connection."""
        self._socket.close()


class TcpListener:
    """A transport that accepts TCP connections, as `tcpin://` does.

    One caller too many displaces the oldest, which is most likely that caller's dead connection.
    """

    connects = True

    def __init__(self, url: NetworkUrl, most_peers: int) -> None:
        self._socket = open_socket(url, socket.SOCK_STREAM)
        self.url, self._most_peers = bound_url(url, self._socket), most_peers
        self._peers: dict[Address, socket.socket] = {}
        self._lock = threading.Lock()  # no peer is closed under a writer

    def read(self, timeout_s: float) -> bytes:
        """Return the bytes that any callers send within `timeout_s` seconds."""
        arrived = b"".join(data or b"" for _, data in self.read_each(timeout_s))
        if len(self._peers) > self._most_peers:
            self.hang_up(next(iter(self._peers)))
        return arrived

    def write(self, data: bytes) -> None:
        """Send bytes to every caller that is connected."""
        for caller in list(self._peers):
            self.write_to(caller, data)

    def read_each(self, timeout_s: float) -> list[tuple[Address, bytes | None]]:
        """Return what each caller has sent: no bytes if it is new, and None if it has hung up."""
        ready = select.select([self._socket, *self._peers.values()], [], [], timeout_s)[0]
        arrived = [(each, _receive(line)) for each, line in self._peers.items() if line in ready]
        for caller, data in arrived:
            if data is None:
                self.hang_up(caller)
        if self._socket in ready:
            with self._lock, suppress(OSError):  # it hung up already
                line, caller = self._socket.accept()
                self._peers[caller] = _prepare(line)
                arrived.append((caller, b""))
        return arrived

    def write_to(self, caller: Address, data: bytes) -> None:
        """Send bytes to one caller, if it is still connected."""
        with self._lock:
            if line := self._peers.get(caller):
                _send(line, data)

    def hang_up(self, caller: Address) -> None:
        """End a caller's connection. Only the thread that reads may do so."""
        with self._lock:
            if line := self._peers.pop(caller, None):
                _abort(line)

    def close(self) -> None:
        """Close every connection, and stop listening."""
        for each in (*self._peers.values(), self._socket):
            each.close()

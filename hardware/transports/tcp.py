"""TCP, calling or called."""

import select
import socket
import threading
import time
from contextlib import suppress

from hardware.transports.sockets import LARGEST_READ, bound_url, open_socket
from hardware.urls import NetworkUrl
from model.errors import JobError

_DEAD_S = 10.0


def _prepare(line: socket.socket) -> socket.socket:
    line.setblocking(False)
    line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # a stop must not wait for company
    return line


def _receive(line: socket.socket) -> bytes | None:
    """None once the other end has gone."""
    try:
        return line.recv(LARGEST_READ) or None
    except BlockingIOError:
        return b""
    except OSError:
        return None


def _send(line: socket.socket, data: bytes) -> None:
    with suppress(OSError):  # full, or gone: the reader finds out which
        line.send(data)


class TcpCaller:
    def __init__(self, url: NetworkUrl) -> None:
        self.url, self._socket = str(url), _prepare(open_socket(url, socket.SOCK_STREAM))
        self._heard_at = time.monotonic()

    def read(self, timeout_s: float) -> bytes:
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
        _send(self._socket, data)

    def close(self) -> None:
        self._socket.close()


class TcpListener:
    """One caller too many displaces the oldest, which is most likely its own dead self."""

    def __init__(self, url: NetworkUrl, most_peers: int) -> None:
        self._socket = open_socket(url, socket.SOCK_STREAM)
        self.url, self._most_peers = bound_url(url, self._socket), most_peers
        self._peers: list[socket.socket] = []
        self._lock = threading.Lock()  # no peer is closed under a writer

    def read(self, timeout_s: float) -> bytes:
        ready = select.select([self._socket, *self._peers], [], [], timeout_s)[0]
        arrived = b""
        with self._lock:
            for peer in [peer for peer in self._peers if peer in ready]:
                if (data := _receive(peer)) is None:
                    self._peers.remove(peer)
                    peer.close()
                arrived += data or b""
            if self._socket in ready:
                with suppress(OSError):  # it hung up already
                    self._peers.append(_prepare(self._socket.accept()[0]))
                if len(self._peers) > self._most_peers:
                    self._peers.pop(0).close()
        return arrived

    def write(self, data: bytes) -> None:
        with self._lock:
            for peer in self._peers:
                _send(peer, data)

    def close(self) -> None:
        for each in (*self._peers, self._socket):
            each.close()

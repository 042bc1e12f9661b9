"""The UDP transports: one that sends to a known address, and one that listens for callers."""

import select
import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from hardware.transports.sockets import LARGEST_READ, bound_url, open_socket
from hardware.transports.transport import Address
from hardware.transports.urls import NetworkUrl

_MOST_AT_ONCE = 256  # datagrams, so that a flood cannot keep the reader from its other work
_PEER_GONE_S = 3.0


def _datagrams(line: socket.socket, timeout_s: float) -> Iterator[tuple[bytes, Any]]:
    if select.select([line], [], [], timeout_s)[0]:
        # An error here is the end of the queue, or the news that an earlier datagram met nobody.
        with suppress(OSError):
            for _ in range(_MOST_AT_ONCE):
                yield line.recvfrom(LARGEST_READ)


class UdpCaller:
    """A transport that exchanges datagrams with one address, as `udpout://` does."""

    def __init__(self, url: NetworkUrl) -> None:
        self.url, self._socket = str(url), open_socket(url, socket.SOCK_DGRAM)

    def read(self, timeout_s: float) -> bytes:
        """Return the datagrams that arrive within `timeout_s` seconds, joined together."""
        return b"".join(data for data, _ in _datagrams(self._socket, timeout_s))

    def write(self, data: bytes) -> None:
        """Send bytes as one datagram, ignoring any failure."""
        with suppress(OSError):
            self._socket.send(data)

    def close(self) -> None:
        """Close the socket."""
        self._socket.close()


class UdpListener:
    """A transport that answers whoever sends it datagrams, as `udpin://` does.

    A peer that has been silent for 3 s gives way to a new one.
    """

    connects = False

    def __init__(self, url: NetworkUrl, most_peers: int) -> None:
        self._socket = open_socket(url, socket.SOCK_DGRAM)
        self.url, self._most_peers = bound_url(url, self._socket), most_peers
        self._heard: dict[Any, float] = {}  # when each peer last spoke

    def read(self, timeout_s: float) -> bytes:
        """Return the datagrams that its peers send within `timeout_s` seconds, joined together."""
        arrived = _datagrams(self._socket, timeout_s)
        return b"".join(data for data, peer in arrived if self._admit(peer))

    def _admit(self, peer: Any) -> bool:
        now, heard = time.monotonic(), self._heard
        if peer not in heard:
            heard = {each: when for each, when in heard.items() if now - when < _PEER_GONE_S}
            if len(heard) >= self._most_peers:
                if self._most_peers == 1:
                    return False
                del heard[min(heard, key=heard.__getitem__)]
        self._heard = heard | {peer: now}  # replaced whole, since a writer may be going through it
        return True

    def write(self, data: bytes) -> None:
        """Send bytes as one datagram to each peer that `read` has heard."""
        for peer in self._heard:
            self.write_to(peer, data)

    def read_each(self, timeout_s: float) -> list[tuple[Address, bytes | None]]:
        """Return each datagram that has arrived, with its sender."""
        return [(peer, data) for data, peer in _datagrams(self._socket, timeout_s)]

    def write_to(self, caller: Address, data: bytes) -> None:
        """Send a datagram to one caller."""
        with suppress(OSError):
            self._socket.sendto(data, caller)

    def hang_up(self, caller: Address) -> None:
        """Do nothing, since there is no connection and no datagram waits."""

    def close(self) -> None:
        """Close the socket, which frees its port."""
        self._socket.close()

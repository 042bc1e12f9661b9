"""Opening a socket for a URL, with its failures in the operator's words."""

import errno
import os
import socket
from dataclasses import replace

from hardware.transports.urls import NetworkUrl
from model.base.errors import InputError, JobError, SlewdeckError

LARGEST_READ = 1 << 16
_CONNECT_TIMEOUT_S = 3.0
_RECEIVE_BUFFER = 1 << 20  # rides out a pause of seconds at 1 kHz


def open_socket(url: NetworkUrl, kind: socket.SocketKind) -> socket.socket:
    """Return a non-blocking socket that is bound if the URL listens, and otherwise connected."""
    try:
        found = socket.getaddrinfo(url.host, url.port, type=kind)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot find the host {url.host[:60]!r}; check its name") from error
    # Of a name with both kinds of address, small boards serve only IPv4.
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    opened = None
    try:
        opened = socket.socket(family, kind)
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        if url.listens:
            if kind == socket.SOCK_STREAM and os.name == "posix":  # Windows would share the port
                opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            opened.bind(address)
            if kind == socket.SOCK_STREAM:
                opened.listen()
        else:
            opened.settimeout(_CONNECT_TIMEOUT_S)
            opened.connect(address)
    except OSError as error:
        if opened:
            opened.close()
        raise _explain(url, error) from error
    opened.setblocking(False)
    return opened


def bound_url(url: NetworkUrl, listener: socket.socket) -> str:
    """Return the URL with the port that the socket really has, which the system may choose."""
    return str(replace(url, port=listener.getsockname()[1]))


def _explain(url: NetworkUrl, error: OSError) -> SlewdeckError:
    if isinstance(error, ConnectionRefusedError):
        return JobError(f"{url} refused the connection; check the port and that the platform is on")
    if isinstance(error, TimeoutError):
        return JobError(f"{url} does not answer; check the address and the network")
    if url.listens and error.errno == errno.EADDRINUSE:
        return JobError(f"port {url.port} is busy; close the program that has it, or pick another")
    if url.listens and error.errno == errno.EADDRNOTAVAIL:
        calling = replace(url, scheme=url.scheme.replace("in", "out"))
        return InputError(f"{url.host} is not this computer's address; to call it, use {calling}")
    if url.listens and isinstance(error, PermissionError):
        return JobError(f"permission to listen on port {url.port} is denied; pick one above 1023")
    return JobError(f"cannot open {url}: {error.strerror or error}")

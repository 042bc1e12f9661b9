"""The transports. A new one is a file in this folder and a line in `_NETWORK`."""

from collections.abc import Callable

from hardware.transports.serial_port import SerialPort
from hardware.transports.tcp import TcpCaller, TcpListener
from hardware.transports.transport import Transport
from hardware.transports.udp import UdpCaller, UdpListener
from hardware.transports.urls import NetworkUrl, SerialUrl, SimulatorUrl, Url
from model.base.errors import InputError

_NETWORK: dict[str, Callable[[NetworkUrl, int], Transport]] = {
    "udpin": UdpListener,
    "udpout": lambda url, _: UdpCaller(url),
    "tcpin": TcpListener,
    "tcpout": lambda url, _: TcpCaller(url),
}


def open_transport(url: Url, most_peers: int = 1) -> Transport:
    """Open and return the serial port or socket that a URL names.

    A listening socket serves up to `most_peers` callers, so that several stations can watch one
    virtual platform.
    """
    if isinstance(url, SimulatorUrl):
        raise InputError("sim:// is not a port; serve on one like udpin://127.0.0.1:14550")
    if isinstance(url, SerialUrl):
        return SerialPort(url)
    return _NETWORK[url.scheme](url, most_peers)

"""The transports. A new one is a file in this folder and a line in `_NETWORK`."""

from collections.abc import Callable

from hardware.transports.serial_port import SerialPort
from hardware.transports.tcp import TcpCaller, TcpListener
from hardware.transports.transport import Transport
from hardware.transports.udp import UdpCaller, UdpListener
from hardware.urls import NetworkUrl, SerialUrl

_NETWORK: dict[str, Callable[[NetworkUrl, int], Transport]] = {
    "udpin": UdpListener,
    "udpout": lambda url, _: UdpCaller(url),
    "tcpin": TcpListener,
    "tcpout": lambda url, _: TcpCaller(url),
}


def open_transport(url: SerialUrl | NetworkUrl, most_peers: int = 1) -> Transport:
    """A station keeps to one peer; a served platform lets several watch."""
    if isinstance(url, SerialUrl):
        return SerialPort(url)
    return _NETWORK[url.scheme](url, most_peers)

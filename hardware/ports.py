"""The serial ports of this computer."""

from typing import NamedTuple

from serial.tools.list_ports import comports


class Port(NamedTuple):
    device: str
    description: str  # empty if the system knows nothing of it


def list_ports() -> list[Port]:
    """USB adapters first, since a platform is nearly always on one."""
    found = sorted(comports(), key=lambda port: (port.vid is None, port))
    return [
        Port(port.device, "" if port.description == "n/a" else port.description) for port in found
    ]

"""The serial ports of this computer."""

from typing import NamedTuple

from serial.tools.list_ports import comports


class Port(NamedTuple):
    """A serial port of this computer, with what identifies its USB adapter."""

    device: str
    description: str  # empty if the system knows nothing of it
    usb: tuple[int, int, str | None] | None = None  # vendor, product and serial number
    socket: str | None = None  # where it is plugged in


def list_ports() -> list[Port]:
    """Return the serial ports, with USB adapters first since a table is nearly always on one."""
    found = sorted(comports(), key=lambda port: (port.vid is None, port))
    return [
        Port(
            port.device,
            "" if port.description == "n/a" else port.description,
            None if port.vid is None else (port.vid, port.pid, port.serial_number),
            port.location,
        )
        for port in found
    ]


def same_adapter(known: Port, ports: list[Port]) -> Port | None:
    """Return the port that a known USB adapter has now, or None if it is not plugged in.

    Without a serial number of its own, it is recognised only in the same USB socket.
    """
    alike = [port for port in ports if port.usb == known.usb]
    if known.usb and known.usb[2] and len(alike) == 1:
        return alike[0]
    return next((port for port in alike if port.socket == known.socket), None)

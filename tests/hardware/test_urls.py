import errno
import os
import socket

import pytest

from hardware.connection.link import Link
from hardware.transports.serial_port import explain_refusal
from hardware.transports.urls import NetworkUrl, SerialUrl, SimulatorUrl, parse_url
from model.base.errors import InputError, JobError

BY_PATH = "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0-port0"


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("serial://COM3:115200", SerialUrl("COM3", 115200)),
        (f"serial://{BY_PATH}:57600", SerialUrl(BY_PATH, 57600)),
        (" UDPOUT://localhost:14550 ", NetworkUrl("udpout", "localhost", 14550)),
        ("udpin://:14550", NetworkUrl("udpin", "127.0.0.1", 14550)),
        ("tcpin://5760", NetworkUrl("tcpin", "127.0.0.1", 5760)),
        ("tcpout://[::1]:5760", NetworkUrl("tcpout", "::1", 5760)),
        (r"sim://C:\lab\my table.toml?speed=2,5", SimulatorUrl(r"C:\lab\my table.toml", 2.5)),
    ],
)
def test_url_is_understood_and_written_back(text, meaning):
    assert parse_url(text) == meaning == parse_url(str(meaning))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a URL"),
        ("COM3", "not a URL"),
        ("serial://a\0b:9600", "not a URL"),
        ("udp://:14550", "udpout://"),
        ("seril://COM3:9600", "did you mean 'serial'"),
        ("serial://COM3", "baud rate"),
        ("serial://:9600", "no port"),
        ("udpout://:14550", "no host"),
        ("tcpout://localhost:70000", "port number"),
        ("tcpout://localhost", "port number"),
        ("udpin://a b:1", "HOST:PORT"),
        ("sim://", "no platform"),
        ("sim://airbearing?speed=0", "between"),
        ("sim://airbearing?speed=nan", "finite"),
        ("sim://airbearing?sped=2", "no option"),
    ],
)
def test_bad_url_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_url(text)


@pytest.mark.skipif(os.name != "posix", reason="ports are files only on POSIX")
def test_missing_busy_and_false_ports_are_told_apart(tmp_path, null_modem):
    with pytest.raises(InputError, match="there is no serial port"):
        Link(f"serial://{tmp_path}/ttyUSB9:9600")
    (tmp_path / "notes").touch()
    with pytest.raises(InputError, match="not a serial port"):
        Link(f"serial://{tmp_path}/notes:9600")
    with Link(null_modem[0]), pytest.raises(JobError, match="busy"):
        Link(null_modem[0])


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (OSError(errno.EACCES, "could not open port"), "denied"),
        (OSError("could not open port 'COM3': PermissionError(13, 'Access is denied.')"), "busy"),
        (OSError("could not open port 'COM3': FileNotFoundError(2, '')"), "no serial port"),
    ],
)
def test_refusals_of_other_users_and_systems_are_explained(error, cause):
    assert cause in str(explain_refusal("COM3", error))


def test_refused_connection_and_taken_port_are_failed_jobs():
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        port = taken.getsockname()[1]
        with pytest.raises(JobError, match="refused"):
            Link(f"tcpout://127.0.0.1:{port}")
        taken.listen()
        with pytest.raises(JobError, match="busy"):
            Link(f"tcpin://:{port}")

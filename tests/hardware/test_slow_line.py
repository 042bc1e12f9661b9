"""STOP on a line that is full, and a command to arm that is stuck on one."""

import hashlib
import os
import select
import socket
import time

import pytest
from pymavlink.dialects.v20 import common as mavlink

from hardware.connection.link import Link
from hardware.profiles.profile import Profile, load_profile
from hardware.session.parameters import Write
from tests.hardware.slow_line import SlowLine
from tests.hardware.text_table import EXAMPLES


class MavlinkTable:
    """It is armed, echoes targets, beats at 1 Hz and streams at 5 Hz."""

    def __init__(self, passphrase=""):
        self.mav, self.armed, self.ticks, self.targets = mavlink.MAVLink(None, 1, 1), True, 0, 0
        if passphrase:
            signing = self.mav.signing
            signing.secret_key = hashlib.sha256(passphrase.encode()).digest()
            signing.sign_outgoing = True

    def __call__(self, data, now):
        mav, answers = self.mav, []
        for message in mav.parse_buffer(data) or ():
            if message.get_type() == "SET_ATTITUDE_TARGET":
                self.targets += 1
                answers.append(mav.attitude_target_encode(0, 0, message.q, 0, 0, 0, 0))
            elif getattr(message, "command", 0) == 400:
                self.armed = bool(message.param1)
        if self.ticks % 100 == 0:
            answers.append(mav.heartbeat_encode(45, 0, 128 * self.armed, 0, 4))
        if self.ticks % 20 == 0:
            answers.append(mav.attitude_encode(round(1000 * now), 0, 0, 0, 0, 0, 0))
        self.ticks += 1
        return b"".join(map(self.pack, answers))

    def pack(self, message):
        frame, self.mav.seq = message.pack(self.mav), (self.mav.seq + 1) % 256
        return frame


class LineTable:
    """It speaks as three-axis.toml describes, at 10 Hz."""

    def __init__(self):
        self.armed, self.ticks, self.targets, self.pending = True, 0, 0, b""

    def __call__(self, data, now):
        *lines, self.pending = (self.pending + data).split(b"\n")
        self.armed &= b"STOP" not in lines
        self.targets += sum(line.startswith(b"GO") for line in lines)
        self.ticks += 1
        line = f"D,{round(1e6 * now)},0,0,0,0,0,0,{self.armed:d}\n"
        return line.encode() * (self.ticks % 10 == 0)


def blind_profile():
    tables = load_profile(EXAMPLES / "three-axis.toml").table()
    del tables["gains"]["read"], tables["gains"]["reply"]
    return Profile.parse(tables, "test")


def stop_delays(kind):
    """Return how long STOP takes [s] at ten instants, after a target on every tick."""
    delays = []
    for phase in range(10):
        key = "lab" if kind == "signed" else ""
        table = LineTable() if kind == "text" else MavlinkTable(key)
        profile = blind_profile() if kind == "text" else None
        line = SlowLine(table, profile=profile, known=kind != "bridged", passphrase=key)
        line.time_until(lambda line=line: line.station.armed)
        line.station.aim((0, 0, 0))
        line.run(0.5)

        def flood(line=line):
            line.station.aim((line.now / 7, -line.now / 3, 11.1 * line.now))
            if kind != "bridged" and round(100 * line.now) % 9 == 0:
                line.outbox.requests.append(Write(f"YAW_K{'PID'[int(line.now * 11) % 3]}", 1 / 3))

        line.run(2.3 + phase * 0.03, flood)
        assert table.targets > 5
        line.station.stop()
        delays.append(line.time_until(lambda table=table: not table.armed))
        line.time_until(lambda line=line: not line.station.status(line.now).stopping)
    return delays


@pytest.mark.parametrize("kind", ["mavlink", "signed", "text", "bridged"])
def test_stop_reaches_the_table_within_a_fifth_of_a_second_at_9600_baud(kind):
    assert max(stop_delays(kind)) <= 0.2


def test_stop_key_that_is_held_does_not_fill_the_line():
    line = SlowLine(table := MavlinkTable())
    line.run(0.2)
    line.run(3, line.station.stop)
    line.run(2)
    line.station.arm()
    assert line.time_until(lambda: table.armed) < 0.2


def test_fast_line_carries_every_target_of_a_sine():
    line = SlowLine(table := MavlinkTable(), 115200)
    line.run(0.2)
    for step in range(100):
        line.station.aim((0, 0, step))
        line.run(0.02)
    assert table.targets == 100


@pytest.fixture
def terminal(closing):
    """The far end of a pseudo-terminal, and the name of its near end."""
    tty = pytest.importorskip("tty", reason="this system has no pseudo-terminals")
    far, near = os.openpty()
    tty.setraw(near)
    closing.callback(os.close, far)
    closing.callback(os.close, near)
    return far, os.ttyname(near)


def drained(descriptor):
    data = b""
    while select.select([descriptor], [], [], 0.02)[0] and len(data) < 100_000:
        data += os.read(descriptor, 4096)
    return data


def test_port_is_given_no_more_than_its_baud_rate_carries(terminal, until):
    far, device = terminal
    table, began = MavlinkTable(), time.monotonic()
    with Link(f"serial://{device}:9600") as link:
        os.write(far, table(b"", 0))
        until(lambda: link.status.armed)
        for step in range(100):
            link.aim((1, 2, step))
            time.sleep(0.005)
    ended = time.monotonic()
    assert 200 < len(drained(far)) <= 960 * (ended - began) + 60


def commands_in(data):
    parser = mavlink.MAVLink(None)
    parser.robust_parsing = True
    return [m.param1 for m in parser.parse_buffer(data) or () if getattr(m, "command", 0) == 400]


def arm_in_vain(link, beat, until):
    until(lambda: beat() and link.status.present)
    link.arm()
    until(lambda: any("did not acknowledge" in event.text for event in link.events()))


def test_arm_that_waits_in_a_stalled_port_is_never_delivered(terminal, until):
    far, device = terminal
    table = MavlinkTable()
    table.armed = False
    with Link(f"serial://{device}:115200") as link:
        # A terminal's reader holds 4095 bytes. What follows them waits in the writer's driver.
        link._transport.write(bytes(4095), raw=True)
        arm_in_vain(link, lambda: os.write(far, table(b"", 0)), until)
        until(lambda: link.console.count and link.status.stopping)
        time.sleep(0.1)
        assert set(commands_in(drained(far))) == {0}
        until(lambda: os.write(far, table(b"", 0)) >= 0 and not link.status.stopping)


def test_arm_that_waits_in_a_stalled_connection_is_never_delivered(closing, until):
    server = closing.enter_context(socket.socket())
    server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
    server.bind(("127.0.0.1", 0))
    server.listen()
    table = MavlinkTable()
    table.armed = False
    link = closing.enter_context(Link(f"tcpout://127.0.0.1:{server.getsockname()[1]}"))
    far = closing.enter_context(server.accept()[0])
    link.send_raw(bytes(8000))  # more than the far end takes without reading
    far.send(table(b"", 0))
    arm_in_vain(link, lambda: True, until)
    again = closing.enter_context(server.accept()[0])
    data = b""
    with pytest.raises(ConnectionResetError):  # noqa: PT012
        while more := far.recv(4096):
            data += more
    assert commands_in(data) == []
    until(lambda: again.send(table(b"", 0)) >= 0 and not link.status.stopping)


def test_open_port_is_closed_to_programs_that_ignore_advisory_locks(terminal):
    import fcntl
    import sys

    if sys.platform != "linux":
        pytest.skip("only Linux shows the mode, which does not bind an administrator")

    def exclusive():
        return fcntl.ioctl(watcher, 0x80045440, bytes(4)) != bytes(4)  # TIOCGEXCL

    watcher = os.open(terminal[1], os.O_RDWR | os.O_NOCTTY)
    with Link(f"serial://{terminal[1]}:9600"):
        during = exclusive()
    after = exclusive()
    os.close(watcher)
    assert (during, after) == (True, False)

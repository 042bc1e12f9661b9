"""Who may speak for the table on a port that listens."""

import socket
from contextlib import suppress

import pytest
from pymavlink.dialects.v20 import common as mavlink

from hardware.connection import callers
from hardware.connection.link import Link
from hardware.profiles.profile import load_profile
from hardware.session import session
from tests.hardware.text_table import EXAMPLES

both = pytest.mark.parametrize("scheme", ["udpin", "tcpin"])


@pytest.fixture(autouse=True)
def _short_silences(monkeypatch):
    monkeypatch.setattr(callers, "_GONE_S", 0.3)
    monkeypatch.setattr(session, "_SILENCE_S", 0.4)


class Caller:
    """A table that does one round of its work each time that it is called."""

    def __init__(self, closing, link, armed=False):
        kind = socket.SOCK_DGRAM if link.url.startswith("udp") else socket.SOCK_STREAM
        self.line = closing.enter_context(socket.socket(type=kind))
        self.line.connect(("127.0.0.1", int(link.url.rpartition(":")[2])))
        self.line.setblocking(False)
        self.mav, self.armed, self.stops = mavlink.MAVLink(None, 1, 1), armed, 0

    def __call__(self):
        with suppress(OSError):
            while data := self.line.recv(4096):
                for message in self.mav.parse_buffer(data) or ():
                    if getattr(message, "command", 0) == 400:
                        self.armed = bool(message.param1)
                        self.stops += not self.armed
        with suppress(OSError):
            self.line.send(self.mav.heartbeat_encode(45, 0, 128 * self.armed, 0, 4).pack(self.mav))
        return True


def told(link, words):
    return any(words in event.text for event in link.events())


@both
def test_second_caller_cannot_confirm_a_stop_meant_for_the_first(closing, until, scheme):
    link = closing.enter_context(Link(f"{scheme}://:0"))
    first = Caller(closing, link, armed=True)
    until(lambda: first() and link.status.armed)
    until(lambda: not link.status.present)
    second = Caller(closing, link)
    link.stop()
    until(lambda: second() and (told(link, "may be armed") or not link.status.stopping))
    assert (link.status.stopping, second.stops) == (True, 0)
    until(lambda: second() and first() and not link.status.stopping)
    assert not first.armed


@both
@pytest.mark.parametrize("text", [False, True])
def test_caller_that_sends_junk_does_not_lock_the_table_out(closing, until, scheme, text):
    profile = load_profile(EXAMPLES / "three-axis.toml") if text else None
    link = closing.enter_context(Link(f"{scheme}://:0", dialect=profile))
    noisy = Caller(closing, link)
    until(lambda: noisy.line.send(b"\xfd\x09junk") and any(not s for s, _ in link.console.tail()))
    table = Caller(closing, link, armed=True)
    speak = (lambda: table.line.send(b"D,5,1,2,3,4,5,6,1\n")) if text else table
    until(lambda: noisy.line.send(b"\xfd\x09junk") and speak() and link.status.armed)


@both
def test_disarmed_table_that_has_gone_gives_way(closing, until, scheme):
    link = closing.enter_context(Link(f"{scheme}://:0"))
    first = Caller(closing, link)
    until(lambda: first() and link.status.present)
    second = Caller(closing, link, armed=True)
    until(lambda: second() and link.status.armed)


def test_armed_table_that_connects_again_gets_its_stop(closing, until):
    link = closing.enter_context(Link("tcpin://:0"))
    first = Caller(closing, link, armed=True)
    until(lambda: first() and link.status.armed)
    first.line.close()
    link.stop()
    again = Caller(closing, link, armed=True)
    until(lambda: again() and not link.status.stopping)
    assert not again.armed

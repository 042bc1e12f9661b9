import os
import select
import threading
import time
from contextlib import ExitStack

import pytest

from hardware.connection.link import Link
from hardware.transports import open_transport
from hardware.transports.urls import parse_url
from hardware.virtual.platform import VirtualPlatform
from hardware.virtual.server import Server


@pytest.fixture
def until():
    """Wait for a condition, and give its value."""

    def wait(condition, timeout_s=15.0):
        deadline = time.monotonic() + timeout_s
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.005)
        return value

    return wait


@pytest.fixture
def closing():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def virtual(airbearing):
    platform = VirtualPlatform(airbearing, airbearing.gain_sets["iae"])
    platform.rig.at_rest()
    return platform


@pytest.fixture
def serve(closing, virtual):
    def start(url, platform=virtual):
        return closing.enter_context(Server(platform, open_transport(parse_url(url), 8)))

    return start


@pytest.fixture
def connect(closing):
    def start(url, **options):
        link = closing.enter_context(Link(url, **options))
        link.wait_until_present(60)
        return link

    return start


@pytest.fixture
def null_modem(closing):
    """The URLs of two pseudo-terminals that are wired to each other."""
    tty = pytest.importorskip("tty", reason="this system has no pseudo-terminals")
    (left, left_port), (right, right_port) = os.openpty(), os.openpty()
    for each in (left, left_port, right, right_port):
        tty.setraw(each)
        closing.callback(os.close, each)
    ended = threading.Event()

    def carry():
        while not ended.is_set():
            for source in select.select([left, right], [], [], 0.02)[0]:
                os.write(left + right - source, os.read(source, 4096))

    thread = threading.Thread(target=carry)
    thread.start()
    closing.callback(thread.join)
    closing.callback(ended.set)
    return [f"serial://{os.ttyname(port)}:115200" for port in (left_port, right_port)]

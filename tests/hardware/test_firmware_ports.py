"""The Arduino library on serial ports that behave as those of the common cores do."""

import subprocess

import pytest
from pymavlink.dialects.v20 import common as mavlink

from hardware.firmware.sketchbook import write_sketchbook
from model.analysis.sizing import starting_gains
from tests.hardware.firmware.bench import only
from tests.hardware.firmware.toolchain import HERE, call, need

# The flag for its Print class, the bytes that it buffers, and whether it reports its free room.
CORES = {
    "Mega": ("NEW_PRINT", 63, True),
    "Uno R4 WiFi": ("NEW_PRINT", 512, False),
    "Nano 33 BLE": ("NEW_PRINT", 0, False),
    "Due": ("OLD_PRINT", 127, True),
}


@pytest.fixture(scope="module")
def programs(airbearing, tmp_path_factory):
    need("gcc", "g++")
    folder = tmp_path_factory.mktemp("ports")
    source = write_sketchbook(folder, airbearing, starting_gains(airbearing)).library / "src"
    call("gcc", "-r", *source.glob("*.c"), "-o", folder / "core.o")
    files = source / "Slewdeck.cpp", HERE / "port.cpp", folder / "core.o"
    for flag in ("NEW_PRINT", "OLD_PRINT"):
        call("g++", "-std=c++11", "-D", flag, "-I", source, "-I", HERE, *files, "-o", folder / flag)
    return folder


@pytest.mark.parametrize("baud", [115200, 9600])
@pytest.mark.parametrize("core", CORES)
def test_every_port_streams_and_none_holds_up_the_loop(programs, core, baud):
    flag, buffer, tells_room = CORES[core]
    words = [programs / flag, *map(str, (baud, buffer, int(tells_room)))]
    done = subprocess.run(words, capture_output=True, check=True)
    messages = mavlink.MAVLink(None).parse_buffer(done.stdout) or []
    longest_us, waited_us = map(int, done.stderr.split())
    assert len(only("HEARTBEAT", messages)) == 10
    if baud == 115200:
        assert len(only("ATTITUDE", messages)) == 250  # its default of 25 a second
    else:
        assert len(done.stdout) > 0.85 * 10 * baud / 10  # the line is kept busy
    assert longest_us < 20_000 + 1000 + 1e7 / baud + 100  # a step is late by 1 ms and one byte
    assert core != "Mega" or waited_us == 0

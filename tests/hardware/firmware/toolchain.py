"""Building the firmware for the host and for an Arduino."""

import os
import re
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from hardware.firmware.sketchbook import write_sketchbook
from model.sizing import starting_gains

HERE = Path(__file__).parent
ARDUINO = Path("/usr/share/arduino/hardware")
MEGA, UNO = "arduino:avr:mega:cpu=atmega2560", "arduino:avr:uno"
DRIVEN, DELAY_US, PERIOD_US, STACK_BYTES = range(4)  # the columns of `steps`; see emulator.c
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wdouble-promotion", "-Wvla", "-Werror"]


def need(*things):
    """Programs, or absolute paths."""
    missing = [str(x) for x in things if not (shutil.which(x) or Path("/", x).exists())]
    if missing:
        reason = f"the firmware's toolchain lacks {', '.join(missing)}; .ci/run names the packages"
        (pytest.fail if os.environ.get("SLEWDECK_NEED_TOOLCHAIN") else pytest.skip)(reason)


def call(*words):
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_for_host(folder, platform, laws=None, config=None):
    """Return the library's path. `config` is a file that takes the place of sd_config.h."""
    need("gcc")
    source = write_sketchbook(folder, platform, starting_gains(platform), laws).library / "src"
    if config:
        shutil.copy(config, source)
    files = [*source.glob("*.c"), HERE / "bench.c"]
    call("gcc", *STRICT, "-shared", "-fPIC", "-I", source, *files, "-o", folder / "bench.so", "-lm")
    return folder / "bench.so"


def fill_in(sketch):
    """As a lab would: in the bodies of the two functions, and nowhere else."""
    text = sketch.read_text()
    hook, command = re.search(r"(void driveWheels\(const float (\w+).*)", text).groups()
    for old, new in {
        "#include <Slewdeck.h>": '#include "table.h"',
        "  return false;": "  return readTable(reading);",
        hook: f"{hook}\n  driveTable({command});",
    }.items():
        assert text.count(old) == 1
        text = text.replace(old, new)
    sketch.write_text(text)
    shutil.copy(HERE / "table.h", sketch.parent)


def build_sketch(sketch, board):
    need("avr-gcc", "arduino-builder", ARDUINO / "arduino/avr")
    book = sketch.parent.parent
    (build := book / board.split(":")[2]).mkdir(exist_ok=True)
    call(
        *("arduino-builder", "-hardware", ARDUINO, "-hardware", "/usr/share/arduino-builder"),
        *("-tools", "/usr/bin", "-libraries", book / "libraries", "-fqbn", board),
        # Debian's Arduino core uses a constant that its compiler does not give to C++.
        *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"),
        *("-build-path", build, sketch),
    )
    return build / f"{sketch.name}.elf"


@contextmanager
def emulated(elf, processor, folder):
    """A board that runs the sketch, with its serial port on a pseudo-terminal."""
    need("gcc", "/usr/include/simavr/sim_avr.h")
    import tty  # not on Windows

    emulator, log = folder / "emulator", folder / "steps"
    call("gcc", "-O2", HERE / "emulator.c", "-o", emulator, "-lsimavr", "-lelf")

    def steps():
        lines = log.read_text().split("\n")[:-1]
        return np.array([line.split() for line in lines if line[:1].isdigit()], int)

    with ExitStack() as stack:
        far, near = os.openpty()
        for each in (far, near):
            tty.setraw(each)
            stack.callback(os.close, each)
        process = subprocess.Popen(
            [emulator, processor, elf, str(far)],
            stdin=subprocess.PIPE,
            stdout=stack.enter_context(log.open("w")),
            pass_fds=[far],
            bufsize=0,
        )
        stack.enter_context(process)
        url = f"serial://{os.ttyname(near)}:115200"
        yield SimpleNamespace(url=url, steps=steps, inject=process.stdin.write)


def memory_use(elf):
    """Bytes of flash, and of RAM before the stack."""
    text, data, bss = map(int, call("avr-size", elf).splitlines()[1].split()[:3])
    return text + data, data + bss

"""The firmware's memory and time on emulated 16 MHz boards: python -m tests.benchmarks.firmware"""

import itertools
import tempfile
import time
from pathlib import Path

import numpy as np

from hardware.firmware.sketchbook import write_sketchbook
from hardware.link import Link
from hardware.upload import upload_gains
from model.plants import laws_for
from model.platform import load_platform
from model.sizing import starting_gains
from tests.hardware.firmware import toolchain
from tests.hardware.firmware.toolchain import DELAY_US, PERIOD_US, STACK_BYTES

BOARDS = {"atmega2560": toolchain.MEGA, "atmega328p": toolchain.UNO}
BUILDS = [
    ("atmega2560", "airbearing"),
    ("atmega2560", "pyramid"),
    ("atmega328p", "airbearing"),
    ("atmega328p", "hobby"),
]


def measure(folder, processor, preset):
    platform, board = load_platform(preset), BOARDS[processor]
    sketch = write_sketchbook(folder, platform, starting_gains(platform)).sketch
    flash, ram = toolchain.memory_use(toolchain.build_sketch(sketch, board))
    print(f"{preset}, {processor}: the empty sketch takes {flash} bytes of flash and {ram} of RAM")
    toolchain.fill_in(sketch)
    elf = toolchain.build_sketch(sketch, board)
    with toolchain.emulated(elf, processor, folder) as table, Link(table.url) as link:
        link.wait_until_present(30)
        link.arm()
        for law, side in zip(laws_for(platform).values(), itertools.cycle((1, -1))):
            gains = starting_gains(platform, law)
            result = upload_gains(link, gains.but(layer=3) if "layer" in law.names else gains)
            assert result.verified, result.message
            link.aim((10 * side, -10 * side, 50 * side))
            first = len(table.steps())
            time.sleep(3)
            delays = table.steps()[first:, DELAY_US]
            print(f"  {law.title}: median {np.median(delays):.0f} µs, most {delays.max()} µs")
        link.store_gains()
        steps = table.steps()[3:]
        print(f"  period {steps[:, PERIOD_US].min()} to {steps[:, PERIOD_US].max()} µs")
        print(f"  stack {steps[:, STACK_BYTES].max()} bytes; {link.status.rate_hz:.0f} samples/s")


if __name__ == "__main__":
    for processor, preset in BUILDS:
        with tempfile.TemporaryDirectory() as scratch:
            measure(Path(scratch), processor, preset)

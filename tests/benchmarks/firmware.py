"""The firmware's memory and time on emulated 16 MHz boards: python -m tests.benchmarks.firmware"""

import itertools
import tempfile
from pathlib import Path

import numpy as np

from hardware.firmware.sketchbook import write_sketchbook
from hardware.session import commands
from model.analysis.sizing import starting_gains
from model.config.platform import load_platform
from model.plants import laws_for
from tests.hardware.firmware import toolchain
from tests.hardware.firmware.lockstep import Station
from tests.hardware.firmware.toolchain import DELAY_US, MEGA, PERIOD_US, STACK_BYTES, UNO

BUILDS = [(MEGA, "airbearing"), (MEGA, "pyramid"), (UNO, "airbearing"), (UNO, "hobby")]


def measure(folder, board, preset):
    platform = load_platform(preset)
    sketch = write_sketchbook(folder, platform, starting_gains(platform)).sketch
    flash, ram = toolchain.memory_use(toolchain.build_sketch(sketch, board))
    print(f"{preset}, {board}: the empty sketch takes {flash} bytes of flash and {ram} of RAM")
    toolchain.fill_in(sketch)
    table = toolchain.Emulated(sketch, board)
    station = Station(table.exchange)
    station.session.arm()
    for law, side in zip(laws_for(platform).values(), itertools.cycle((1, -1))):
        gains = starting_gains(platform, law)
        station.upload(gains.but(layer=3) if "layer" in law.names else gains)
        station.session.aim((10 * side, -10 * side, 50 * side))
        first = len(table.steps())
        station.run(3)
        delays = table.steps()[first:, DELAY_US]
        print(f"  {law.title}: median {np.median(delays):.0f} µs, most {delays.max()} µs")
    station.carry_out(commands.store())
    steps = table.steps()[3:]
    print(f"  period {steps[:, PERIOD_US].min()} to {steps[:, PERIOD_US].max()} µs")
    print(f"  stack {steps[:, STACK_BYTES].max()} bytes; {station.status.rate_hz:.0f} samples/s")


if __name__ == "__main__":
    for board, preset in BUILDS:
        with tempfile.TemporaryDirectory() as scratch:
            measure(Path(scratch), board, preset)

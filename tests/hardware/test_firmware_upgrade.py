"""What the first release's firmware left behind: its sketch, its header and its kept gains."""

import shutil
from pathlib import Path

import pytest

from hardware.firmware.sketchbook import write_sketchbook
from model.analysis.sizing import starting_gains
from model.config.platform import load_platform
from tests.hardware.firmware import toolchain
from tests.hardware.firmware.bench import ARM, Bench

RELEASED = Path(__file__).parents[1] / "fixtures" / "firmware-1"
KEPT = {"ROLL_KP": 3, "PITCH_SMC_K": 0.25, "YAW_MR_THMAX": 1.5, "CTL_LAW": 2, "CTL_LOSS_S": 7}


@pytest.mark.parametrize("config", [None, RELEASED / "sd_config.h"], ids=["new", "old"])
def test_kept_gains_fly_on_under_a_new_or_an_old_header(airbearing, config, tmp_path):
    bench = Bench(toolchain.build_for_host(tmp_path, airbearing, config=config))
    bench.eeprom[:] = list((RELEASED / "eeprom.bin").read_bytes())
    bench.restart()
    assert {name: bench.read(name) for name in KEPT} == KEPT
    bench.upload(CTL_LAW=0, ROLL_KI=0)
    bench.angle[0] = -0.01
    bench.aim(0, 0, 0)
    bench.command(ARM, 1)
    assert bench.torque[0] == pytest.approx(0.147 * 3 * 0.01)
    assert bench.write("CTL_LAW", 5) == (0 if config else 5)


def beside_the_old_sketch(folder, platform):
    sketch = write_sketchbook(folder, platform, starting_gains(platform)).sketch
    return Path(shutil.copy(RELEASED / sketch.name, sketch))


def test_old_sketch_still_fits_an_uno(airbearing, tmp_path):
    toolchain.fill_in(sketch := beside_the_old_sketch(tmp_path, airbearing))
    flash, ram = toolchain.memory_use(toolchain.build_sketch(sketch, toolchain.UNO))
    assert flash <= 32_256  # less the bootloader
    assert ram <= 2048 - 300  # room for the stack


def test_sketch_for_torques_does_not_compile_for_a_duty_drive(tmp_path):
    sketch = beside_the_old_sketch(tmp_path, load_platform("hobby"))
    with pytest.raises(AssertionError, match="This sketch drives torques"):
        toolchain.build_sketch(sketch, toolchain.UNO)

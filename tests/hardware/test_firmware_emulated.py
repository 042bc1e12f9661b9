"""The Arduino sketch on an emulated board, with the station on its serial port."""

import numpy as np
import pytest

from hardware.firmware.sketchbook import write_sketchbook
from hardware.upload import upload_gains
from model.laws import LAWS
from model.samples import ANGLES, TORQUES
from model.sizing import starting_gains
from tests.hardware.firmware import toolchain
from tests.hardware.firmware.toolchain import DRIVEN, PERIOD_US

HANG = b"\1"


@pytest.fixture(scope="module")
def sketch(airbearing, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sketchbook")
    sketch = write_sketchbook(folder, airbearing, starting_gains(airbearing)).sketch
    toolchain.fill_in(sketch)
    return sketch


@pytest.fixture
def mega(sketch, closing, tmp_path):
    elf = toolchain.build_sketch(sketch, toolchain.MEGA)
    return closing.enter_context(toolchain.emulated(elf, "atmega2560", tmp_path))


def test_station_streams_from_a_mega_uploads_to_it_and_stops_it(mega, connect, until, airbearing):
    link = connect(mega.url)
    assert until(lambda: link.gains) == starting_gains(airbearing)
    until(lambda: len(link.latest(10)) > 10)
    np.testing.assert_allclose(np.radians(link.latest(1).table[-1, ANGLES]), [0.1, -0.2, 0.3], 1e-6)
    assert not link.status.simulator
    assert not link.status.armed
    assert until(lambda: link.status.battery).volts == pytest.approx(12.3)
    assert not mega.steps()[:, DRIVEN].any()

    link.aim((0, 0, 0))
    link.arm()
    until(lambda: link.latest(1).table[-1, ANGLES][0] < 5)
    assert abs(link.latest(10).table[:, TORQUES]).max() == pytest.approx(0.123)

    for law in ("rate", "cascade", "quaternion", "smc", "mrac"):
        gains = starting_gains(airbearing, LAWS[law])
        result = upload_gains(link, gains)
        assert result.verified, result.message
        assert result.held == gains
    until(lambda: "MRAC_THETA" in link.latest(1).signals)
    link.store_gains()
    assert link.status.loss_pct == 0
    assert mega.steps()[-1, DRIVEN]

    link.stop()
    until(lambda: not link.status.armed)
    stopped = len(mega.steps())
    until(lambda: len(mega.steps()) > stopped + 10)
    steps = mega.steps()
    assert not steps[stopped - 1 :, DRIVEN].any()
    # In the board's own time: no listing, upload or storing has cost it a step.
    assert steps[3:, PERIOD_US].max() < 30_000

    link.arm()
    until(lambda: link.status.armed and mega.steps()[-1, DRIVEN])
    before = len(link.events())
    mega.inject(HANG)  # the watchdog resets the board
    until(lambda: any("restart" in event.text for event in link.events()[before:]))
    until(lambda: not link.status.armed)
    assert not mega.steps()[-1, DRIVEN]
    assert until(lambda: link.gains) == gains

"""The Arduino sketch on an emulated board. Every time here is the board's own."""

import numpy as np
import pytest

from hardware.firmware.sketchbook import write_sketchbook
from hardware.session import commands
from model.analysis.sizing import starting_gains
from model.base.samples import TORQUES
from model.config.platform import load_platform
from model.laws import LAWS
from model.laws.gains import Gains
from tests.hardware.firmware import toolchain
from tests.hardware.firmware.lockstep import Station
from tests.hardware.firmware.toolchain import DRIVEN, PERIOD_US

HANG = 1  # see table.h


def emulate(platform, board, folder):
    sketch = write_sketchbook(folder, platform, starting_gains(platform)).sketch
    toolchain.fill_in(sketch)
    return toolchain.Emulated(sketch, board)


def test_station_streams_from_a_mega_uploads_to_it_and_stops_it(airbearing, tmp_path):
    mega = emulate(airbearing, toolchain.MEGA, tmp_path)
    station = Station(mega.exchange)
    assert station.gains() == starting_gains(airbearing)
    np.testing.assert_allclose(np.radians(station.newest.angles_deg[-1]), [0.1, -0.2, 0.3], 1e-6)
    assert not station.status.simulator
    assert not station.status.armed
    station.until(lambda: station.status.battery)
    assert station.status.battery.volts == pytest.approx(12.3)
    assert not mega.steps()[:, DRIVEN].any()

    station.session.aim((0, 0, 0))
    station.session.arm()
    station.run(0.2)
    assert abs(station.newest.table[:, TORQUES]).max() == pytest.approx(0.123)
    station.until(lambda: station.newest.angles_deg[-1, 0] < 5)

    for law in ("rate", "cascade", "quaternion", "smc", "mrac"):
        gains = starting_gains(airbearing, LAWS[law])
        assert station.upload(gains) == gains
    station.carry_out(commands.store())
    assert "MRAC_THETA" in station.newest.signals
    assert station.status.loss_pct == 0
    assert mega.steps()[-1, DRIVEN]

    station.session.stop()
    station.run(0.02)
    stopped = len(mega.steps())
    station.run(0.2)
    assert not station.status.armed
    assert not mega.steps()[stopped - 1 :, DRIVEN].any()
    assert mega.steps()[3:, PERIOD_US].max() < 30_000  # no listing or storing has cost it a step

    station.session.arm()
    station.until(lambda: station.status.armed and mega.steps()[-1, DRIVEN])
    mega.inject(HANG)  # the watchdog resets the board
    station.until(lambda: any(event.kind == "reboot" for event in station.events), 0.5)
    assert not station.status.armed
    assert not mega.steps()[-1, DRIVEN]
    assert station.gains() == gains


def test_uno_with_one_pwm_wheel_takes_the_rate_law_and_holds_a_rate(tmp_path):
    station = Station(emulate(load_platform("hobby"), toolchain.UNO, tmp_path).exchange)
    station.upload(Gains.from_table({"law": "rate", "yaw": {"kp": 500, "ki": 0, "kd": 0}}, "test"))
    station.session.aim_rates((0, 0, 30))
    station.session.arm()
    station.until(lambda: abs(station.newest.rates_deg_s[-1, 2] - 30) < 0.1, 5)
    assert station.newest.target_rates_deg_s[-1, 2] == pytest.approx(30)
    assert max(batch.column("command_yaw").max() for batch in station.batches) > 100

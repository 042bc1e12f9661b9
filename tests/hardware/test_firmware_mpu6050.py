"""The complete sketch on an emulated board that flies an imperfect rig. Time is the board's own."""

import pytest

from hardware.firmware.sketchbook import write_sketchbook
from model.config.platform import load_platform, write_platform
from tests.hardware.firmware.lockstep import Station
from tests.hardware.firmware.toolchain import MEGA, UNO
from tests.hardware.firmware.turntable import BUS_HELD, SOUND, UNPLUGGED, Turntable
from tests.rigs.catalogue import drawn
from tests.rigs.logs import as_gains, as_platform

RIG, OFF = drawn("hobby", 0), (0, 0, 0)
NOTICING_S = 0.03 + 1 / RIG.electronics.rate_hz  # four missed readings, and a control step
TIMID = RIG.gains["yaw"]
BRISK = as_gains(RIG).but(kp=9 * TIMID["kp"], kd=4 * TIMID["kd"])  # three times the bandwidth


def switched_on(board, folder):
    book = write_sketchbook(folder, as_platform(RIG.sheet), BRISK, mpu6050=True)
    turntable = Turntable(book.sketch, board, RIG)
    return turntable, Station(turntable.exchange)


def has_reading(station):
    return abs(station.newest.angles_deg[-1, 2]) <= 180


def drive(station, turntable, target_deg):
    station.until(lambda: has_reading(station))
    station.session.aim((0, 0, target_deg))
    station.session.arm()
    station.until(lambda: station.status.armed and turntable.bridge[0] > 0.1)


@pytest.mark.slow
def test_uno_measures_the_bias_holds_a_target_and_stops(tmp_path):
    turntable, station = switched_on(UNO, tmp_path)
    turntable.shaking_deg_s = 3
    station.session.arm()
    station.run(2)
    assert not has_reading(station)
    assert not station.status.armed
    assert turntable.bridge == OFF
    turntable.shaking_deg_s = 0

    drive(station, turntable, 40)
    station.run(2.5)
    for _ in range(3):
        station.run(0.5)
        assert turntable.yaw_deg == pytest.approx(40, abs=1.5)
        # The bias would have come to over 7° by now.
        assert station.newest.angles_deg[-1, 2] == pytest.approx(turntable.yaw_deg, abs=0.5)

    station.session.aim((0, 0, -40))
    station.until(lambda: turntable.bridge[0] > 0.1 and turntable.bridge[1:] == (0, 1))
    station.session.stop()
    station.run(0.02)
    assert turntable.bridge == OFF
    station.until(lambda: not station.status.armed)

    drive(station, turntable, -40)
    turntable.fault.value = UNPLUGGED
    station.run(NOTICING_S)
    assert turntable.bridge == OFF


@pytest.mark.slow
def test_lost_sensor_stops_a_megas_motor_until_the_operator_arms_again(tmp_path):
    turntable, station = switched_on(MEGA, tmp_path)
    for fault in (UNPLUGGED, BUS_HELD, "reset"):
        drive(station, turntable, turntable.yaw_deg + 90)
        station.events.clear()
        if fault == "reset":
            turntable.reset_sensor()
        else:
            turntable.fault.value = fault
        station.run(NOTICING_S)
        assert turntable.bridge == OFF
        station.run(0.3)
        assert "sensor" in str(station.events)
        assert not any(event.kind == "reboot" for event in station.events)  # by the watchdog
        turntable.fault.value = SOUND
        station.until(lambda: has_reading(station))
        assert not station.status.armed
        assert turntable.bridge == OFF


def test_command_writes_the_sketch_and_keeps_an_edited_one(slewdeck, tmp_path):
    assert slewdeck("firmware", "--mpu6050", tmp_path, "--json").json["platform"] == "hobby"
    sketch = tmp_path / "SlewdeckMpu6050/SlewdeckMpu6050.ino"
    sketch.write_text(edited := sketch.read_text().replace("PWM_PIN = 9", "PWM_PIN = 5"))
    assert "left as it was" in slewdeck("firmware", "--mpu6050", tmp_path).out
    assert sketch.read_text() == edited


def test_platform_that_does_not_suit_the_sketch_is_refused(slewdeck, tmp_path):
    write_platform(
        fast := tmp_path / "f.toml", load_platform("hobby").edited(loop={"rate_hz": 400})
    )
    for platform, cause in [("airbearing", 'wheels.drive = "duty"'), (fast, "limit is 200")]:
        result = slewdeck("firmware", "--mpu6050", tmp_path / "out", "--platform", platform)
        assert result.code == 2
        assert cause in result.err
        assert not (tmp_path / "out").exists()

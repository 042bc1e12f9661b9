"""The guard on divergence and the check of signs, on imperfect rigs that may be miswired."""

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink

from hardware.safety.signs.check import check_signs
from hardware.safety.signs.procedure import SignCheck
from hardware.session.divergence import Divergence
from hardware.session.guard_monitor import GuardMonitor
from hardware.virtual.platform import VirtualPlatform
from model.analysis.sizing import starting_gains
from model.base.errors import JobError
from model.base.files import write_toml
from model.base.samples import Samples
from model.config.platform import load_platform, preset_names
from model.laws import LAWS
from model.simulator.simulation import simulate
from tests.hardware.miswired import Miswired, sheet_of
from tests.hardware.pwm_table import PwmTable
from tests.hardware.test_station import Bench
from tests.hardware.test_survival import Fed
from tests.hardware.text_table import EXAMPLES
from tests.rigs.catalogue import KINDS, drawn
from tests.rigs.imperfect import AXES, Table

PWM = EXAMPLES / "pwm-yaw.toml"
ARMED = mavlink.MAVLink_heartbeat_message(45, 0, 128, 0, 4, 3)


def samples_of(log):
    return Samples.blank(len(log["time_s"])).with_columns(log)


def with_reversed_motor(rig, axis):
    allocation = rig.electronics.allocation.copy()
    allocation[:, AXES.index(axis)] *= -1
    return rig.changed(allocation=allocation)


def attitude_of(row):
    names = "roll_deg", "pitch_deg", "yaw_deg", "p_deg_s", "q_deg_s", "r_deg_s"
    motion = np.radians([row.get(name, np.nan) for name in names])
    return mavlink.MAVLink_attitude_message(round(1000 * row["time_s"]), *motion)


@pytest.mark.parametrize(("kind", "axis"), [("lab", "roll"), ("pyramid", "pitch"), ("lab", "yaw")])
def test_reversed_motor_gets_stop_far_from_the_hard_stop(kind, axis):
    table, fed = Table(with_reversed_motor(rig := drawn(kind, 0), axis)), Fed()
    fed.station.sentry = GuardMonitor(sheet_of(rig))
    fed(ARMED)
    fed.station.aim((5, 5, 5))
    fed.sent()
    while not fed.station.status(fed.now).stopping:
        row = table.step([5, 5, 5])
        assert abs(row[f"{axis}_deg"]) < 20
        fed(ARMED, attitude_of(row))
    assert fed.events[-1].text.startswith(f"{axis} runs away")
    assert fed.station.status(fed.now).alarms == ("divergence",)


@pytest.mark.parametrize("kind", KINDS)
def test_sound_rigs_never_diverge_even_when_a_hand_bumps_them(kind):
    for seed in range(6):
        rig = drawn(kind, seed)
        log = Table(rig).fly(30, rig.steps(), handled=(16, 16.5))
        assert Divergence(sheet_of(rig).axis_indices, 10).watch(samples_of(log)) == ""


@pytest.mark.parametrize("name", preset_names())
def test_presets_never_diverge(name):
    platform = load_platform(name)
    samples = simulate(platform, gains := starting_gains(platform), noise_seed=0).samples
    assert GuardMonitor(platform).watch(samples, armed=True) == GuardMonitor(platform).watch(
        samples
    ), gains


def test_table_that_goes_the_long_way_round_does_not_diverge():
    platform = load_platform("hobby").edited(
        loop={"wrap": False}, manoeuvre={"start_deg": 170, "target_deg": -170}
    )
    samples = simulate(platform, starting_gains(platform)).samples
    assert Divergence([2], 10, wraps=True).watch(samples) == ""


@pytest.mark.parametrize("sign", [1, -1])
def test_rate_loop_diverges_only_with_the_wrong_sign(sign):
    steps = [{"at_s": 5, "target_deg_s": -40}, {"at_s": 10, "target_deg_s": 0}]
    platform = load_platform("hobby").edited(manoeuvre={"target_deg_s": 20, "steps": steps})
    gains = starting_gains(platform, LAWS["rate"])
    gains = gains.but(**{term: sign * gains.of("yaw")[term] for term in ("kp", "ki")})
    found = Divergence([2], 10).watch(simulate(platform, gains).samples, of_rates=True)
    assert found.startswith("yaw runs away") == (sign < 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_sound_rig_passes_within_ten_degrees(kind, seed):
    table = Miswired(drawn(kind, seed))
    report = table.check()
    assert (report.faults, table.armed, table.furthest_deg < 10) == ((), True, True)
    assert {(each.motor, each.gyro) for each in report.axes} == {("right", "right")}


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("motor", "motor is reversed"),
        ("gyro", "likely the gyro is reversed"),
        ("angle", "likely the angle sensor is reversed"),
        ("encoder", "encoder is reversed"),
    ],
)
def test_miswired_part_is_named_and_the_table_stopped(kind, seed, fault, cause):
    table = Miswired(drawn(kind, seed), fault, which=seed)
    (found,) = table.check().faults
    by_wheel = kind == "pyramid" and fault in ("motor", "encoder")
    assert f"wheel {table.wheel}" in found if by_wheel else found.startswith(table.axis)
    assert (cause in found, table.armed, table.furthest_deg < 15) == (True, False, True)


def test_motor_with_no_power_is_named():
    rig = drawn("hobby", 0)
    (found,) = Miswired(rig.changed(allocation=0 * rig.electronics.allocation)).check().faults
    assert found.startswith("yaw did not follow a step of 40°")


def test_table_that_is_turning_is_not_armed():
    table = Miswired(drawn("hobby", 1).changed(drag=0.0, bearing_friction=0.0))
    table.table.motion.body[5] = 0.3
    with pytest.raises(JobError, match="bring the table to rest"):
        table.check()
    assert not table.armed


@pytest.mark.parametrize("sign", [1, -1])
def test_signs_are_checked_under_the_rate_law(sign):
    platform = load_platform("hobby")
    gains = starting_gains(platform, LAWS["rate"])
    bench = Bench(VirtualPlatform(platform, gains), hardware=True).run(0.1)
    bench.platform.rig.set_gains(gains.but(**{k: sign * gains.of("yaw")[k] for k in ("kp", "ki")}))
    check = SignCheck(bench.station, platform)
    while not check.report:
        check.take(bench.run(0.02).batches[-1], armed=bench.station.armed)
    assert check.report.axes[0].motor == ("right" if sign > 0 else "reversed")
    assert check.report.passed == bench.run(0.1).platform.rig.armed == (sign > 0)


def test_signs_are_checked_over_mavlink_and_the_table_is_left_disarmed(connect):
    link = connect("sim://airbearing?speed=10")
    report = check_signs(link, link.simulated)
    assert (report.faults, link.status.armed) == ((), False)
    assert [each.motor for each in report.axes] == ["right"] * 3


def test_stop_ends_a_check(connect):
    link = connect("sim://airbearing?speed=5")
    link.subscribe(lambda _, events: any(e.kind == "armed" for e in events) and link.stop())
    with pytest.raises(JobError, match=r"cut short|disarmed"):
        check_signs(link, link.simulated)
    assert not link.status.armed


@pytest.mark.parametrize("reversed_motor", [False, True])
def test_record_checks_a_text_tables_signs(closing, slewdeck, tmp_path, reversed_motor):
    rig = drawn("hobby", 1)
    table = PwmTable(with_reversed_motor(rig, "yaw") if reversed_motor else rig, speed=5)
    closing.enter_context(table)
    write_toml(sheet := tmp_path / "sheet.toml", rig.sheet)
    words = "--profile", PWM, "--platform", sheet, "--out", tmp_path / "run.mcap", "--json"
    run = slewdeck("record", table.url, *words, "--check-signs", "--arm")
    assert (run.code, table.armed) == (reversed_motor, False)
    assert run.json["signs"]["axes"][0]["motor"] == ("reversed" if reversed_motor else "right")
    assert ("yaw moved away" in run.err) == reversed_motor
    assert slewdeck("record", table.url, *words, "--check-signs").code == 2


@pytest.mark.parametrize("bias_deg_s", [0.3, 1, 3])
@pytest.mark.parametrize("integral", [True, False])
def test_manoeuvre_begins_despite_a_gyros_bias(bias_deg_s, integral):
    rig = drawn("lab", 0).changed(rate_bias=np.radians([bias_deg_s, -bias_deg_s, bias_deg_s]))
    table, fed = Table(rig), Fed()
    table.pid[:, 1] *= integral
    fed(ARMED)
    fed.station.run_manoeuvre(sheet_of(rig).manoeuvre)
    while fed.station.pilot.progress.phase == "approaching":
        assert table.time_s < 20
        fed(*(attitude_of(table.step([0, 0, 0])) for _ in range(20)))
    assert fed.station.pilot.progress.phase == "flying"

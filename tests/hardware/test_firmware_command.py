import pytest

from model.config.platform import write_platform
from model.laws.gains import write_gains
from tests.hardware.firmware.bench import STORE, Bench
from tests.hardware.firmware.toolchain import build_for_host


def config(folder):
    return (folder / "libraries/Slewdeck/src/sd_config.h").read_text()


def test_tables_rate_limits_and_gains_go_into_the_header(slewdeck, airbearing, tmp_path):
    table = airbearing.edited(loop={"rate_hz": 80}, guards={"tilt_deg": 30})
    write_platform(platform := tmp_path / "table.toml", table)
    write_gains(gains := tmp_path / "gains.toml", airbearing.gain_sets["zn"])
    result = slewdeck("firmware", tmp_path, "--platform", platform, "--gains", gains, "--json")
    assert result.code == 0
    assert not result.err
    assert not result.json["sketch_kept"]
    for text in ("PERIOD_US 12500UL", "TILT_LIMIT_RAD 0.5235988f", "{4.98f, 0.64f, 3.62f,"):
        assert text in config(tmp_path)


def test_edited_sketch_stays_while_the_library_is_renewed(slewdeck, tmp_path):
    slewdeck("firmware", tmp_path)
    (sketch := tmp_path / "SlewdeckTable/SlewdeckTable.ino").write_text("// ours")
    (stale := tmp_path / "libraries/Slewdeck/src/sd_older.c").touch()
    result = slewdeck("firmware", tmp_path, "--gains", "zn")
    assert "left as it was" in result.out
    assert "give --platform" in result.err
    assert sketch.read_text() == "// ours"
    assert "4.98f" in config(tmp_path)
    assert not stale.exists()


def test_name_stays_text_and_another_configuration_ignores_kept_gains(airbearing, tmp_path):
    name = "Müller */ ??/\n#error code\r#error code \\"
    named = airbearing.edited(name=name, wheels={"max_torque_nm": 0.1})
    first = Bench(build_for_host(tmp_path / "first", airbearing))
    first.write("ROLL_KP", 3)
    first.command(STORE, 1, seconds=1)
    second = Bench(build_for_host(tmp_path / "second", named))
    second.eeprom[:] = first.eeprom
    for bench, kp in [(first, 3), (second, 12.54)]:
        bench.restart()
        assert bench.read("ROLL_KP") == kp


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["file"], "is a file"),
        (["file/below"], "cannot write"),
        (["out", "--platform", "microsat-yaw"], "needs a platform with [body] and [wheels]"),
        (["out", "--platform", "fast.toml"], "the firmware's limit is 2000"),
        (["out", "--gains", "none.toml"], "cannot read"),
    ],
)
def test_bad_input_writes_nothing(slewdeck, airbearing, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    write_platform(tmp_path / "fast.toml", airbearing.edited(loop={"rate_hz": 5000}))
    result = slewdeck("firmware", *words)
    assert result.code == 2
    assert cause in result.err
    assert not (tmp_path / "out").exists()

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from model.analysis.sizing import load_gains, sized_gains
from model.base.errors import InputError
from model.config.platform import read_platform, write_platform
from model.laws import LAWS
from model.laws.firmware_terms import FirmwareTerms
from model.laws.gains import Gains, read_gains
from model.laws.paste_lines import gains_in_terms, paste_lines

DEGREE = math.pi / 180
RIG = """
[transfer_function]
axis = "yaw"
numerator = [0.06]
denominator = [3.2, 1.0, 0.0]
[loop]
rate_hz = 20
[manoeuvre]
target_deg = 30.0
duration_s = 20.0
[firmware]
output_unit = "%"
angle_unit = "deg"
ki_per = "step"
kd_per = "step"
names = { kp = "Kp", ki = "Ki", kd = "pid->kd" }
[gains.now]
firmware = true
yaw = { Kp = 2.0, Ki = 0.01, Kd = 30.0 }
[gains.plain]
yaw = { kp = 2.0, ki = 0.01, kd = 30.0 }
"""
NOW = {"kp": 2 / DEGREE, "ki": 0.2 / DEGREE, "kd": 1.5 / DEGREE, "prefilter_s": 0.0}

any_terms = st.builds(
    FirmwareTerms,
    angle_unit=st.sampled_from(["rad", "deg"]),
    rate_unit=st.sampled_from([None, "rad/s", "deg/s", "rpm"]),
    form=st.sampled_from(["parallel", "standard"]),
    ki_per=st.sampled_from(["second", "step"]),
    kd_per=st.sampled_from(["second", "step"]),
)


def pid(**values):
    return Gains.from_table({"yaw": values}, "test")


@pytest.fixture
def rig(tmp_path):
    (path := tmp_path / "rig.toml").write_text(RIG)
    return path


def test_only_a_set_that_says_so_is_read_in_the_firmwares_terms(rig):
    sets = read_platform(rig).gain_sets
    assert sets["now"].of("yaw") == pytest.approx(NOW)
    assert sets["plain"] == pid(kp=2.0, ki=0.01, kd=30.0)


def test_saved_platform_keeps_its_terms_and_its_sets(rig, tmp_path):
    write_platform(tmp_path / "copy.toml", read_platform(rig))
    assert read_platform(tmp_path / "copy.toml") == read_platform(rig)


@pytest.mark.parametrize(
    "text",
    [
        "firmware = true\n[yaw]\nkp = 2\nki = 0.01\nkd = 30",
        '[firmware]\nangle_unit = "deg"\nform = "standard"\n[yaw]\nkp = 2\nTi = 10\nTd = 0.75',
        '[firmware]\nangle_unit = "deg"\nki_per = "step"\n[yaw]\nkp = 2\nki = 0.01\nkd = 1.5',
        'firmware = { angle_unit = "deg", kd_per = "step", rate_hz = 100 }\n'
        "[yaw]\nkp = 2\nki = 0.2\nkd = 150",
    ],
)
def test_gains_file_may_be_written_in_the_firmwares_terms(text, rig, tmp_path):
    (path := tmp_path / "gains.toml").write_text(text)
    assert load_gains(read_platform(rig), str(path)).of("yaw") == pytest.approx(NOW)


@pytest.mark.parametrize("ti", ["", "ti = 0", "ti = inf"])
def test_standard_form_has_no_integral_without_a_finite_ti(ti, tmp_path):
    (path := tmp_path / "g.toml").write_text(f'firmware.form = "standard"\n[yaw]\nkp = 4\n{ti}')
    assert read_gains(path) == pid(kp=4, ki=0, kd=0)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"firmware": True}, "there is none here"),
        ({"firmware": "deg"}, "must be a section of terms"),
        ({"firmware": {"angle_unit": "degrees"}}, "angle_unit must be 'rad' or 'deg'"),
        ({"firmware": {"ki_per": "step"}}, "need rate_hz"),
        ({"firmware": {"form": "standard"}}, "unknown standard-form PID key 'k[id]'"),
        ({"firmware": {"angle_unit": "deg"}, "yaw": {"kp": 1, "ki": 0}}, "yaw.kd is missing"),
        ({"firmware": {"angle_unit": "deg"}, "yaw": {"kp": 1, "Kp": 2}}, "twice"),
        ({"firmware": {"angle_unit": "deg"}, "law": "smc"}, "Sliding mode is not converted"),
    ],
)
def test_unclear_terms_are_refused_with_the_cause(table, cause):
    with pytest.raises(InputError, match=cause):
        Gains.from_table({"yaw": {"kp": 1, "ki": 2, "kd": 3}} | table, "g.toml")


def test_platform_with_no_terms_does_not_stand_in_for_a_firmware(airbearing, tmp_path):
    (path := tmp_path / "g.toml").write_text("firmware = true\n[yaw]\nkp = 2\nki = 0\nkd = 1")
    with pytest.raises(InputError, match="there is none here"):
        load_gains(airbearing, str(path))


@given(any_terms, st.sampled_from(sorted(set(LAWS) - {"smc"})), st.floats(0, 5))
def test_gains_come_back_from_any_terms_as_they_were(airbearing, terms, law, ki):
    gains = sized_gains(airbearing, LAWS[law]).but(ki=ki if ki > 1e-3 else 0.0)
    table = {"law": law, "firmware": terms.table() | {"rate_hz": 40}}
    back = Gains.from_table(table | gains_in_terms(gains, terms, 40), "test")
    assert back.array == pytest.approx(gains.array)


def test_standard_form_cannot_state_a_derivative_without_kp():
    with pytest.raises(InputError, match="on yaw, kp is 0 while kd is not"):
        gains_in_terms(pid(kp=0, ki=0, kd=1), FirmwareTerms(form="standard"), None)


def test_one_name_for_several_axes_is_refused(airbearing):
    gains = load_gains(airbearing, "iae")
    with pytest.raises(InputError, match="Kp is given to both roll kp and pitch kp"):
        paste_lines(gains, FirmwareTerms(names={"kp": "Kp"}), None, "c")


@pytest.mark.parametrize("names", [{"kp": "Kp = 0; x"}, {"kp": "a\nb"}, {"kp": ""}, {"gain": "K"}])
def test_name_that_is_no_variable_or_no_gain_is_refused(names):
    with pytest.raises(InputError, match="names"):
        FirmwareTerms.parse({"names": names}, "rig.toml")


def test_sliding_mode_lines_are_unconverted_and_say_so(airbearing):
    gains = sized_gains(airbearing, LAWS["smc"])
    terms = FirmwareTerms(angle_unit="deg", output_unit="%\nraise SystemExit")
    exec(lines := paste_lines(gains, terms, airbearing.loop, "python"), found := {})
    assert "not converted" in lines
    assert {name: found[f"yaw_{name}"] for name in gains.law.names} == gains.of("yaw")


def test_export_gives_back_the_lines_that_the_source_has(rig, slewdeck):
    lines = slewdeck("export", "now", "--platform", rig).out.splitlines()
    assert lines[-3:] == ["float Kp = 2.0f;", "float Ki = 0.01f;", "pid->kd = 30.0f;"]


def test_flags_override_the_platforms_terms_but_not_the_meaning_of_its_sets(rig, slewdeck):
    flags = "--form", "standard", "--ki-per", "second", "--name", "ti=Ti"
    out = rig.with_name("gains.py")
    assert slewdeck("export", "now", "--platform", rig, *flags, "--out", out).code == 0
    exec(out.read_text(), found := {})
    assert (found["Kp"], found["Ti"], found["yaw_td"]) == (2, 10, 15)


def test_export_with_no_terms_is_the_header_and_per_step_needs_a_rate(slewdeck, tmp_path):
    (path := tmp_path / "g.toml").write_text("[yaw]\nkp = 2\nki = 0\nkd = 1")
    assert "#define YAW_KP (2.0f)" in slewdeck("export", path).out
    assert "--rate-hz" in slewdeck("export", path, "--kd-per", "step").err
    flags = "--kd-per", "step", "--rate-hz", "50", "--form", "standard", "--json"
    gains = slewdeck("export", path, *flags).json["firmware"]["gains"]
    assert gains == {"yaw": {"kp": 2, "ti": None, "td": 25, "prefilter_s": 0}}


def test_tune_also_gives_its_gains_in_the_platforms_terms(rig, slewdeck):
    found = slewdeck("tune", rig, "--method", "pso", "--evaluations", "200", "--json").json
    ours, theirs = found["gains"]["yaw"], found["firmware"]["gains"]["yaw"]
    assert theirs["kd"] == pytest.approx(ours["kd"] * DEGREE * 20)
    assert ours["kd"] > 0

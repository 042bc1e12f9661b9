import pytest

from hardware.profiles.profile import load_profile, saved_path, write_profile
from hardware.profiles.templates import fill
from model.base.errors import InputError
from tests.hardware.text_table import EXAMPLES


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_saved_profile_is_found_by_name_and_is_the_same(example):
    write_profile(saved_path("our table"), profile := load_profile(example))
    assert load_profile("our table") == profile
    with pytest.raises(InputError, match="did you mean 'our table'"):
        load_profile("our tabel")


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("roll = 2", "rol = 2", "did you mean 'roll'"),
        ("roll = 2", "roll = 9", "from 1 to 8"),
        ("roll = 2", "", "so columns needs roll too"),
        ('"rad"', '"rpm"', "yaw.unit must be deg or rad"),
        ("scale = -1", "scale = 0", "must not be zero"),
        ("count = 8", "", "needs count"),
        ('stop = "STOP"', "", "needs stop"),
        ('"STOP"', '" "', "is blank"),
        ("GO {roll}", "GO {rol}", "did you mean 'roll'"),
        ("GO {roll}", "GO {roll:.2f}", "a name alone"),
        ("GO {roll}", "GO {roll.__class__}", "a name alone"),
        ('"PID {axis} ', '"PID ', "the same for two gains"),
        ("pid {axis} {kp} {ki} {kd}", "pid {axis} {kp} {ki}", "never shows {pitch_kd}"),
        ("PID {axis} {kp} {ki}", "PID {axis} {kp}", "never sends {pitch_ki}"),
        ('"STOP"', r'"STOP\u00a0NOW"', "retype the spaces"),
        ('read = "PID? {axis}"', "", "needs write, read and reply"),
        ("[gains]", "[mavlink]\n[gains]", "either"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, complaint):
    path = tmp_path / "profile.toml"
    path.write_text((EXAMPLES / "three-axis.toml").read_text().replace(old, new))
    with pytest.raises(InputError) as refusal:
        load_profile(path)
    assert complaint in str(refusal.value)


def test_a_template_is_only_filled_in():
    assert fill('{"kp":{kp},"n":{1+1}} %s', {"kp": "{ki}", "ki": "2"}) == '{"kp":{ki},"n":{1+1}} %s'


def test_a_name_cannot_leave_the_profiles_folder():
    with pytest.raises(InputError, match="letters"):
        saved_path("../gains")

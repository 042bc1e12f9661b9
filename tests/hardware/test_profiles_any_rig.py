"""Text tables with channels, numbered wheels, no angle, or a law other than the PID."""

import math

import numpy as np
import pytest

from hardware.connection.upload import upload_gains
from hardware.profiles.profile import Profile, load_profile
from hardware.session.session import Session
from model.base.errors import InputError
from model.config.manoeuvre import Manoeuvre
from model.laws import LAWS
from model.laws.gains import Gains
from tests.hardware.text_table import EXAMPLES, TextTable


def profile(columns, **tables):
    return Profile.parse({"lines": {"style": "named"}, "columns": columns, **tables}, "test")


def samples_from(dialect, *lines):
    station, translator = Session(lambda reading: None, lambda: None), dialect.translator()
    station.meet_afresh(dialect.abilities, translator.channel_names)
    for number, line in enumerate(lines):
        station.receive(translator.inbound(f"{line}\n".encode(), number / 10), number / 10)
    return station.collect(len(lines) / 10)[0]


class Talker(TextTable):
    """It prints `line` as its sample, and keeps the words of its last "SET" for each "GET"."""

    def __init__(self, line, held):
        super().__init__()
        self.line, self.held = line, held

    def _sample(self, count):
        return self.line

    def _obey(self, words):
        match words:
            case ["SET", *values]:
                self.held = [float(value) for value in values]
            case ["GET"]:
                self._print("is " + " ".join(map(str, self.held)))
            case ["?"]:
                self._print("gains " + " ".join(map(str, self.held)))
            case ["W", rate]:
                self.line = f"gz:{rate} set:{rate} out:3"
            case [word] if "=" in word:
                term, value = word.split("=")
                self.held[("kp", "ki", "kd").index(term)] = float(value)


def test_channels_keep_long_names_their_scale_and_every_digit_of_a_count():
    channels = {"Motor temperature (°C)": {"source": "t", "scale": 0.1}, "ticks": "n"}
    samples = samples_from(profile({"yaw": "y"}, channels=channels), "y:1 t:365 n:2000000001")
    read = {name: values[-1] for name, values in samples.channels.items()}
    assert read == {"Motor temperature (°C)": 36.5, "ticks": 2_000_000_001}


def test_channel_on_a_line_of_its_own_does_not_hold_up_the_samples():
    lines = "y:1", "y:2", "volts:7.5", "y:3", "y:4", "y:5"
    samples = samples_from(profile({"yaw": "y"}, channels={"battery": "volts"}), *lines)
    assert samples.angles_deg[:4, 2] == pytest.approx([1, 2, 3, 4])
    np.testing.assert_equal(samples.channels["battery"][[0, 2, 3]], [np.nan, 7.5, 7.5])


@pytest.mark.parametrize("count", [2, 4, 8])
def test_numbered_wheels_and_commands_arrive_under_their_names(count):
    numbers = range(1, count + 1)
    wheels = {f"wheel_{n}": {"source": f"w{n}", "unit": "rev/s"} for n in numbers}
    line = "y:0 u:-40 " + " ".join(f"w{n}:{n}" for n in numbers)
    samples = samples_from(profile({"yaw": "y", "command_yaw": "u"} | wheels), line)
    read = {name: values[-1] for name, values in samples.channels.items()}
    assert read == {"command_yaw": -40} | {f"wheel_{n}_rpm": 60 * n for n in numbers}


@pytest.mark.parametrize(
    ("columns", "tables", "complaint"),
    [
        ({"command_yaw": "u"}, {}, "at least one of roll, pitch and yaw, or of p, q and r"),
        ({"yaw": "y", "wheel_z": "a", "wheel_2": "b"}, {}, "by letter and by number"),
        ({"yaw": "y", "target_r": "t"}, {}, "needs r too"),
        ({"yaw": "y"}, {"channels": {"yaw_deg": "a"}}, "map it under"),
        ({"yaw": "y"}, {"channels": {"a\nb": "a"}}, "printable"),
        ({"yaw": "y"}, {"channels": {f"c{n}": "a" for n in range(101)}}, "at most 100"),
        ({"r": "g"}, {"commands": {"rate_target": "W {p}"}}, "needs p too"),
        ({"r": "g"}, {"gains": {"write": "K {kp} {rate_kp}"}}, "rate_kp"),
        ({"yaw": "y"}, {"gains": {"law": "cascade", "write": "K {kp} {ki} {kd}"}}, "never sends"),
    ],
)
def test_a_mistake_is_named(columns, tables, complaint):
    with pytest.raises(InputError, match=complaint):
        profile(columns, **tables)


def test_table_with_no_angle_takes_rate_gains_and_flies_rate_targets(closing, connect, until):
    table = closing.enter_context(Talker("gz:0 set:0 out:0", [1, 2, 0]))
    link = connect(table.url, dialect=load_profile(EXAMPLES / "rate-only.toml"))
    assert upload_gains(link, Gains(LAWS["rate"], ("yaw",), ((30, 12.5, 0),))).verified
    assert (table.held, link.tracks_rate) == ([30, 12.5, 0], True)
    with pytest.raises(InputError, match="no command for a target"):
        link.aim((0, 0, 10))

    link.run_manoeuvre(Manoeuvre(target_deg_s=(0, 0, 45), duration_s=0.5))
    until(lambda: table.heard.count(b"W ") >= 3 and table.heard.endswith(b"W 0\n"))
    sent = [float(line[2:]) for line in table.heard.splitlines() if line.startswith(b"W ")]
    assert np.nanmax(link.latest(60).target_rates_deg_s) == pytest.approx(45)
    assert max(sent) == pytest.approx(math.pi / 4)
    assert np.isnan(link.latest(1).angles_deg).all()
    assert link.status.invalid == 0


def test_cascade_is_uploaded_with_only_its_inner_gains_scaled(closing, connect):
    terms = "{kp} {ki} {kd} {max_rate_deg_s} {rate_kp} {rate_ki} {rate_kd}"
    gains = {"law": "cascade", "write": f"SET {terms}", "read": "GET", "reply": f"is {terms}"}
    table = closing.enter_context(Talker("y:0", [1] * 7))
    link = connect(table.url, dialect=profile({"yaw": "y"}, gains=gains | {"scale": 0.5}))
    cascade = Gains(LAWS["cascade"], ("yaw",), ((3, 0.25, 0, 90, 40, 20, 2),))
    assert upload_gains(link, cascade).verified
    assert table.held == [3, 0.25, 0, 90, 20, 10, 1]

    refused = upload_gains(link, Gains(LAWS["pid"], ("yaw",), ((9, 9, 9, 0),)))
    assert "takes Cascade PID gains, and these are PID gains" in refused.message
    assert not [line for line in table.heard.splitlines() if line.startswith(b"SET 9")]

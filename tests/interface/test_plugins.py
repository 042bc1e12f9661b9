"""Plug-ins as a user writes them: files in the data folder, or an installed package."""

import math
import struct

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import slewdeck as api
from gui.tune.form import SearchCard
from gui.window import Window
from slewdeck.extend import LogReader
from tests.interface.conftest import EXAMPLES

SOFT = (EXAMPLES / "plugins" / "soft_pid.py").read_text("utf-8")
ERROR = "self.reach * math.tanh(channel.error / self.reach)"
TABLE = {
    "body": {"axes": ["yaw"], "inertia_kg_m2": 1.0},
    "wheels": {"max_torque_nm": 100.0},
    "loop": {"rate_hz": 1000},
    "manoeuvre": {"target_deg": 60.0, "duration_s": 8.0},
}


def test_a_law_in_one_file_flies_as_its_equation_says(example_plugins):
    gains = api.make_gains("soft", yaw={"kp": 2, "ki": 0, "kd": 1.5, "reach": 0.3})
    flown = api.simulate(api.load_platform(TABLE), gains).samples

    def slope(_, state):
        return state[1], 2 * 0.3 * math.tanh((math.pi / 3 - state[0]) / 0.3) - 1.5 * state[1]

    expected = solve_ivp(slope, (0, 8.001), [0, 0], t_eval=flown.time_s, rtol=1e-9, atol=1e-9).y[0]
    assert flown.column("yaw_deg") == pytest.approx(np.degrees(expected), abs=0.05)


def test_a_law_is_tuned_by_an_optimiser_analysed_and_uploaded(example_plugins, slewdeck, tmp_path):
    out = tmp_path / "gains.toml"
    words = ("--law", "soft", "--method", "shrinking", "--evaluations", 1500, "--out", out)
    tuned = slewdeck("tune", "hobby", *words, "--set", "tuning.reach=[0.1,3]", "--json").json
    start = api.simulate("hobby", api.load_gains("hobby", law="soft"))
    assert tuned["cost"] < 0.7 * start.costs["itae"]
    values = {key: tuned["gains"]["yaw"][key] for key in ("kp", "ki", "kd")}
    hobby = api.load_platform("hobby", loop={"derivative_filter_s": 0})
    own, as_pid = api.analyse(hobby, out), api.analyse(hobby, api.make_gains(yaw=values))
    assert own.loops["yaw"].phase_margins[0] == pytest.approx(as_pid.loops["yaw"].phase_margins[0])
    assert slewdeck("upload", "sim://hobby", out, "--json").json["verified"]
    refused = slewdeck("firmware", tmp_path / "sketch", "--platform", "hobby", "--gains", out)
    assert "the C firmware does not have it" in refused.err


def test_a_plant_flies_as_its_equations_say(example_plugins):
    platform = api.load_platform(
        "flexible-hub", plant={"hardening": 40}, loop={"rate_hz": 2000}, manoeuvre={"duration_s": 4}
    )
    flown = api.simulate(platform, api.make_gains(yaw={"kp": 9, "ki": 0, "kd": 3})).samples

    def slope(_, state):
        angle, rate, bend, bending = state
        pull = 5 * bend * (1 + 40 * bend**2) + 0.02 * bending
        turning = 9 * (math.pi / 6 - angle) - 3 * rate + pull
        return rate, turning, bending, -pull / 0.3 - turning

    expected = solve_ivp(slope, (0, 4.001), [0] * 4, t_eval=flown.time_s, rtol=1e-9, atol=1e-9).y[0]
    assert flown.column("yaw_deg") == pytest.approx(np.degrees(expected), abs=0.05)
    ringing = np.abs(api.plant_model(platform).poles()).max()
    assert ringing == pytest.approx(math.sqrt(5 / 0.3 + 5 / 1.0), rel=1e-6)


def test_a_reader_s_columns_are_understood_as_any_log_s(example_plugins, tmp_path):
    records = b"".join(struct.pack("<Ih", 100 * n, 150 * n) for n in range(20))
    (path := tmp_path / "flight.pack").write_bytes(b"PACK1" + records)
    samples = api.open_log(path).samples
    assert samples.time_s == pytest.approx(0.1 * np.arange(20))
    assert samples.column("yaw_deg") == pytest.approx(1.5 * np.arange(20))
    path.write_bytes(b"PACK1")
    with pytest.raises(api.InputError, match="reader packed"):
        api.open_log(path)


def test_they_appear_in_the_window_s_forms(example_plugins, qtbot):
    (example_plugins / "broken.py").write_text("1 / 0")
    qtbot.addWidget(window := Window())
    window.show()
    window.show_page("Platform")
    form, page = window.page("Tune").findChild(SearchCard), window.page("Platform")
    assert form.law.findText("Soft PID") >= 0
    assert form.method.findText("Shrinking random search") >= 0
    page.table.selectRow(page.names.index("flexible-hub"))
    assert "hardening" in page.editor.forms["plant flexible-hub"].editors
    assert page.editor.platform("mine").plant.values["panel_kg_m2"] == 0.3
    assert any("broken.py" in label.text() for label in window.findChildren(type(page.message)))
    window.close()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def broken(:", "SyntaxError"),
        ("import math\nmath.sqrt(-1)", "math domain error (bad.py, line 2)"),
        ("raise SystemExit(3)", "SystemExit"),
        ("x = 1", "holds no Law"),
        (SOFT.replace('"soft"', '"pid"'), "already a law named pid"),
        (SOFT.replace("SOFT_KP", "KP"), "the wire name KP"),
        (SOFT.replace("    reach: Lanes\n", ""), "reach is in only one of the two"),
        (SOFT.replace("dt: float)", "dt: float, more: float)"), "command(self, channel, dt)"),
        (SOFT.replace("_loop: [Lin", "_loop: [] and [Lin"), "has no linear form"),
        (SOFT.replace('(values["kp"],', '(math.fabs(values["kp"]),'), "the tuner gives arrays"),
    ],
    ids=range(10),
)
def test_a_broken_one_is_named_and_skipped(plugin_folder, slewdeck, text, cause):
    (plugin_folder / "bad.py").write_text(text, "utf-8")
    (plugin_folder / "good.py").write_bytes((EXAMPLES / "plugins/packed_log.py").read_bytes())
    result = slewdeck("simulate", "airbearing")
    assert result.code == 0
    assert "the plug-in bad.py was skipped" in result.err
    assert cause in result.err
    listed = slewdeck("plugins", "--json")
    assert listed.code == 1
    assert [each["name"] for each in listed.json["plugins"]] == ["", "packed"]


@pytest.mark.parametrize(
    ("code", "advice"),
    [
        ("channel.error if channel.error > 0.0 else 0.0", "choose with where"),
        ("np.tanh(channel.error)", "numpy's tanh"),
        ("channel.eror", "no field or method 'eror'"),
        ("math.erf(channel.error)", "each run has its own"),
    ],
    ids=range(4),
)
def test_code_that_cannot_be_compiled_is_pointed_at(plugin_folder, slewdeck, code, advice):
    text = SOFT.replace(ERROR, code) + "import numpy as np\n"
    (plugin_folder / "bad.py").write_text(text, "utf-8")
    line = next(n for n, each in enumerate(text.splitlines(), 1) if code in each)
    result = slewdeck("tune", "airbearing", "--law", "soft")
    assert result.code == 2
    assert f"bad.py, line {line}, `error = {code}`" in result.err
    assert advice in result.err


def test_the_check_finds_a_linear_form_that_is_not_the_law_s(plugin_folder, slewdeck):
    wrong = SOFT.replace('LinearLaw(values["kp"]', 'LinearLaw(2 * values["kp"]')
    (plugin_folder / "wrong.py").write_text(wrong, "utf-8")
    result = slewdeck("plugins", "--check")
    assert result.code == 1
    assert "its margins would be wrong" in result.out


@pytest.mark.parametrize(
    ("example", "right", "wrong", "cause"),
    [
        ("flexible_hub", "(5.0,", "(1e9,", "at most 52000 rad/s can be simulated"),
        ("flexible_hub", "(10.0,", "(-1e9,", "does not stay finite"),
        ("shrinking_search", "yield points", "yield points[0]", "a point in each row"),
    ],
    ids=range(3),
)
def test_the_check_finds_an_unsound_plant_or_search(
    plugin_folder, slewdeck, example, right, wrong, cause
):
    text = (EXAMPLES / "plugins" / f"{example}.py").read_text("utf-8")
    (plugin_folder / "wrong.py").write_text(text.replace(right, wrong), "utf-8")
    assert cause in slewdeck("plugins", "--check").out


def test_the_window_opens_though_its_last_plant_is_too_stiff(plugin_folder, qtbot):
    text = (EXAMPLES / "plugins" / "flexible_hub.py").read_text("utf-8")
    (plugin_folder / "stiff.py").write_text(text.replace("(5.0,", "(1e9,"), "utf-8")
    qtbot.addWidget(window := Window())
    window.show()
    window.settings.put("platform_source", "flexible-hub")
    window.station.recall_platform()
    window.station.simulate()
    window.station.choose_platform("flexible-hub")
    assert window.station.platform.name == window.station.link.simulated.name == "airbearing"
    window.show_page("Platform")
    page = window.page("Platform")
    page.table.selectRow(page.names.index("flexible-hub"))
    assert any(
        "can be simulated" in each.text() for each in window.findChildren(type(page.message))
    )
    window.close()


def test_a_reader_s_column_of_text_is_named(plugin_folder, tmp_path):
    columns = {"time_s": [0, 1], "mode": ["idle", "run"]}
    api.register(LogReader("own", "Own", lambda head: head == b"OWN", lambda _: columns))
    (path := tmp_path / "flight.own").write_bytes(b"OWN")
    with pytest.raises(api.InputError, match="its column mode"):
        api.open_log(path)


def test_an_installed_package_is_found_by_its_entry_point(plugin_folder, slewdeck):
    (info := plugin_folder / "packages" / "lab-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[slewdeck.plugins]\nlab = lab_laws:SOFT_PID\n")
    (info.parent / "lab_laws.py").write_text(SOFT, "utf-8")
    (found,) = slewdeck("plugins", "--json").json["plugins"]
    assert found == {"source": "lab", "kind": "law", "name": "soft", "problem": ""}


def test_a_platform_cannot_name_code_to_run(plugin_folder, slewdeck, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beside.py").write_text("open('ran', 'w')")
    (tmp_path / "rig.toml").write_text('format = 1\n[plant]\nkind = "beside"\n')
    assert "unknown plant 'beside'" in slewdeck("simulate", "rig.toml").err
    assert not (tmp_path / "ran").exists()

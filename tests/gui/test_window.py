"""What the window remembers, takes by drag and drop, and survives."""

import subprocess
import sys
import threading
from pathlib import Path

import pytest
from PySide6.QtCore import QEvent, QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QApplication

from gui.crashes import CrashDialog, CrashWatch
from gui.dialogs.connect import ConnectDialog
from gui.dialogs.upload import UploadDialog
from gui.selftest.operator import Operator
from gui.theme import apply_theme, current_theme
from gui.window import Window
from hardware.transports import open_transport
from hardware.transports.urls import parse_url
from hardware.virtual.platform import VirtualPlatform
from hardware.virtual.server import Server
from model.config.platform import load_platform, preset_names, write_platform
from model.laws.gains import write_gains
from records.library import list_runs
from records.run_files.reader import read_run

ROOT = Path(__file__).parents[2]


@pytest.fixture
def reopen(application, qtbot):
    windows = []

    def open_one():
        windows.append(window := Window())
        qtbot.addWidget(window)
        window.show()
        return Operator(window)

    yield open_one
    for window in windows:
        window.close()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # or they are restyled too
    if current_theme().name != "dark":
        apply_theme("dark")


class RealTable(VirtualPlatform):
    """It does not say that it is a simulator."""

    def _presence(self):
        heartbeat, target = super()._presence()
        heartbeat.base_mode &= ~32
        return [heartbeat, target]


@pytest.fixture
def table(airbearing):
    platform = RealTable(airbearing, airbearing.gain_sets["iae"])
    with Server(platform, open_transport(parse_url("udpin://:0"))) as server:
        yield server


def drop(user, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path) for path in paths])
    keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *keys))


def test_choices_survive_a_restart_and_no_port_is_opened_unasked(reopen, table):
    user, port = reopen(), table.url.rpartition(":")[2]
    user.station.choose_platform("microsat-yaw")
    user.choose(user.open_page("Tune").search.method, "gso")
    user.click(user.window.top_bar.connection)
    dialog = user.dialog(ConnectDialog)
    dialog.tabs.setCurrentIndex(2)
    user.enter(dialog.host, "127.0.0.1")
    user.enter(dialog.number, port)
    user.enter(dialog.key, "secret")
    user.click(dialog.connect_button)
    apply_theme("light")
    user.window.close()
    apply_theme("dark")

    user = reopen()
    assert (current_theme().name, user.station.platform.name) == ("light", "microsat-yaw")
    assert user.window.page("Tune").isVisible()
    assert (user.window.page("Tune").search.method.key, user.station.link) == ("gso", None)
    user.click(user.window.top_bar.connection)
    dialog = user.dialog(ConnectDialog)
    assert (dialog.url(), dialog.key.text()) == (f"udpout://127.0.0.1:{port}", "")


@pytest.mark.parametrize("content", [b"theme = [", b"\0\1\2", b""])
def test_damaged_settings_are_set_aside(reopen, home, content):
    home.mkdir(exist_ok=True)
    (home / "settings.toml").write_bytes(content)
    assert "set aside" in reopen().window.status_bar.message.text()
    assert (home / "settings.damaged").read_bytes() == content


def test_settings_of_the_wrong_type_or_a_newer_release_do_no_harm(reopen, home):
    home.mkdir(exist_ok=True)
    path = home / "settings.toml"
    path.write_text('theme = 3\npage = "Tune"\ngeometry = "zz"\ntune = {seed = 1.5, method = "x"}')
    user = reopen()
    assert user.window.page("Tune").search.method.key == "auto"
    user.window.close()
    path.write_text("format = 2\ntheme = 'sepia'")
    reopen().window.close()
    assert path.read_text() == "format = 2\ntheme = 'sepia'"


def test_settings_of_format_1_are_recalled(reopen, home):
    home.mkdir(exist_ok=True)
    (home / "settings.toml").write_bytes(
        (ROOT / "tests/fixtures/format-1/settings.toml").read_bytes()
    )
    user = reopen()
    assert (current_theme().name, user.window.page("Tune").search.seed.text()) == ("light", "7")


def test_dropped_files_go_to_their_pages(flying, tmp_path, airbearing, slewdeck, said):
    write_gains(gains := tmp_path / "gains.toml", airbearing.gain_sets["zn"])
    write_platform(platform := tmp_path / "table.toml", airbearing)
    slewdeck("simulate", "airbearing", "--csv", log := tmp_path / "log.csv")
    drop(flying, gains, platform, log)
    assert flying.dialog(UploadDialog)
    assert load_platform("airbearing 2").body == airbearing.body
    flying.wait(lambda: flying.window.page("Runs").opened, "the log opens")
    assert [entry.name for entry in list_runs()] == ["log"]
    drop(flying, tmp_path / "gone.toml")
    assert "Cannot read" in said()


def test_every_preset_passes_through_the_form_unchanged(user):
    page = user.open_page("Platform")
    for name in preset_names():
        page.editor.show_platform(preset := load_platform(name), editable=True)
        assert page.editor.platform(name) == preset


def test_own_platform_is_renamed_undone_and_removed_without_loss(user, home):
    page = user.open_page("Platform")
    user.click(page.duplicate)
    user.enter(page.editor.name, "Bench/3")
    page.editor.name.editingFinished.emit()
    user.enter(page.editor.forms["body"].fields["inertia_kg_m2"][3], "0.05")
    user.wait(lambda: load_platform("Bench-3").body.inertia[1, 0] == 0.05, "it is saved", 5)
    user.click(page.undo)
    assert load_platform("Bench-3").body.inertia[1, 0] == 0
    user.click(page.remove)
    assert page.names == preset_names()
    assert (home / "platforms" / "removed" / "Bench-3.toml").exists()


def test_hardware_is_recorded_unasked_and_a_crash_stops_nothing(user, table, home):
    station, bar = user.station, user.window.top_bar
    station.connect_to(table.url.replace("in:", "out:"))
    user.wait(lambda: station.recorder and bar.badge.text() == "HARDWARE", "it is recorded")
    assert not table.platform.rig.armed
    user.click(bar.arm)
    user.wait(lambda: table.platform.rig.armed, "it is armed")

    watch = CrashWatch(user.window)
    try:
        station.ticked.connect(lambda: 1 / 0)
        (thread := threading.Thread(target=lambda: {}["lost"])).start()
        thread.join()
        details = user.dialog(CrashDialog).details
        user.wait(lambda: "ZeroDivisionError" in details.toPlainText(), "both faults are shown")
        before, path = station.recorder.samples, station.recorder.path
        user.press_escape(details)
        user.wait(lambda: not table.platform.rig.armed, "STOP works")
        user.wait(lambda: station.recorder.samples > before + 20, "the recording goes on")
        user.window.close()
    finally:
        watch.release()
    log = (home / "logs" / "errors.log").read_text()
    assert (log.count("ZeroDivisionError"), log.count("KeyError")) == (1, 1)
    assert "stop" in [event.kind for event in read_run(path).events]


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        (
            "import cli.dispatch as d; d.dispatch(['--help'])",
            ["PySide6", "llvmlite", "scipy", "numpy"],
        ),
        ("import gui.application", ["llvmlite", "scipy", "pyqtgraph", "pydantic"]),
    ],
)
def test_help_and_the_first_frame_load_nothing_heavy(code, absent):
    report = f"import atexit, sys; atexit.register(lambda: print(set({absent}) & set(sys.modules)))"
    ran = subprocess.run([sys.executable, "-c", f"{report}; {code}"], cwd=ROOT, capture_output=True)
    assert ran.stdout.split()[-1] == b"set()"

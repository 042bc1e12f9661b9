"""A STOP that is not confirmed cannot be missed, and an armed table is not left unawares."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QAction, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from gui.dialogs.connect import ConnectDialog
from gui.safety.leaving import LeavingDialog
from gui.selftest.operator import pause
from gui.theme import apply_theme
from gui.window import PAGES
from hardware.profiles.profile import Profile
from records.library import list_runs
from records.run_files.reader import read_run
from tests.gui import hands
from tests.hardware.plain_vehicle import PlainVehicle
from tests.hardware.text_table import TextTable

MAIN = [sys.executable, str(Path(__file__).parents[2] / "main.py")]


@pytest.fixture
def deaf(user, armed):
    """An armed table that streams on, but has not heard the STOP that it has been given."""
    armed.hears = lambda _: False
    user.click(user.window.top_bar.stop)
    user.wait(user.window.alarm.banner.isVisible, "the alarm is raised", 3)
    return armed


def on_screen(widget):
    return QRect(widget.mapToGlobal(QPoint()), widget.size())


def greys(widget):
    picture = widget.grab().toImage().convertToFormat(QImage.Format.Format_Grayscale8)
    rows = np.frombuffer(picture.constBits(), np.uint8).reshape(picture.height(), -1)
    return rows[:, : picture.width()].astype(int)


def choose(user, title):
    next(each for each in user.window.findChildren(QAction) if each.text() == title).trigger()


def test_the_alarm_stays_on_every_page_until_stop_is_confirmed(user, deaf):
    window, banner = user.window, user.window.alarm.banner
    for title in PAGES:
        user.open_page(title)
        assert banner.visibleRegion().boundingRect().width() == window.width()
    assert "own switch" in banner.detail.text()
    assert "STOP NOT CONFIRMED" in window.windowTitle()
    assert not banner.seen.isVisible()
    deaf.hears = lambda _: True
    user.wait(banner.isHidden, "the alarm ends", 5)
    assert (deaf.armed, window.alarm.floating.isVisible()) == (False, False)
    assert window.windowTitle() == "Slewdeck"


def test_the_alarm_needs_no_colour_in_either_theme(user, deaf):
    for theme in ("light", "dark"):
        apply_theme(theme)
        picture = greys(user.window.alarm.banner)
        assert np.count_nonzero(abs(np.diff(picture[5])) > 150) > 50, "it has stripes"
        assert np.ptp(picture[20:-20, :300]) > 150, "its words stand out"
    stripes = picture[5]
    user.wait(lambda: (greys(user.window.alarm.banner)[5] != stripes).any(), "they blink", 3)


@pytest.mark.parametrize("hide", ["move", "minimise", "cover"])
def test_the_alarm_floats_on_the_screen_when_the_window_does_not_show_it(user, deaf, hide):
    window, floating = user.window, user.window.alarm.floating
    if hide == "move":
        window.move(500, -400)
    elif hide == "minimise":
        window.showMinimized()
    else:
        window.ask_to_connect()
        user.dialog(ConnectDialog).move(on_screen(window.alarm.banner).topLeft())
    pause(0.1)
    user.wait(floating.isVisible, "it floats", 3)
    assert floating.windowFlags() & Qt.WindowType.WindowStaysOnTopHint
    for part in (floating.headline, floating.stop):
        assert window.screen().availableGeometry().contains(on_screen(part))


def test_a_table_that_cannot_confirm_stop_keeps_the_alarm_until_it_is_seen_to_stop(user):
    lines = {"style": "delimited", "prefix": "D", "count": 8}
    tables = {"lines": lines, "columns": {"yaw": {"source": 4}}, "commands": {"stop": "STOP"}}
    banner = user.window.alarm.banner
    with TextTable() as table:
        user.station.connect_to(table.url, dialect=Profile.parse(tables, "test"))
        user.wait(lambda: user.station.link and user.station.link.status.live, "it connects", 10)
        user.click(user.window.top_bar.stop)
        user.wait(banner.seen.isVisible, "the operator is asked to look", 5)
        assert "cannot confirm" in banner.detail.text()
        user.click(banner.seen)
        user.wait(banner.isHidden, "the alarm ends", 3)
        user.station.disconnect_link()


def connect_to_the_simulator(user):
    user.window.ask_to_connect()
    user.click(user.dialog(ConnectDialog).connect_button)


def quit_by_keys(user):
    user.window.activateWindow()
    QTest.qWaitForWindowActive(user.window)
    QTest.keyClick(user.window, Qt.Key.Key_Q, Qt.KeyboardModifier.ControlModifier)


WAYS_OUT = {
    "close button": lambda user: user.window.windowHandle().close(),
    "menu": lambda user: choose(user, "&Quit"),
    "shortcut": quit_by_keys,
    "disconnect": lambda user: choose(user, "&Disconnect"),
    "connect": connect_to_the_simulator,
}


@pytest.mark.parametrize("way", WAYS_OUT)
def test_leaving_an_armed_table_says_so_and_stops_it_first(user, armed, way):
    link = user.station.link
    WAYS_OUT[way](user)
    dialog = user.dialog(LeavingDialog)
    assert "is armed" in dialog.message.text()
    assert (user.window.isVisible(), user.station.link, armed.armed) == (True, link, True)
    assert (QApplication.activeModalWidget(), dialog.anyway.isVisible()) == (None, False)
    user.click(dialog.stop)
    user.wait(lambda: user.station.link is not link, "the table is left", 5)
    assert (armed.armed, user.window.isVisible()) == (False, "connect" in way)


def test_escape_stops_the_table_but_is_no_answer_to_the_question(user, armed):
    user.window.close()
    hands.press_escape(dialog := user.dialog(LeavingDialog))
    user.wait(lambda: "disarmed" in dialog.message.text(), "it says that the table is safe", 5)
    user.click(dialog.stay)
    assert (armed.armed, user.window.isVisible()) == (False, True)


def test_quitting_with_stop_unconfirmed_waits_until_told_not_to(user, deaf, capsys, monkeypatch):
    monkeypatch.setattr("hardware.safety.rules._CONFIRMING_S", 0.2)
    assert not user.window.prepare_for_logout()
    dialog = user.dialog(LeavingDialog)
    user.click(dialog.stop)
    pause(0.2)
    assert "not been confirmed" in dialog.message.text()
    assert user.window.isVisible()
    user.click(dialog.anyway)
    assert not user.window.isVisible()
    assert "may still be armed" in capsys.readouterr().err


def test_logging_out_stops_the_table(user, armed):
    assert user.window.prepare_for_logout()
    assert not armed.armed


def test_a_link_that_is_dropped_unasked_is_stopped_and_the_run_holds_that(user, armed):
    user.station.disconnect_link()
    assert not armed.armed
    assert "stop" in [event.kind for event in read_run(list_runs()[0].path).events]


def test_the_simulator_is_left_without_a_question(flying):
    assert flying.window.close()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize("name", ["SIGHUP", "SIGTSTP"])
def test_a_signal_stops_the_table_and_ends_the_window(name, home):
    with PlainVehicle() as table:
        table.armed = True
        with subprocess.Popen([*MAIN, "--connect", table.url], stderr=subprocess.PIPE) as program:
            try:
                while program.poll() is None and not list(home.rglob("*.mcap")):
                    time.sleep(0.05)
                program.send_signal(getattr(signal, name))
                assert b"Traceback" not in program.communicate(timeout=60)[1]
            finally:
                program.kill()
        assert (program.returncode, table.armed) == (0, False)


def test_an_arm_that_is_still_unanswered_counts_as_armed(user, vehicle):
    vehicle.beat_s = 60
    user.click(user.window.top_bar.arm)
    user.wait(lambda: vehicle.armed, "it is armed, and has not said so", 5)
    assert not user.window.close()
    vehicle.beat_s = 0.1


def test_warnings_never_push_stop_off_a_small_screen(user, vehicle):
    bar = user.window.top_bar
    bar.alarm.setText("Tilt, rate, wheel, divergence limit")
    bar.battery.setText("11.1 V · 100 %")
    for label in (bar.alarm, bar.battery):
        label.show()
    assert bar.minimumSizeHint().width() <= 1024

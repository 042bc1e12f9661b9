"""Starting Qt, and opening the window."""

import gc
import os
import signal
import sys
import time

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QIcon, QSessionManager
from PySide6.QtWidgets import QApplication

import resources
from gui.crashes import CrashWatch
from gui.garbage import GarbageCollector
from gui.theme import apply_theme
from gui.window import Window
from hardware.safety.endings import catching_endings
from hardware.transports.urls import parse_url
from model.base.errors import JobError
from slewdeck.plugins import load_plugins, problems_in

# Painting calls into Python many times a frame, and each call waits this long for a busy thread.
_SWITCH_INTERVAL_S = 0.0002
_FIRST_PAINT_TIMEOUT_S = 0.5


def has_screen() -> bool:
    """Return whether a window can be opened, which on Linux needs a display or a Qt platform."""
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform != "linux" or any(os.environ.get(name) for name in names)


def start_qt() -> QApplication:
    """Return the Qt application, set up with Slewdeck's icon, font, theme and garbage collector."""
    application = QApplication.instance() or QApplication(["slewdeck"])
    assert isinstance(application, QApplication)
    application.setApplicationName("Slewdeck")
    application.setDesktopFileName("slewdeck")
    application.setWindowIcon(QIcon(str(resources.FOLDER / "icon.svg")))
    application.setStyle("Fusion")
    font = application.font()
    font.setPixelSize(12)
    application.setFont(font)
    apply_theme("dark")
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    GarbageCollector(application)
    return application


def open_window(url: str | None) -> int:
    """Run the window until it is closed, and return the exit status.

    It connects to `url`, or to the built-in simulator if that is None. Raises JobError if there is
    no screen.
    """
    if url is not None:
        parse_url(url)
    if not has_screen():
        raise JobError(
            "there is no screen for the window; 'slewdeck --help' lists the commands that need none"
        )
    application = start_qt()
    window = Window(furnished=False)
    crashes = CrashWatch(window)

    def end() -> None:
        QTimer.singleShot(0, window.close_at_once)

    def log_out(session: QSessionManager) -> None:
        if not window.prepare_for_logout() and session.allowsInteraction():
            session.cancel()

    signal.signal(signal.SIGINT, lambda *_: end())
    application.commitDataRequest.connect(log_out, Qt.ConnectionType.DirectConnection)
    application.aboutToQuit.connect(window.close_at_once)  # Windows may never return from exec
    try:
        with catching_endings(end):
            begin(window, url)
            return application.exec() if window.isVisible() else 0
    finally:
        window.close_at_once()
        crashes.release()


def begin(window: Window, url: str | None) -> None:
    """Paint the empty window, build its contents, and connect to `url` or else to the simulator.

    The port that was used last is not opened unasked, since that may restart a spinning table.
    """
    window.show()
    deadline = time.monotonic() + _FIRST_PAINT_TIMEOUT_S
    while not window.windowHandle().isExposed() and time.monotonic() < deadline:
        QApplication.processEvents()
        time.sleep(0.002)
    QApplication.processEvents()
    if not window.isVisible():
        return
    window.furnish()
    gc.freeze()  # Imported objects never become garbage, so the collector can skip them.
    QApplication.processEvents()  # Paint now, before the simulator's imports slow it down.
    if not window.isVisible():
        return
    if url is None:
        window.station.simulate()
    else:
        window.station.connect_to(url)
    has_news = window.settings.problem or problems_in(load_plugins())
    if not window.settings.get("geometry", "") and not has_news:
        window.station.tell("New here? Help › First steps, or F1, shows the way.")

"""The window's menus, and their shortcuts."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QAction, QDesktopServices, QKeySequence
from PySide6.QtWidgets import QMenu

from gui.dialogs.about import AboutDialog
from gui.dialogs.console import ConsoleDialog
from gui.dialogs.files import ask_to_open
from gui.dialogs.first_steps import FirstStepsDialog
from gui.dialogs.guards import GuardsDialog
from gui.dialogs.history import HistoryDialog
from gui.safety.leaving import leave
from gui.theme import THEMES, apply_theme
from model.base.home import home

if TYPE_CHECKING:
    from gui.window import Window


def _add(menu: QMenu, title: str, act: Callable[[], object], keys: str = "") -> QAction:
    action = menu.addAction(title)
    action.setShortcut(QKeySequence(keys))
    action.triggered.connect(lambda _checked=False: act())
    return action


def add_menus(window: "Window", pages: Mapping[str, str]) -> None:
    """Add the File, Link, View and Help menus to the window, with each page and its keys."""
    station = window.station
    file, link, view, help_ = menus = [
        window.menuBar().addMenu(title) for title in ("&File", "&Link", "&View", "&Help")
    ]
    for menu in menus:
        menu.installEventFilter(window.stop_input)

    def dialog(kind: type) -> Callable[[], None]:
        return partial(window.open_dialog, kind)

    def show_data() -> None:
        with station.reporting():
            QDesktopServices.openUrl(QUrl.fromLocalFile(home()))

    title = "Open a run, a log, a platform, gains or tuning results"
    _add(file, "&Open…", lambda: ask_to_open(window, title, "", window.open_file), "Ctrl+O")
    _add(file, "Show the &data folder", show_data)
    file.addSeparator()
    _add(file, "&Quit", window.close, "Ctrl+Q")

    _add(link, "&Connect…", window.ask_to_connect, "Ctrl+K")
    _add(link, "&Disconnect", lambda: leave(window, station, "disconnect", station.disconnect_link))
    _add(link, "Raw c&onsole…", dialog(ConsoleDialog))
    link.addSeparator()
    _add(link, "Check the s&igns…", window.offer_sign_check)
    _add(link, "Run the &manoeuvre", station.run_manoeuvre, "F5")
    _add(link, "&Record", window.top_bar.record.click, "Ctrl+R")
    link.addSeparator()
    _add(link, "Upload &history…", dialog(HistoryDialog), "Ctrl+H")
    _add(link, "&Keep the gains across power-off", station.store_gains)
    _add(link, "&Guards…", dialog(GuardsDialog), "Ctrl+G")
    link.addSeparator()
    stop = _add(link, "&STOP", window.stop_input.stop, "Esc")
    stop.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
    window.addAction(stop)

    for page, keys in pages.items():
        _add(view, page, partial(window.show_page, page), keys)
    view.addSeparator()
    for name in THEMES:
        _add(view, f"&{name.title()} theme", partial(apply_theme, name))

    def toggle_full_screen() -> None:
        window.setWindowState(window.windowState() ^ Qt.WindowState.WindowFullScreen)

    _add(view, "&Full screen", toggle_full_screen, "F11")
    _add(help_, "&First steps", dialog(FirstStepsDialog), "F1")
    _add(help_, "&About Slewdeck", dialog(AboutDialog))

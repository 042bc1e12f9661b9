"""The window: top bar, pages, menus and status bar."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QAction, QCloseEvent, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QDialog, QMainWindow, QMenu, QStackedWidget, QWidget

from gui.dialogs.connect import ConnectDialog
from gui.dialogs.console import ConsoleDialog
from gui.dialogs.guards import GuardsDialog
from gui.dialogs.history import HistoryDialog
from gui.station import Station
from gui.status_bar import StatusBar
from gui.theme import THEMES, apply_theme
from gui.top_bar import TopBar
from gui.trial_bar import TrialBar
from gui.widgets.basics import column

# Each is the class <Title>Page of gui/<title>/page.py, built when it is first shown.
PAGES = ("Monitor", "Tune", "Analyse", "Runs", "Papers")


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("Slewdeck")
        self.station = Station(self)
        self.top_bar = TopBar(self.station, PAGES, self.ask_connection)
        self.trial_bar, self.status_bar = TrialBar(self.station), StatusBar(self.station)
        self._stack = QStackedWidget()
        self._pages: dict[str, QWidget] = {}
        centre = QWidget()
        centre.setLayout(column(self.top_bar, self.trial_bar, (self._stack, 1), gap=0))
        self.setCentralWidget(centre)
        self.setStatusBar(self.status_bar)
        self._add_menus()
        self.top_bar.tabs.idClicked.connect(lambda index: self.show_page(PAGES[index]))
        self.station.page_wanted.connect(self.show_page)
        self.show_page(PAGES[0])
        self.resize(self.screen().availableSize().boundedTo(QSize(1500, 900)))

    def page(self, title: str) -> Any:
        if title not in self._pages:
            module = importlib.import_module(f"gui.{title.lower()}.page")
            self._pages[title] = getattr(module, f"{title}Page")(self.station)
            self._stack.addWidget(self._pages[title])
        return self._pages[title]

    def show_page(self, title: str) -> None:
        self._stack.setCurrentWidget(self.page(title))
        self.top_bar.tabs.button(PAGES.index(title)).setChecked(True)

    def ask_connection(self) -> None:
        (self.findChild(ConnectDialog) or ConnectDialog(self, self.station)).show()

    def open_dialog(self, kind: Any) -> None:
        """Or bring back the one that is open."""
        shown = [dialog for dialog in self.findChildren(kind) if dialog.isVisible()]
        dialog = shown[0] if shown else kind(self, self.station)
        dialog.show()
        dialog.raise_()

    def _menu(self, title: str) -> QMenu:
        menu = self.menuBar().addMenu(title)
        menu.installEventFilter(self)
        return menu

    @staticmethod
    def _action(menu: QMenu, title: str, act: Callable[[], object], keys: str = "") -> QAction:
        action = menu.addAction(title)
        action.setShortcut(QKeySequence(keys))
        action.triggered.connect(lambda _checked=False: act())
        return action

    def _add_menus(self) -> None:
        station, add = self.station, self._action
        file = self._menu("&File")
        add(file, "&Quit", self.close, "Ctrl+Q")

        link = self._menu("&Link")
        add(link, "&Connect…", self.ask_connection, "Ctrl+K")
        add(link, "&Disconnect", station.disconnect_link)
        add(link, "Raw c&onsole…", partial(self.open_dialog, ConsoleDialog))
        link.addSeparator()
        add(link, "Run the &manoeuvre", station.run_manoeuvre, "F5")
        add(link, "&Record", self.top_bar.record.click, "Ctrl+R")
        link.addSeparator()
        add(link, "Upload &history…", partial(self.open_dialog, HistoryDialog), "Ctrl+H")
        add(link, "&Keep the gains across power-off", station.store_gains)
        add(link, "&Guards…", partial(self.open_dialog, GuardsDialog), "Ctrl+G")
        link.addSeparator()
        stop = add(link, "&STOP", station.stop, "Esc")
        stop.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
        self.addAction(stop)

        view = self._menu("&View")
        for number, title in enumerate(PAGES, start=1):
            add(view, title, partial(self.show_page, title), f"Ctrl+{number}")
        view.addSeparator()
        for name in THEMES:
            add(view, f"&{name.title()} theme", partial(apply_theme, name))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """An open menu keeps Esc to itself, so it is caught on its way there."""
        pressed = event.type() == QEvent.Type.KeyPress
        if pressed and cast(QKeyEvent, event).key() == Qt.Key.Key_Escape:
            self.station.stop()
        return super().eventFilter(watched, event)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.hide()
        self.station.shut_down()
        for dialog in self.findChildren(QDialog):
            dialog.close()
        super().closeEvent(event)

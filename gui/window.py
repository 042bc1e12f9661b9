"""The window. It can be shown before the model is imported, which takes longer than Qt does."""

import importlib
from pathlib import Path
from typing import Any

from PySide6.QtCore import QByteArray, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QDialog, QMainWindow, QStackedWidget, QWidget

from gui.memory import recall, remember
from gui.theme import THEMES, apply_theme, current_theme
from gui.widgets.basics import Label, column
from records.kinds import kind_of
from records.settings import Settings

# Each is the class <Title>Page of gui/<title>/page.py, built when it is first shown.
_PAGE_KEYS = {
    "Monitor": "Ctrl+1",
    "Autotune": "Ctrl+T",
    "Tune": "Ctrl+2",
    "Analyse": "Ctrl+3",
    "Runs": "Ctrl+4",
    "Platform": "Ctrl+5",
    "Papers": "Ctrl+6",
}
PAGES = tuple(_PAGE_KEYS)
_MOST_DROPPED = 20


class Window(QMainWindow):
    """The main window, which holds the station, the bars and the pages."""

    def __init__(self, *, furnished: bool = True) -> None:
        """Create the window. If `furnished` is false, it stays empty until `furnish` is called."""
        super().__init__()
        self.setWindowTitle("Slewdeck")
        self.settings = Settings()
        self._pages: dict[str, Any] = {}
        self._title = PAGES[0]
        self._may_close = False
        if (theme := self.settings.get("theme", "")) in THEMES.keys() - {current_theme().name}:
            apply_theme(theme)
        self.resize(self.screen().availableSize().boundedTo(QSize(1500, 900)))
        self.restoreGeometry(QByteArray.fromHex(self.settings.get("geometry", "").encode()))
        waiting = Label("Preparing the simulator…", "title")
        waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setCentralWidget(waiting)
        if furnished:
            self.furnish()

    def furnish(self) -> None:
        """Load the plug-ins, and build the station, the bars, the menus and the first page."""
        from gui.menus import add_menus
        from gui.safety.alarm import StopAlarm
        from gui.safety.notice_bar import NoticeBar
        from gui.safety.stop_input import StopInput
        from gui.station import Station
        from gui.status_bar import StatusBar
        from gui.top_bar import TopBar
        from gui.trial_bar import TrialBar
        from slewdeck.plugins import load_plugins, problems_in

        skipped = problems_in(load_plugins())  # before any page lists the laws or the methods
        self.station = station = Station(self, self.settings)
        self.top_bar = TopBar(station, _PAGE_KEYS, self.ask_to_connect)
        self.trial_bar, self.status_bar = TrialBar(station), StatusBar(station)
        self._stack, centre = QStackedWidget(), QWidget()
        self.alarm = StopAlarm(self, station)
        self.stop_input = StopInput(self, station.stop, lambda text: station.tell(text, "warning"))
        self.notice_bar = NoticeBar(station, self.offer_sign_check)
        bars = self.top_bar, self.alarm.banner, self.notice_bar, self.trial_bar
        centre.setLayout(column(*bars, (self._stack, 1), gap=0))
        self.setCentralWidget(centre)
        self.setStatusBar(self.status_bar)
        add_menus(self, _PAGE_KEYS)
        self.setAcceptDrops(True)
        self.top_bar.tabs.idClicked.connect(lambda index: self.show_page(PAGES[index]))
        station.page_wanted.connect(self.show_page)
        station.recall_platform()
        self.show_page(PAGES[0])
        if (title := self.settings.get("page", "")) in PAGES:
            self.show_page(title)
        if self.settings.problem:
            station.tell(self.settings.problem, "warning")
        if skipped:
            station.tell("; ".join(skipped), "warning")

    def page(self, title: str) -> Any:
        """Return the page with this title, building it if this is its first use."""
        if title not in self._pages:
            module = importlib.import_module(f"gui.{title.lower()}.page")
            page = self._pages[title] = getattr(module, f"{title}Page")(self.station)
            recall(self.settings, title.lower(), page.remembered)
            self._stack.addWidget(page)
        return self._pages[title]

    def show_page(self, title: str) -> None:
        """Bring the page with this title to the front."""
        self._title = title
        self._stack.setCurrentWidget(self.page(title))
        self.top_bar.tabs.button(PAGES.index(title)).setChecked(True)

    def open_dialog(self, kind: Any) -> None:
        """Open a dialog of the class `kind`, or raise the one that is already open."""
        shown = [dialog for dialog in self.findChildren(kind) if dialog.isVisible()]
        dialog = shown[0] if shown else kind(self, self.station)
        dialog.show()
        dialog.raise_()

    def ask_to_connect(self) -> None:
        """Open the dialog in which the operator chooses what to connect to."""
        from gui.dialogs.connect import ConnectDialog  # It imports the profiles, which is slow.

        self.open_dialog(ConnectDialog)

    def offer_sign_check(self) -> None:
        """Open the dialog that checks a table's motors and sensors for reversed signs."""
        from gui.safety.signs import SignsDialog

        self.open_dialog(SignsDialog)

    def open_file(self, path: Path) -> None:
        """Open a log, a platform, gains or tuning results on the page that handles that kind."""
        with self.station.reporting():
            kind = kind_of(path)
            if kind == "profile":
                self.station.tell(f"{path.name} is a link profile; choose it under Link › Connect")
                return
            pages = {"log": "Runs", "platform": "Platform", "gains": "Monitor", "results": "Tune"}
            self.show_page(pages[kind])
            self.page(pages[kind]).open_file(path)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        """Accept a drag that holds at least one local file."""
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        """Open each dropped file, or refuse them all if there are too many."""
        files = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        if len(files) > _MOST_DROPPED:
            self.station.complain(f"drop at most {_MOST_DROPPED} files at a time")
            return
        for name in files:
            self.open_file(Path(name))

    def close_at_once(self) -> None:
        """Close with no question, for when nobody is there to answer. An armed table gets STOP."""
        self._may_close = True
        self.close()

    def prepare_for_logout(self) -> bool:
        """Give STOP to a table that may be armed, and return whether it is now safe to leave."""
        if not (self._pages and self.station.reason_to_stay):
            return True
        self.station.stop_before_leaving("the session is ending")
        if self.station.reason_to_stay:
            self._ask_before_quitting()
        return not self.station.reason_to_stay

    def _ask_before_quitting(self) -> None:
        from gui.safety.leaving import leave

        self.setWindowState(self.windowState() & ~Qt.WindowState.WindowMinimized)
        leave(self, self.station, "quit", self.close_at_once)

    def closeEvent(self, event: QCloseEvent) -> None:
        """Save the settings and shut down, but ask first if the table may still be armed."""
        if self._pages and self.station.reason_to_stay and not self._may_close:
            event.ignore()
            self._ask_before_quitting()
            return
        if self._pages and self.isVisible():
            self.station.stop_if_armed()  # ahead of anything that waits for the disk
            self.stop_input.release()
            self.alarm.clear()
            self.settings.put("geometry", bytes(self.saveGeometry().toHex().data()).decode())
            self.settings.put("theme", current_theme().name)
            self.settings.put("page", self._title)
            for title, page in self._pages.items():
                remember(self.settings, title.lower(), page.remembered)
            self.settings.save()
        self.hide()
        if self._pages:
            self.station.shut_down()
        for dialog in self.findChildren(QDialog):
            dialog.close()
        super().closeEvent(event)

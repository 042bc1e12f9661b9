"""The last message, and the progress of whatever is running."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from gui.station import Station
from gui.widgets.basics import Label, sentence, tip
from model.base import compiling

_SHOWN_MS = {"error": 60_000, "warning": 30_000}
_STEPS = 1000


class StatusBar(QStatusBar):
    """The bar at the foot of the window, with the last message and the newest job's progress."""

    def __init__(self, station: Station) -> None:
        super().__init__(sizeGripEnabled=False)
        self._station = station
        self.message, self.job = Label(), Label(role="muted")
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.progress = QProgressBar(textVisible=False)
        self.progress.setFixedWidth(140)
        self.setContentsMargins(8, 0, 8, 0)
        self.addWidget(self.message, 1)
        self.addPermanentWidget(self.job)
        self.addPermanentWidget(self.progress)
        self._fade = QTimer(self, singleShot=True)
        self._fade.timeout.connect(self.message.clear)
        station.noticed.connect(self._show)
        station.ticked.connect(self._refresh)
        self._refresh()

    def _show(self, message: str, level: str) -> None:
        self.message.say(sentence(message), level)
        self.message.setToolTip(tip(message))
        self._fade.start(_SHOWN_MS.get(level, 12_000))

    def _refresh(self) -> None:
        running = self._station.jobs.running
        title, fraction = (running[-1].title, running[-1].fraction) if running else ("", None)
        if compiling.UNDER_WAY.is_set():
            title, fraction = compiling.TITLE, None
        self.job.setText(title and f"{title}…")
        self.progress.setVisible(bool(title))
        if title:
            self.progress.setMaximum(0 if fraction is None else _STEPS)
            self.progress.setValue(round(_STEPS * (fraction or 0)))

"""The raw console: the bytes that cross the link, and a line to send by hand."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QCheckBox, QLineEdit, QPlainTextEdit, QWidget

from gui.dialogs.base import Dialog
from gui.station import Station
from gui.widgets.basics import STRETCH, Label, button, column, row, sentence
from gui.widgets.fields import Choice
from hardware.transports.transcript import RECEIVED, SENT, transcript, typed_bytes
from model.base.errors import JobError, SlewdeckError

LINE_ENDS = {"\n": "Newline", "\r\n": "CR and newline", "\r": "CR", "": "No line end"}
REFRESH_MS = 200
_MOST_ROWS = 400
_CAUTION = "What you send goes to the platform as it is. The guards do not check it."


class TrafficView(QPlainTextEdit):
    """A view of the newest bytes on the link. It holds still while scrolled back or selected."""

    def __init__(self, station: Station) -> None:
        super().__init__(readOnly=True, placeholderText="Nothing has crossed the link yet.")
        self.setAccessibleName("Traffic")
        self.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self._station = station
        self._shown: object = None

    def refresh(self, *, as_hex: bool = False) -> None:
        """Show any new traffic, as text or as hexadecimal bytes."""
        link, bar = self._station.link, self.verticalScrollBar()
        state = link and (id(link), link.console.count, as_hex)
        reading = bar.value() < bar.maximum() or self.textCursor().hasSelection()
        if state != self._shown and not reading:
            self._shown = state
            rows = transcript(link.console.tail(), as_hex=as_hex) if link else []
            self.setPlainText("\n".join(rows[-_MOST_ROWS:]))
            bar.setValue(bar.maximum())


class ConsoleDialog(Dialog):
    """A dialog that shows the link's raw traffic, and sends text or bytes that are typed in."""

    def __init__(self, parent: QWidget, station: Station) -> None:
        super().__init__(parent, "Raw console")
        self._station = station
        self.view = TrafficView(station)
        self.as_hex, self.paused = QCheckBox("Hex"), QCheckBox("Pause")
        self.line = QLineEdit(placeholderText="A line to send")
        self.line_end = Choice(LINE_ENDS, narrow=False)
        self.line_end.choose("\n")
        self.as_hex.toggled.connect(self.line_end.setDisabled)
        self.send_button = button("Send", self._send, primary=True)
        self.send_button.setDefault(True)
        self.message = Label(_CAUTION, "muted", wrap=True)
        key = Label(f"{RECEIVED} from the platform    {SENT} to it", "muted")
        self.setLayout(
            column(
                row(key, STRETCH, self.as_hex, self.paused),
                (self.view, 1),
                row((self.line, 1), self.line_end, self.send_button),
                self.message,
                margin=12,
            )
        )
        self.resize(680, 460)
        self.line.setFocus()
        timer = QTimer(self, interval=REFRESH_MS)
        timer.timeout.connect(self._refresh)
        timer.start()

    def _refresh(self) -> None:
        if not self.paused.isChecked():
            self.view.refresh(as_hex=self.as_hex.isChecked())

    def _send(self) -> None:
        try:
            data = typed_bytes(self.line.text(), self.line_end.key, as_hex=self.as_hex.isChecked())
            if self._station.link is None:
                raise JobError("nothing is connected")
            self._station.check_not_autotuning()
            self._station.link.send_raw(data)
        except SlewdeckError as error:
            self.message.say(sentence(str(error)), "error")
        else:
            self.message.say(_CAUTION, "muted")
            self.line.clear()

"""Checking a table's motors and sensors for reversed signs, before its first flight."""

from PySide6.QtWidgets import QWidget

from gui.dialogs.base import Dialog
from gui.jobs import Job
from gui.safety.stop_input import stop_button
from gui.station import Station
from gui.widgets.basics import STRETCH, Label, button, column, row, sentence
from gui.widgets.tables import Cell, Figures, Rows, axis_heads
from hardware.safety.signs.check import check_signs
from hardware.safety.signs.report import SignReport
from model.base.errors import SlewdeckError

_ABOUT = (
    "This arms the table, turns each free axis by a few degrees and back, and ends with STOP. "
    "An axis that does not move is asked for a larger step. Bring the table to rest near level, "
    "with gentle gains in force, and stand clear."
)
_PARTS = {
    "motor": ("Motor", "Whether the axis follows its target."),
    "gyro": ("Gyro", "Whether the rate agrees with the angle."),
    "encoder": ("Encoder", "Whether the wheels' speeds change against the body's."),
}
_SIGNS = {
    "right": Cell("right", "good"),
    "reversed": Cell("REVERSED", "error"),
    "unknown": Cell("unknown", "muted", "The table does not report it, or it moved too little."),
}


def sign_rows(report: SignReport) -> Rows:
    """Return the signs as rows, with a column for each axis."""
    return [
        ["", *axis_heads([each.axis for each in report.axes])],
        *(
            [Cell(title, "muted", hint), *(_SIGNS[getattr(each, part)] for each in report.axes)]
            for part, (title, hint) in _PARTS.items()
        ),
    ]


class SignsDialog(Dialog):
    """A dialog that checks the signs of each axis. Closing it during a check gives STOP."""

    def __init__(self, parent: QWidget, station: Station) -> None:
        super().__init__(parent, "Check the signs")
        self._station = station
        self._job: Job | None = None
        self.report: SignReport | None = None
        self.table, self.message = Figures(), Label(wrap=True)
        self.start = button("Arm and check", self._start, primary=True)
        buttons = row(stop_button(station.stop), STRETCH, button("Close", self.close), self.start)
        parts = Label(_ABOUT, wrap=True), self.table, self.message, STRETCH, buttons
        self.setLayout(column(*parts, gap=10, margin=12))
        self.resize(500, 290)
        self.finished.connect(self._cancel)
        station.link_changed.connect(self.close)

    def _start(self) -> None:
        station = self._station
        try:
            link = station.link_to_fly()
        except SlewdeckError as error:
            self.message.say(sentence(str(error)), "error")
            return
        link.cancel_manoeuvre()
        platform, show = station.platform, self.if_open(self._show)

        def work(job: Job) -> SignReport:
            return check_signs(link, platform, cancelled=lambda: not job.advance(0, 0))

        def done(report: SignReport) -> None:
            station.signs_checked.emit(report)
            show(report, "; ".join(report.faults))

        self.start.setEnabled(False)
        self.table.show_rows([])
        self.message.say("Checking. The table is about to turn…", "warning")
        self._job = station.sign_check = station.jobs.start(
            "Checking the signs", work, done, lambda why: show(None, why), urgent=True
        )

    def _show(self, report: SignReport | None, fault: str) -> None:
        self.report = report
        self.table.show_rows(sign_rows(report) if report else [])
        if fault:
            self.message.say(f"{sentence(fault)}.", "error")
        else:
            self.message.say("Every axis followed its target, and no sensor disagreed.", "good")
        self.start.setEnabled(True)

    def _cancel(self) -> None:
        if self._job is not None:
            self._job.cancel()

"""What the operator should know of the connected table before flying it."""

from collections.abc import Callable

from PySide6.QtWidgets import QFrame

from gui.station import Station
from gui.widgets.basics import Label, button, row, sentence, set_role
from hardware.safety.signs.report import SignReport

_OFFER = (
    "Is this its first flight since it was wired? A reversed motor or sensor makes it run away."
)


class NoticeBar(QFrame):
    """A bar that warns of a vehicle, a guard's STOP or a reversed sign, or offers a sign check."""

    def __init__(self, station: Station, check_signs: Callable[[], object]) -> None:
        super().__init__()
        self._station = station
        self.setObjectName("noticeBar")
        self.message = Label(role="strong", wrap=True)
        self.check = button("Check the signs…", check_signs, primary=True)
        self.dismiss = button("Dismiss", lambda: self._note("", offering=False))
        self.setLayout(row((self.message, 1), self.check, self.dismiss, margin=6))
        self._fault, self._offering = "", True
        station.link_changed.connect(lambda: self._note("", offering=True))
        station.guard_stopped.connect(lambda why: self._note(why, offering=False))
        station.signs_checked.connect(self._note_signs)
        station.ticked.connect(self._refresh)
        self.hide()

    def _note(self, fault: str, *, offering: bool) -> None:
        self._fault, self._offering = fault, offering

    def _note_signs(self, report: SignReport) -> None:
        self._note("; ".join(report.faults), offering=False)

    def _refresh(self) -> None:
        if (link := self._station.link) is None:
            self.hide()
            return
        status, able = link.status, link.abilities
        checkable = status.live and able.stops and (able.aims or able.aims_rates)
        checkable = checkable and not (status.simulator or self._station.autotuning)
        offering = self._offering and checkable and not (status.armed and able.arms)
        fault = status.problem if status.vehicle else self._fault
        self.setVisible(bool(fault) or offering)
        self.message.setText(f"{sentence(fault)}." if fault else _OFFER)
        set_role(self, "error" if fault else "")
        self.check.setVisible(checkable)
        self.dismiss.setVisible(not status.vehicle)

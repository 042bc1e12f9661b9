"""Leaving a table that may be armed: by quitting, disconnecting or connecting elsewhere."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from gui.dialogs.base import Dialog
from gui.safety.stop_input import stop_button
from gui.station import Station
from gui.widgets.basics import STRETCH, Label, button, column, row, sentence


def leave(parent: QWidget, station: Station, verb: str, act: Callable[[], object]) -> None:
    """Call `act` now if the table is safe to leave; otherwise say why not, and offer STOP first.

    `verb` names the act on the buttons, such as "quit".
    """
    for dialog in parent.window().findChildren(LeavingDialog):
        dialog.close()
    if station.reason_to_stay:
        LeavingDialog(parent, station, verb, act).show()
    else:
        act()


class LeavingDialog(Dialog):
    """A dialog that delays leaving until STOP is confirmed, or the operator chooses not to wait."""

    def __init__(
        self, parent: QWidget, station: Station, verb: str, act: Callable[[], object]
    ) -> None:
        super().__init__(parent, f"Before you {verb}")
        self._station, self._verb, self._act = station, verb, act
        self._agreed = False  # a STOP given with Esc is no consent to leave
        self.message, self.note = Label(role="title", wrap=True), Label(role="muted", wrap=True)
        self.stop = stop_button(self._stop, f"STOP and {verb}")
        self.anyway = button(f"{verb.capitalize()} anyway", self._go)
        self.stay = button("Stay", self.close)
        buttons = row(self.anyway, STRETCH, self.stay, self.stop)
        self.setLayout(column(self.message, self.note, STRETCH, buttons, gap=10, margin=16))
        self.setMinimumSize(520, 170)
        self.stay.setFocus()
        station.ticked.connect(self._refresh)
        station.link_changed.connect(self.close)
        self._show_state()

    def _stop(self) -> None:
        self._agreed = True
        self._station.stop()

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        if self._agreed and not self._station.reason_to_stay:
            self._go()
        else:
            self._show_state()

    def _show_state(self) -> None:
        station = self._station
        reason, stops = station.reason_to_stay, bool(station.link and station.link.abilities.stops)
        self.message.setText(f"{sentence(reason)}." if reason else "The platform is disarmed.")
        if station.autotuning and not station.stop_in_doubt:
            stops = True
            note = f"STOP ends it, and the proven gains are put back before you {self._verb}."
            if station.link is None:
                note = "It waits for lines to be pasted. Answer that, or give up there, first."
        elif not stops:
            note = "Its profile has no stop command, so only its own switch can stop it."
        elif station.stop_in_doubt:
            note = f"Once you {self._verb}, STOP is no longer repeated."
        else:
            note = "STOP cuts the wheels' torque, and the table swings on."
        self.note.setText(note)
        self.stop.setVisible(stops)
        # Only quitting waits for an autotune to end, so nothing else may go ahead of it.
        may_go = self._verb == "quit" or not station.autotuning
        self.anyway.setVisible(may_go and (station.stop_in_doubt or not stops))

    def _go(self) -> None:
        self.close()
        self._act()

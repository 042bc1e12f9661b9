"""The request to paste gains, for a table that takes none over its link."""

from PySide6.QtWidgets import QBoxLayout, QWidget

from gui.autotune.runner import AutotuneRunner
from gui.dialogs.paste import PasteDialog
from gui.station import Station
from gui.widgets.basics import GAP, Label, button, row, sentence
from model.laws.gains import Gains

_HOW = "The port is free. Put {} in the firmware, bring the table to rest, and stand clear."


class PasteRequest(PasteDialog):
    """A dialog with the lines that an autotune waits for. Closing it gives the autotune up."""

    def __init__(
        self, parent: QWidget, station: Station, runner: AutotuneRunner, gains: Gains, proven: bool
    ) -> None:
        which = "the proven gains" if proven else "the gains to try"
        super().__init__(parent, station, gains, which)
        self._runner = runner
        self.request = Label(_HOW.format(which), "strong", wrap=True)
        go_on = "Pasted: connect" if proven and runner.is_ending else "Pasted: arm and carry on"
        self.carry_on = button(go_on, self._confirm, primary=True)
        self.give_up = button("Give up", self.close, "End the autotune here.")
        layout = self.layout()
        assert isinstance(layout, QBoxLayout)
        layout.insertLayout(0, row((self.request, 1), self.give_up, self.carry_on, gap=GAP))
        self.finished.connect(runner.give_up_paste)
        runner.paste_ended.connect(self._leave)
        runner.refused.connect(self._say_why_not)

    def _confirm(self) -> None:
        self.carry_on.setEnabled(False)
        self.request.say("Connecting…", "strong")
        self._runner.confirm_paste()

    def _say_why_not(self, why: str) -> None:
        self.request.say(f"{sentence(why)}. Close what uses the port, and try again.", "error")
        self.carry_on.setEnabled(True)

    def _leave(self) -> None:
        self.close()

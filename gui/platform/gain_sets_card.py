"""The gain sets that a platform keeps: seeing them, typing one in, and removing one."""

from typing import Any

from PySide6.QtCore import Signal

from gui.widgets.basics import Card, Label, button, fill, row, sentence
from gui.widgets.fields import Choice
from gui.widgets.tables import OWN_TERMS, Figures, gains_rows
from model.config.platform import Platform


class GainSetsCard(Card):
    """A card that lists a platform's gain sets, with buttons to add, change and remove one."""

    edited = Signal()
    typing_wanted = Signal(str)  # with the name of the set to change; empty for a new one

    def __init__(self) -> None:
        self.choice, self.table = Choice(), Figures()
        self._none = Label("It has none, and starts with gentle gains.", "muted")
        terms = f"{sentence(OWN_TERMS)}. Change… has them in your firmware's terms."
        self._terms = Label(terms, "muted", wrap=True)
        self.add = button(
            "Type in…", lambda: self.typing_wanted.emit(""), "Type in your firmware's gains."
        )
        self.change = button("Change…", lambda: self.typing_wanted.emit(self.choice.key))
        self.remove = button("Remove", self._remove)
        chosen = row((self.choice, 1), self.change, self.remove)
        super().__init__("Gain sets", self._none, chosen, self.table, self._terms)
        fill(self.header, self.add)
        self.choice.activated.connect(self._show_chosen)

    def show_platform(self, platform: Platform, *, editable: bool) -> None:
        """List a platform's sets."""
        self._stated, self._sets = dict(platform.gains), platform.gain_sets
        self._starting, self._editable = platform.starting_gains, editable
        self.add.setVisible(editable)
        self._terms.setVisible(platform.firmware.converts and bool(self._stated))
        self._list()

    def _list(self) -> None:
        marks = {self._starting: ", which it starts with"}
        self.choice.offer({name: name + marks.get(name, "") for name in self._stated})
        self._none.setVisible(not self._stated)
        self.choice.setVisible(bool(self._stated))
        for control in (self.change, self.remove):
            control.setVisible(self._editable and bool(self._stated))
        self._show_chosen()

    def _show_chosen(self) -> None:
        self.table.show_rows(gains_rows(self._sets[self.choice.key]) if self._stated else [])

    def _remove(self) -> None:
        del self._stated[self.choice.key]
        self._list()
        self.edited.emit()

    def tables(self) -> dict[str, Any]:
        """Return the platform file's `gains` and `starting_gains`."""
        starting = self._starting if self._starting in self._stated else None
        return {"gains": self._stated, "starting_gains": starting}

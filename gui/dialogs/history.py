"""The history of uploads, from which any upload can be reverted."""

from PySide6.QtWidgets import QWidget

from gui.dialogs.base import Dialog
from gui.dialogs.upload import UploadDialog, gain_changes
from gui.station import Station
from gui.widgets.basics import Label, button, column, row, sentence
from gui.widgets.tables import Cell, Figures, Table
from records.history import Upload, read_history

_ROLES = {"failed": "error", "unverified": "warning"}


class HistoryDialog(Dialog):
    """A dialog that lists past uploads, and can restore the gains that one of them replaced."""

    def __init__(self, parent: QWidget, station: Station) -> None:
        super().__init__(parent, "Upload history")
        self._station = station
        self.uploads: list[Upload] = []
        self.table, self.changes = Table(wide=1, text_columns=range(4)), Figures()
        self.message = Label(role="muted", wrap=True)
        self.revert = button(
            "Revert", self._revert, "Upload the gains that this upload replaced.", primary=True
        )
        buttons = row((self.message, 1), button("Close", self.close), self.revert)
        self.setLayout(column((self.table, 1), self.changes, buttons, margin=12))
        self.resize(720, 460)
        self.table.itemSelectionChanged.connect(self._show_chosen)
        station.uploaded.connect(self._list)
        self._list()

    def _list(self) -> None:
        with self._station.reporting():
            self.uploads, problems = read_history()
            if problems:
                self._station.tell(problems[0], "warning")
        rows: list[list[Cell | str]] = [
            [
                f"{each.when:%Y-%m-%d %H:%M:%S}",
                each.name,
                each.url,
                Cell(sentence(each.outcome), _ROLES.get(each.outcome, "good"), each.message),
            ]
            for each in self.uploads
        ]
        self.table.show_rows(["When", "Gains", "To", "Outcome"], rows)
        self.table.selectRow(0)
        self._show_chosen()

    @property
    def _chosen(self) -> Upload | None:
        return next((self.uploads[place] for place in self.table.chosen_rows()), None)

    def _show_chosen(self) -> None:
        chosen = self._chosen
        self.changes.show_rows(gain_changes(chosen.previous, chosen.gains) if chosen else [])
        self.message.setText(
            sentence(chosen.message) if chosen else "Each upload will be listed here."
        )
        self.revert.setEnabled(bool(chosen and chosen.previous))

    def _revert(self) -> None:
        """Upload the earlier gains at once over the same link, or else show them for review."""
        if (chosen := self._chosen) and chosen.previous:
            name, link = f"before {chosen.name}", self._station.link
            if link is not None and link.url == chosen.url:
                with self._station.reporting():
                    self._station.upload(chosen.previous, name)
            else:
                UploadDialog(self, self._station, chosen.previous, name).show()

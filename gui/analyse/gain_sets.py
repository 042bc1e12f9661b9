"""All the gains that can be analysed, and the two ways of choosing among them."""

from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from gui.dialogs.files import ask_to_open
from gui.dialogs.upload import GAINS_FILES
from gui.station import Station
from gui.widgets.basics import Card, button, column, hinted
from gui.widgets.fields import Choice
from model.laws.gains import Gains, read_gains

PRESENT = "Present gains"


class GainSets(QObject):
    """The gains that can be analysed, kept in `all` by title.

    They are those in force, the platform's sets, the Tune page's candidates, and any that are
    added.
    """

    changed = Signal()

    def __init__(self, parent: QWidget, station: Station) -> None:
        super().__init__(parent)
        self._station = station
        self._added: dict[str, Gains] = {}
        self.all: dict[str, Gains] = {}
        station.platform_changed.connect(self._begin_afresh)
        station.gains_changed.connect(self._gather)
        station.candidates_changed.connect(self._gather)
        self._gather()

    def _begin_afresh(self) -> None:
        self._added = {}
        self._gather()

    def _gather(self) -> None:
        station = self._station
        sets = {PRESENT: station.present_gains}
        sets |= {f"Set “{name}”": gains for name, gains in station.platform.gain_sets.items()}
        for label, gains in station.candidates.items():
            if gains.axes == station.platform.axes:
                sets[f"Tuned: {label}"] = gains
        if (sets := sets | self._added) != self.all:
            self.all = sets
            self.changed.emit()

    def add(self, title: str, gains: Gains) -> None:
        """Add or replace a set under this title, until another platform is chosen."""
        self._added[title] = gains.on(self._station.platform.axes)
        self._gather()


class GainsChoice(Choice):
    """A drop-down list that selects one of the gain sets."""

    def __init__(self, sets: GainSets) -> None:
        super().__init__()
        self._sets = sets
        sets.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        self.offer({title: title for title in self._sets.all})

    @property
    def gains(self) -> Gains:
        """The selected gains."""
        return self._sets.all[self.key]


class ComparedCard(Card):
    """A card on which up to `most` gain sets are ticked for comparison."""

    changed = Signal()

    def __init__(self, station: Station, sets: GainSets, most: int) -> None:
        self._list = column(gap=4)
        super().__init__("Compare", self._list, button("Add a gains file…", self._ask))
        self._station, self._sets, self._most = station, sets, most
        self.boxes: dict[str, QCheckBox] = {}
        sets.changed.connect(self._follow)
        self._follow()

    @property
    def chosen(self) -> dict[str, Gains]:
        """The ticked gains, by title."""
        ticked = [title for title, box in self.boxes.items() if box.isChecked()]
        return {title: self._sets.all[title] for title in ticked if title in self._sets.all}

    def _follow(self) -> None:
        ticked = set(self.chosen) or {PRESENT}
        for title in self.boxes.keys() - self._sets.all.keys():
            self.boxes.pop(title).deleteLater()
        for title in self._sets.all:
            if title not in self.boxes:
                short = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideMiddle, 210)
                box = self.boxes[title] = hinted(QCheckBox(short.replace("&", "&&")), title)
                box.clicked.connect(self._count)
                self._list.addWidget(box)
            self.boxes[title].setChecked(title in ticked)
        self._count()

    def _count(self) -> None:
        room = len(self.chosen) < self._most
        for box in self.boxes.values():
            box.setEnabled(room or box.isChecked())
        self.changed.emit()

    def _ask(self) -> None:
        ask_to_open(self, "Open gains", GAINS_FILES, self.open_file)

    def open_file(self, path: Path) -> None:
        """Add the gains in a file to the list, and tick them if there is room."""
        with self._station.reporting():
            gains = read_gains(path, self._station.platform.firmware_terms)
            self._sets.add(title := f"File {path.name}", gains)
            if not self.boxes[title].isChecked():
                self.boxes[title].click()

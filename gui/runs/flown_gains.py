"""The choice of which gains flew a run, for a log that does not say."""

from pathlib import Path

import shiboken6
from PySide6.QtCore import Signal

from gui.dialogs.files import ask_to_open
from gui.dialogs.typed_gains import Change, TypedGainsDialog
from gui.dialogs.upload import GAINS_FILES
from gui.station import Station
from gui.widgets.basics import tip
from gui.widgets.fields import Choice
from model.laws.gains import Gains, read_gains

RECORDED, TYPED, FILE = "recorded", "typed", "file"


class FlownGains(Choice):
    """A drop-down list of the gains that flew: as recorded, a platform's set, a file, or typed."""

    changed = Signal()

    def __init__(self, station: Station) -> None:
        super().__init__(narrow=False)
        self._station, self._chosen = station, RECORDED
        self._files: dict[str, Gains] = {}
        self.setAccessibleName("The gains that flew")
        self.setToolTip(tip("Which gains flew, for a log that does not say."))
        self.setMaximumWidth(240)
        self.activated.connect(self._follow)
        station.platform_changed.connect(self._offer_sets)
        self._offer_sets()

    @property
    def gains(self) -> Gains | None:
        """The chosen gains, or None if those recorded in the run are to be used."""
        return self._sets.get(self.key)

    def _offer_sets(self) -> None:
        own = self._station.platform.gain_sets | self._files
        self._sets = {f":{name}": gains for name, gains in own.items()}
        titles = {key: f"Gains: {key[1:]}" for key in self._sets}
        others = {TYPED: "Type in the gains…", FILE: "Gains from a file…"}
        self.offer({RECORDED: "Gains: as recorded", **titles, **others})
        self._chosen = self.key

    def _follow(self) -> None:
        if (key := self.key) in (TYPED, FILE):
            self.choose(self._chosen)
        if key == TYPED:
            TypedGainsDialog(self, self._station.platform, self._take_typed).show()
        elif key == FILE:
            ask_to_open(self, "The gains that flew", GAINS_FILES, self._open)
        else:
            self._select(key)

    def _take_typed(self, name: str, change: Change) -> None:
        self._station.amend_platform(change)
        self._select(f":{name}")

    def _open(self, path: Path) -> None:
        with self._station.reporting():
            self._files[path.name] = read_gains(path, self._station.platform.firmware_terms)
            self._offer_sets()
            self._select(f":{path.name}")

    def _select(self, key: str) -> None:
        if shiboken6.isValid(self):  # its dialog may have been closed meanwhile
            self.choose(key)
            self._chosen = self.key
            self.changed.emit()

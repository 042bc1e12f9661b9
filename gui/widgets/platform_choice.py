"""The choice of which platform is modelled."""

from pathlib import Path

from gui.dialogs.files import ask_to_open
from gui.station import Station
from gui.widgets.basics import tip
from gui.widgets.fields import Choice
from model.platform import load_platform, preset_names, read_platform

_OPEN, _PRESENT = "open", "present"
PLATFORM_FILES = "Platform files (*.toml)"


class PlatformChoice(Choice):
    def __init__(self, station: Station) -> None:
        super().__init__()
        self._station = station
        self.setAccessibleName("Platform")
        self.activated.connect(self._chosen)
        station.platform_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        platform, names = self._station.platform, preset_names()
        listed = platform.name in names and load_platform(platform.name) == platform
        own = {} if listed else {_PRESENT: platform.name}
        self.offer({**own, **{f":{name}": name for name in names}, _OPEN: "Open a file…"})
        self.choose(f":{platform.name}" if listed else _PRESENT)
        self.setToolTip(tip(platform.description))

    def _chosen(self) -> None:
        key = self.key
        if key == _OPEN:
            ask_to_open(self, "Open a platform", PLATFORM_FILES, self._open)
        elif key != _PRESENT:
            with self._station.reporting():
                self._station.use_platform(load_platform(key[1:]))
        self._refresh()

    def _open(self, path: Path) -> None:
        with self._station.reporting():
            self._station.use_platform(read_platform(path))

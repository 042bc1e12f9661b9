"""The choice of which platform is modelled."""

from pathlib import Path

from gui.dialogs.files import ask_to_open
from gui.station import Station
from gui.widgets.basics import tip
from gui.widgets.fields import Choice
from model.config.platform import own_platforms, preset_names

_OPEN, _PRESENT = "open", "present"
PLATFORM_FILES = "Platform files (*.toml)"


class PlatformChoice(Choice):
    """A drop-down list that sets the modelled platform to a saved one, a preset or a file."""

    def __init__(self, station: Station) -> None:
        super().__init__()
        self._station = station
        self.setAccessibleName("Platform")
        self.activated.connect(self._chosen)
        station.platform_changed.connect(self._refresh)
        station.platforms_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        platform, names = self._station.platform, [*own_platforms(), *preset_names()]
        listed = self._station.platform_source in names
        other = {} if listed else {_PRESENT: platform.name}
        self.offer({**other, **{f":{name}": name for name in names}, _OPEN: "Open a file…"})
        self.choose(f":{self._station.platform_source}" if listed else _PRESENT)
        self.setToolTip(tip(platform.description))

    def _chosen(self) -> None:
        key = self.key
        if key == _OPEN:
            ask_to_open(self, "Open a platform", PLATFORM_FILES, self._open)
        elif key != _PRESENT:
            self._station.choose_platform(key[1:])
        self._refresh()

    def _open(self, path: Path) -> None:
        self._station.choose_platform(str(path))

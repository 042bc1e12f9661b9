"""The choice of which platform is modelled, and of how fast a simulator runs."""

from pathlib import Path

from gui.dialogs.files import ask_to_open
from gui.station import Station
from gui.widgets.basics import tip
from gui.widgets.fields import Choice
from hardware.mavlink.protocol import SPEED
from model.config.platform import own_platforms, preset_names

_OPEN, _PRESENT = "open", "present"
_SPEEDS = (1, 2, 5, 10, 20, 50, 100)
FASTEST_AUTOTUNE = 20  # times real time; beyond it, the targets of a chirp come too seldom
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


class SpeedChoice(Choice):
    """A drop-down list that sets a simulator's speed, and shows the speed that it reports."""

    def __init__(self, station: Station, fastest: int = _SPEEDS[-1]) -> None:
        super().__init__(
            {f"{each}": f"{each}×" for each in _SPEEDS if each <= fastest}, narrow=False
        )
        self._station, self._reported = station, 1.0
        self.setAccessibleName("Speed")
        self.setToolTip(tip("How much faster than real time the simulator runs."))
        self.activated.connect(self._chosen)

    def _chosen(self) -> None:
        speed, self._reported = float(self.key), float(self.key)
        with self._station.reporting():
            if speed > FASTEST_AUTOTUNE:
                self._station.check_not_autotuning()
            self._station.live_link().set_speed(speed)

    def refresh(self) -> None:
        """Follow the simulator's speed, which may have been set elsewhere."""
        link = self._station.link
        if (speed := link.parameters.get(SPEED, 1.0) if link else 1.0) != self._reported:
            self._reported = speed
            self.choose(f"{speed:g}")

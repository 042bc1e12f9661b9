"""The platform that the window models: choosing it, changing it, and compiling it."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QObject, Signal

from gui.jobs import Job, Jobs
from gui.reporter import Reporter
from model.analysis.sizing import starting_gains
from model.config.platform import Platform, load_platform, own_platforms
from model.simulator.simulation import simulate
from model.timeseries.metrics import measure_step
from records.platforms import save_platform
from records.settings import Settings

FIRST_PLATFORM = "airbearing"


class ModelledPlatform(Reporter):
    """The part of the station that holds the modelled platform. `Station` adds the link."""

    platform_changed = Signal()
    platforms_changed = Signal()  # the list of the operator's own platforms has changed
    platform_saved = Signal(str)  # the name of one that was changed from another page

    def __init__(self, parent: QObject, settings: Settings) -> None:
        super().__init__(parent)
        self.settings = settings
        self.platform = load_platform(FIRST_PLATFORM)
        self.platform_source = FIRST_PLATFORM  # its name or its path; empty if it has neither
        self._platform_changes = 0
        self.platform_changed.connect(self._count_platform_change)
        self.ready = False  # the kernels are compiled, so the window's thread may call them
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self.complain)

    def check_not_autotuning(self) -> None:
        """Raise JobError if an autotune is running, which needs the platform to stay as it is."""
        raise NotImplementedError

    def _follow_platform(self) -> None:
        """Make the link suit a platform that has just been chosen."""
        raise NotImplementedError

    def recall_platform(self) -> None:
        """Load the platform that was last chosen, or report why it cannot be loaded."""
        if (source := self.settings.get("platform_source", FIRST_PLATFORM)) != FIRST_PLATFORM:
            with self.reporting():
                self.platform, self.platform_source = load_platform(source), source

    def choose_platform(self, source: str) -> None:
        """Model the platform with this name or path, and remember it for the next start."""
        with self.reporting():
            self.use_platform(load_platform(source), source)

    def use_platform(self, platform: Platform, source: str = "") -> None:
        """Model this platform, and restart the built-in simulator as it if that is connected."""
        self.check_not_autotuning()
        self.platform, self.platform_source = platform, source
        if source:
            self.settings.put("platform_source", source)
        self.platform_changed.emit()
        for warning in platform.warnings:
            self.tell(f"{platform.name}: {warning}", "warning")
        self._follow_platform()

    def amend_platform(self, change: Callable[[Platform], Platform]) -> None:
        """Change the modelled platform, and its file if it is one of the operator's own.

        A preset, or a file from elsewhere, is changed only until another platform is chosen.
        Raises InputError, and changes nothing, if the result is no platform. During an autotune
        it raises JobError, unless only the firmware's terms change.
        """
        amended, source = change(self.platform), self.platform_source
        if not (flies_alike := amended.but(firmware=self.platform.firmware) == self.platform):
            self.check_not_autotuning()
        if own := source in own_platforms():
            save_platform(source, change(load_platform(source)))
        if flies_alike:
            self.platform = amended  # it flies as it did, so what was found on it still holds
        else:
            self.use_platform(amended, source if own else "")
        if own:
            self.platform_saved.emit(source)

    def _count_platform_change(self) -> None:
        self._platform_changes += 1

    def watch_platform(self) -> Callable[[], bool]:
        """Return a function that tells whether the modelled platform is unchanged since this call.

        New guards or firmware terms do not count as a change, since no prediction rests on them.
        """
        changes = self._platform_changes
        return lambda: self._platform_changes == changes

    def _prepare(self) -> None:
        """Compile the platform's kernels in the background, and then set `ready`."""
        platform = self.platform

        def work(_job: Job) -> None:
            brief = platform.but(manoeuvre=platform.manoeuvre.but(duration_s=platform.loop.dt))
            simulate(brief, starting_gains(platform))
            measure_step(np.zeros(1), np.zeros(1), 1.0)

        self.jobs.start("Preparing the simulator", work, lambda _: setattr(self, "ready", True))

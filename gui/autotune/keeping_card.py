"""What can be kept of an autotune that has ended."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

from gui.dialogs.files import ask_for_folder
from gui.jobs import Job
from gui.station import Station
from gui.widgets.basics import Card, button
from hardware.connection.upload import flies
from records.library import add_run
from records.platforms import add_platform
from slewdeck.autotuning.report import runs_of
from slewdeck.autotuning.results import AutotuneResult
from slewdeck.autotuning.saving import save_autotune, twin_with_gains


class KeepingCard(Card):
    """A card that saves the report, the twin and the runs, and stores the gains on the table."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._result: AutotuneResult | None = None
        hint = "Unless they are stored, the gains are lost when the table restarts."
        self.store = button("Store the gains across power-off", station.store_gains, hint)
        hint = "Write the report, the gains, the twin and every run to a folder."
        self.report = button("Save the report…", self._ask_where, hint)
        self.twin = button("Keep the twin as a platform", self._keep_twin)
        self.runs = button("Put the runs in the library", self._keep_runs)
        super().__init__("Afterwards", self.store, self.report, self.twin, self.runs)
        station.gains_changed.connect(self._offer_storing)
        self.show_result(None)

    def show_result(self, result: AutotuneResult | None) -> None:
        """Offer what this ended autotune has, or hide the card for None."""
        self._result = result
        self.setVisible(result is not None)
        self.twin.setEnabled(bool(result and result.twin))
        self.runs.setEnabled(bool(result and result.excitation))
        self._offer_storing()

    def _offer_storing(self) -> None:
        link, best = self._station.link, self._result and self._result.best
        held = link.gains if link and link.abilities.reads_back else None
        self.store.setEnabled(bool(best and held and flies(held, best.gains)))

    def _ask_where(self) -> None:
        if (result := self._result) is None:
            return
        station = self._station

        def save(folder: Path) -> None:
            station.jobs.start(
                "Saving the report",
                lambda _job: save_autotune(result, folder),
                lambda _: station.tell(f"Saved the report and its files in {folder}", "good"),
            )

        name = f"autotune-{result.base.name}-{datetime.now():%Y-%m-%d-%H%M}"
        ask_for_folder(self, "Save the report in a new folder", name, save)

    def _keep_twin(self) -> None:
        if self._result and (twin := twin_with_gains(self._result)):
            with self._station.reporting():
                saved = add_platform(twin)
                self.twin.setEnabled(False)
                self._station.platforms_changed.emit()
                self._station.tell(f"Saved {saved.name} among your platforms.", "good")

    def _keep_runs(self) -> None:
        if (result := self._result) is None or result.excitation is None:
            return
        station, runs = self._station, runs_of(result)

        def work(job: Job) -> None:
            for title, run in runs.items():
                add_run(replace(run, name=f"{result.base.name} autotune: {title}"), job.advance)

        def done(_nothing: None) -> None:
            station.recording.finished.emit()
            station.tell(f"The Runs page now has the autotune's {len(runs)} runs.", "good")

        def failed(why: str) -> None:
            self.runs.setEnabled(True)
            station.complain(why)

        self.runs.setEnabled(False)
        station.jobs.start("Writing the runs", work, done, failed)

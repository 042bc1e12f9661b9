"""While gains are on trial: how long is left, and the choice to keep them."""

from PySide6.QtWidgets import QFrame

from gui.station import Station
from gui.widgets.basics import Label, button, row
from hardware.upload import end_trial


class TrialBar(QFrame):
    def __init__(self, station: Station) -> None:
        super().__init__()
        self._station = station
        self.setObjectName("trialBar")
        self.message = Label(role="strong")
        self.keep = button("Keep the new gains", lambda: self._end(keep=True), primary=True)
        self.revert = button("Go back now", lambda: self._end(keep=False))
        self.setLayout(row((self.message, 1), self.revert, self.keep, margin=6))
        station.ticked.connect(self._refresh)
        self.hide()

    def _refresh(self) -> None:
        left_s = self._station.link.trial_left_s if self._station.link else None
        self.setVisible(left_s is not None)
        if left_s is not None:
            self.message.setText(
                f"New gains are on trial. The old ones come back in {left_s:.0f} s."
            )

    def _end(self, *, keep: bool) -> None:
        station = self._station
        with station.reporting():
            link = station.live_link()
            station.jobs.start(
                "Ending the trial",
                lambda _: end_trial(link, keep=keep),
                lambda message: station.tell(message, "good"),
                urgent=True,
            )

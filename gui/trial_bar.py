"""The bar that is shown during and after a trial of new gains."""

from PySide6.QtWidgets import QFrame

from gui.station import Station
from gui.widgets.basics import Label, button, row, sentence
from hardware.connection.upload import end_trial


class TrialBar(QFrame):
    """A bar that counts a trial down, offers to keep or revert its gains, and says how it ended."""

    def __init__(self, station: Station) -> None:
        super().__init__()
        self._station = station
        self.setObjectName("trialBar")
        self.message = Label(role="strong")
        self.keep = button("Keep the new gains", lambda: self._end(keep=True), primary=True)
        self.revert = button("Go back now", lambda: self._end(keep=False))
        self.dismiss = button("Dismiss", self._dismiss)
        self._dismissed = ""  # the notice that the operator has read
        self.setLayout(row((self.message, 1), self.revert, self.keep, self.dismiss, margin=6))
        station.ticked.connect(self._refresh)
        self.hide()

    def _refresh(self) -> None:
        link = self._station.link
        left_s, notice = (link.trial_left_s, link.trial_notice) if link else (None, "")
        if self._station.autotuning:  # It ends its own trials.
            left_s, self._dismissed = None, notice
        on_trial = left_s is not None
        if notice != self._dismissed:
            self._dismissed = ""
        self.setVisible(on_trial or notice != self._dismissed)
        self.keep.setVisible(on_trial)
        self.revert.setVisible(on_trial)
        self.dismiss.setVisible(not on_trial)
        if on_trial:
            self.message.setText(
                f"New gains are on trial. The old ones come back in {left_s:.0f} s."
            )
        elif notice:
            self.message.setText(sentence(notice))

    def _dismiss(self) -> None:
        self._dismissed = self._station.link.trial_notice if self._station.link else ""
        self.hide()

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

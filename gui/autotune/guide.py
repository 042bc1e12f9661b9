"""What the empty Autotune page says: what will happen, and what to do first."""

from functools import partial

from gui.station import Station
from gui.widgets.basics import STRETCH, Card, Label, button, column, row
from hardware.virtual.practice import PRACTICE_TABLES
from slewdeck.autotuning.results import STAGES

_STEPS = (
    "It arms the table and turns each axis by a few degrees. A reversed motor or sensor ends it.",
    "It flies steps that grow as far as there is room, and a chirp.",
    "It fits a model to that motion, and checks it on data that the fit did not see.",
    "It searches for gains with margins, over the twin's uncertainty and within the ripple.",
    "It flies the manoeuvre with them, goes back if they misbehave, and repeats while that pays.",
    "The table is left disarmed, with the best gains that it flew. All this takes some minutes.",
)
_FIRST = (
    "The platform has the table's axes, wheels and kind of drive. Its numbers may be rough.",
    "The table is balanced and at rest near level, and its present gains hold it, however slowly.",
    "The table is free to swing up to its stops, and its own switch is within reach.",
    "Be ready to catch it at the end: wheels that run down turn a disarmed table.",
    "STOP, Esc and Cancel work at any moment, and leave the old gains or proven ones.",
)
_PRACTICE = {
    "practice-turntable": "Turntable, one axis",
    "practice-lab": "Air bearing, three wheels",
    "practice-pyramid": "Air bearing, four wheels",
}
_REHEARSE = (
    "A practice table is a simulated one with friction, weak motors, lags and a biased gyro. You "
    "see only its data sheet, which is as wrong as a real one."
)


class Guide(Card):
    """A card that explains an autotune before the first one, and offers the practice tables."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self.next = Label(role="title", wrap=True)
        steps = []
        for title, text in zip(STAGES.values(), _STEPS, strict=True):
            (name := Label(title, "strong")).setFixedWidth(130)
            steps.append(row(name, (Label(text, wrap=True), 1)))
        self.practice = {
            name: button(title, partial(self._practise, name)) for name, title in _PRACTICE.items()
        }
        first = (Label(f"•  {text}", wrap=True) for text in _FIRST)
        self._rehearsal = (
            Label("REHEARSE WITHOUT HARDWARE", "heading"),
            Label(_REHEARSE, wrap=True),
        )
        parts = column(
            self.next,
            column(Label("WHAT WILL HAPPEN", "heading"), *steps, gap=6),
            column(Label("CHECK FIRST", "heading"), *first, gap=6),
            column(*self._rehearsal, row(*self.practice.values(), STRETCH), gap=6),
            STRETCH,
            gap=22,
            margin=8,
        )
        super().__init__("", parts)
        self.title.hide()

    def _practise(self, name: str) -> None:
        station, before = self._station, self._station.link
        station.choose_platform(name)
        if station.link is before:
            station.simulate()

    def refresh(self) -> None:
        """Say what to do next. The practice tables are offered unless hardware is connected."""
        station, link = self._station, self._station.link
        if link is None:
            text = "Connect to your table with Ctrl+K, or choose a practice table below."
        elif link.simulated is None and link.status.simulator:
            text = "Choose the nearest platform, and press Autotune."
        elif link.simulated is None:
            text = "Choose the nearest platform, agree to arming, and press Arm and autotune."
        elif link.simulated.name in PRACTICE_TABLES:
            text = "The practice table is ready. Choose a speed such as 10×, and press Autotune."
        else:
            text = "Choose a practice table below, or connect to your own with Ctrl+K."
        self.next.setText(text)
        for part in (*self._rehearsal, *self.practice.values()):
            part.setVisible(link is None or station.built_in)

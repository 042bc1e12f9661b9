"""A short guide for somebody who has not read the manual."""

from PySide6.QtWidgets import QWidget

from gui.dialogs.base import Dialog
from gui.station import Station
from gui.widgets.basics import STRETCH, Label, button, column, row

_STEPS = {
    "Watch": "Monitor shows the simulator flying. Run the manoeuvre (F5), and see it settle.",
    "Tune": "Press Tune, then Upload, and run the manoeuvre again.",
    "Describe": "Platform › New platform asks a few questions about your own rig.",
    "Connect": "Link › Connect (Ctrl+K) opens your own table. Check its signs, then press Arm.",
    "Autotune": "One button checks the table, fits a twin, and proves new gains in flight. "
    "Rehearse it on a practice table.",
    "Fit a twin": "Runs › Fit a twin corrects the model from a flight or a log, to tune on.",
    "Check": "Analyse shows margins and Monte Carlo runs. Upload on trial, and keep what flies.",
    "Stop": "Esc cuts the wheels' torque from anywhere. Keep a physical switch within reach too.",
}


class FirstStepsDialog(Dialog):
    """A dialog that lists the steps from watching the simulator to flying tuned gains."""

    def __init__(self, parent: QWidget, _station: Station) -> None:
        super().__init__(parent, "First steps")
        steps = (
            column(Label(title, "strong"), Label(text, wrap=True), gap=1)
            for title, text in _STEPS.items()
        )
        self.setLayout(column(*steps, row(STRETCH, button("Close", self.close)), gap=10, margin=16))
        self.resize(640, 0)

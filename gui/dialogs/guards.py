"""Setting the guards, and what the platform does when it loses the station."""

from PySide6.QtWidgets import QWidget

from gui.dialogs.base import Dialog
from gui.station import Station
from gui.widgets.basics import STRETCH, Card, Label, button, column, row, sentence
from gui.widgets.fields import Form, NumberField
from gui.widgets.section_form import SectionForm
from hardware.mavlink.protocol import LINK_LOSS
from hardware.session.divergence import USUAL_LIMIT_DEG
from hardware.session.guard_monitor import guards_of
from model.base.errors import SlewdeckError
from model.base.numerals import show
from model.config.form_fields import RigShape
from model.config.guards import Guards


class GuardsDialog(Dialog):
    """A dialog that edits the guards, and how long the platform stays armed without a station."""

    def __init__(self, parent: QWidget, station: Station) -> None:
        super().__init__(parent, f"Guards: {station.platform.name}")
        self._station = station
        self.form = SectionForm(Guards)
        self.form.show_table(station.platform.guards.table(), RigShape.of(station.platform))
        implied = guards_of(station.platform.but(guards=Guards()))
        for key, guard in zip(("tilt_deg", "rate_deg_s", "wheel_rpm"), implied, strict=True):
            self.form.fields[key][0].setPlaceholderText(show(guard.limit))
        self.form.fields["divergence_deg"][0].setPlaceholderText(f"{USUAL_LIMIT_DEG:g}")
        self._loss_s = station.link.parameters.get(LINK_LOSS) if station.link else None
        self.loss = NumberField("the time", self._loss_s, empty="not offered")
        self.loss.setEnabled(self._loss_s is not None)
        alone = Form()
        alone.add("Disarm after", self.loss, "s", "With 0, it keeps holding its last target.")
        caution = (
            "Guards act through the link. STOP cuts the torque, and the table swings on. "
            "None of this is a substitute for a physical switch."
        )
        self.message = Label(caution, "muted", wrap=True)
        self.use = button("Use these", self._use, primary=True)
        self.setLayout(
            column(
                Card("Watched by the station", self.form),
                Card("When the platform hears no station", alone),
                self.message,
                row(STRETCH, button("Cancel", self.close), self.use),
                margin=12,
            )
        )
        self.resize(420, 0)

    def _use(self) -> None:
        try:
            guards = Guards.parse(self.form.table(), "Guards")
            if self._loss_s is not None and self.loss.value() != self._loss_s:
                self._station.live_link().set_link_loss(self.loss.value())
        except SlewdeckError as error:
            self.message.say(sentence(str(error)), "error")
        else:
            self._station.use_guards(guards)
            self.close()

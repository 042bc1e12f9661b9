"""What the operator chooses about an autotune, and the button that starts it."""

from PySide6.QtWidgets import QCheckBox, QSizePolicy, QWidget

from gui.runs.flown_gains import FlownGains
from gui.station import Station
from gui.tune.manoeuvre import ManoeuvreDialog, manoeuvre_title
from gui.widgets.basics import Card, Label, button, hinted, row
from gui.widgets.fields import Form, NumberField
from gui.widgets.platform_choice import FASTEST_AUTOTUNE, PlatformChoice, SpeedChoice
from model.base.errors import InputError
from slewdeck.autotuning.procedure import AutotuneSettings

_CONSENT = "The table is clear, and may be armed"


class SetupCard(Card):
    """A card with the base platform, the manoeuvre and the limits, and with Start and Cancel."""

    def __init__(self, station: Station) -> None:
        self._station, usual = station, AutotuneSettings()
        self.platform = PlatformChoice(station)
        self.speed = SpeedChoice(station, FASTEST_AUTOTUNE)
        self.manoeuvre = button("", lambda: ManoeuvreDialog(self, station).show())
        self.manoeuvre.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.flights = NumberField("the number of flights", usual.flights)
        self.ripple = NumberField("the limit on ripple", usual.ripple_pct)
        self.present = FlownGains(station)
        self.present.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.consent = hinted(QCheckBox(_CONSENT), "Autotune arms the table and moves it.")
        self.start = button("", lambda: None, primary=True)
        self.cancel = button("Cancel", lambda: None, "Disarm, and put the proven gains back.")
        self.message = Label(wrap=True)

        choice = QWidget()
        choice.setLayout(row((self.platform, 1), self.speed))
        self._form = form = Form()
        form.add("Platform", choice, hint="The nearest model of the table. It may be 50 % out.")
        form.add("Manoeuvre", self.manoeuvre, hint="The step that gains are tuned and proven on.")
        form.add("Flights", self.flights, "at most", "The most flights with new gains.")
        ripple = "The most torque that noise may cause at rest, as a share of a wheel's limit."
        form.add("Ripple", self.ripple, "% at most", ripple)
        unread = "This table cannot report its gains, and they are needed to go back to."
        form.add("It flies", self.present, hint=unread)
        buttons = row((self.start, 1), (self.cancel, 1))
        super().__init__("Autotune", form, self.consent, buttons, self.message)
        self.say("")
        self._shown: object = None
        for signal in (station.platform_changed, station.gains_changed):
            signal.connect(self._name_manoeuvre)
        station.link_changed.connect(lambda: self.consent.setChecked(False))
        station.platform_changed.connect(self._name_starting_gains)
        self._name_manoeuvre()
        self._name_starting_gains()

    def _name_manoeuvre(self) -> None:
        station = self._station
        self.manoeuvre.setText(manoeuvre_title(station.platform, station.present_gains.law))

    def _name_starting_gains(self) -> None:
        self.present.setItemText(0, "Gains: the platform's first")

    def say(self, text: str) -> None:
        """Show why the autotune cannot start, or hide that if the text is empty."""
        self.message.say(text, "error")
        self.message.setVisible(bool(text))

    def settings(self) -> AutotuneSettings:
        """Return what has been chosen. Raises InputError for a field that holds no number."""
        if (flights := self.flights.whole()) is None:
            raise InputError("the number of flights is empty")
        return AutotuneSettings(flights, self.ripple.value(), self.present.gains)

    def refresh(self, *, is_ending: bool) -> None:
        """Offer what suits the link. Only hardware needs the operator's consent to be armed."""
        station, link = self._station, self._station.link
        present, running = bool(link and link.status.present), station.autotuning
        simulated = bool(link and (station.built_in or link.status.simulator))
        unread = bool(link and not (link.abilities.reads_back and link.abilities.takes_gains))
        agreed = simulated or self.consent.isChecked()
        self.speed.refresh()
        if (state := (present, running, simulated, unread, agreed, is_ending)) == self._shown:
            return
        self._shown = state
        for control in (self.platform, self.manoeuvre, self.flights, self.ripple, self.present):
            control.setEnabled(not running)
        self._form.show_field(self.present, unread)
        self.speed.setVisible(simulated)
        self.consent.setVisible(present and not simulated and not running)
        self.start.setText("Autotune" if simulated else "Arm and autotune")
        self.start.setEnabled(present and agreed and not running)
        self.start.setVisible(not running)
        self.cancel.setVisible(running)
        self.cancel.setEnabled(not is_ending)

"""The dialog that makes a platform from a few plain questions."""

from collections.abc import Callable

from PySide6.QtWidgets import QLineEdit, QWidget

from gui.dialogs.base import Dialog
from gui.monitor.attitude_view import AttitudeView
from gui.platform.estimates import BodyInertia, WheelInertia
from gui.widgets.basics import GAP, STRETCH, Card, Label, button, column, row, sentence
from gui.widgets.entry_editors import SpinAxesEditor
from gui.widgets.fields import Choice, Form, NumberField
from model.base.errors import InputError
from model.base.samples import MOST_WHEELS
from model.base.units import AXES
from model.config.form_fields import Entry, RigShape
from model.config.new_platform import (
    DRIVES,
    EVEN_ELEVATION_DEG,
    Answers,
    Vector,
    platform_from,
    pyramid_axes,
    usual_axes,
)
from model.config.platform import Platform

_AXES = {
    "yaw": "One vertical axis: yaw",
    "roll pitch yaw": "All three axes",
    "roll": "One level axis: roll",
    "pitch": "One level axis: pitch",
    "roll pitch": "Roll and pitch",
    "pitch yaw": "Pitch and yaw",
    "roll yaw": "Roll and yaw",
}
_ALIGNED, _PYRAMID, _SPARE, _OTHER = "aligned", "pyramid", "spare", "other"
_ARRANGEMENTS = {
    _ALIGNED: "One along each axis that turns",
    _PYRAMID: "A pyramid",
    _SPARE: "Three at right angles, and one skewed",
    _OTHER: "In other directions",
}
# By drive: what an empty full scale means, and the titles of the data sheet's torque and speed.
_DRIVE_LABELS = {
    "duty": ("such as 100, 255 or 1", "Stall torque", "No-load speed"),
    "speed": ("empty if it sends rpm", "Greatest torque", "Top speed"),
    "torque": ("empty if it sends N·m", "Greatest torque", "Top speed"),
}
_FULL_SCALE = "The controller's output that asks the motor for all its duty, speed or torque."
_ROUGH = "Rough numbers will do: Runs › Fit a twin corrects them from a log of the rig."
_TITLE_WIDTH, _UNIT_WIDTH = 104, 40


class NewPlatformDialog(Dialog):
    """A dialog that builds a platform from questions about a rig, and passes it to `take`."""

    def __init__(self, parent: QWidget, take: Callable[[Platform], object]) -> None:
        super().__init__(parent, "New platform")
        self._take = take
        self.body, self.wheel = BodyInertia(), WheelInertia()
        self.view, self.message = AttitudeView(), Label(wrap=True)
        self.create_button = button("Create, and use it", self._create, primary=True)
        self._rig, self._wheels = self._rig_form(), self._wheels_form()
        self._motor, self._firmware = self._motor_form(), self._firmware_form()
        for form in (self._rig, self.body, self._wheels, self.wheel, self._motor, self._firmware):
            form.setColumnMinimumWidth(0, _TITLE_WIDTH)
            form.setColumnMinimumWidth(2, _UNIT_WIDTH)
        left = column(
            Card("What turns", self._rig, self.body),
            Card("The wheels", self._wheels, self.wheel),
            STRETCH,
        )
        right = column(
            Card("The firmware", self._firmware),
            Card("The motor's data sheet", self._motor),
            (Card("How it looks", (self.view, 1)), 1),
        )
        buttons = row((self.message, 1), button("Cancel", self.close), self.create_button)
        self.setLayout(column((row((left, 1), (right, 1), gap=GAP), 1), buttons, margin=12))
        self.resize(920, 600)

        self.axes.currentIndexChanged.connect(self._offer_arrangements)
        for choice in (self.axes, self.arrangement, self.count, self.drive):
            choice.currentIndexChanged.connect(self._review)
        for field in self.findChildren(QLineEdit):
            field.textEdited.connect(self._review)
        for signal in (self.directions.edited, self.body.changed, self.wheel.changed):
            signal.connect(self._review)
        self._offer_arrangements()
        self._review()

    def _rig_form(self) -> Form:
        self.name, self.axes = QLineEdit("My rig", maxLength=60), Choice(_AXES)
        self.tilt_stop = NumberField("the tilt stop", empty="none")
        form = Form()
        form.add("Name", self.name)
        form.add("It turns about", self.axes, hint="A turntable, or a body on a string, has yaw.")
        form.add("It tilts at most", self.tilt_stop, "°", "Where it meets a hard stop.")
        return form

    def _wheels_form(self) -> Form:
        self.arrangement = Choice()
        self.count = Choice({str(count): str(count) for count in range(3, MOST_WHEELS + 1)})
        self.count.choose("4")
        self.elevation = NumberField("the wheels' elevation", round(EVEN_ELEVATION_DEG, 2))
        self.directions = SpinAxesEditor(Entry("a direction", "", "", "", "spin_axes"))
        form = Form()
        form.add("Arranged as", self.arrangement)
        form.add("How many", self.count)
        form.add("Axles rise by", self.elevation, "°", "The angle between an axle and the deck.")
        form.add("Axles", self.directions, hint="x is forward, y to the right, and z down.")
        return form

    def _firmware_form(self) -> Form:
        self.drive, self.full_scale = Choice(DRIVES), NumberField("the full scale")
        self.output_unit = QLineEdit(maxLength=40, placeholderText="such as % or counts")
        self.angle_unit = Choice({"deg": "Degrees", "rad": "Radians"})
        self.rate = NumberField("the loop's rate")
        form = Form()
        form.add("It sends a motor", self.drive)
        form.add("Full scale", self.full_scale, " ", _FULL_SCALE)
        form.add("In units of", self.output_unit, " ", "Only a name, to label the gains with.")
        form.add("Its errors are in", self.angle_unit, hint="Gains are typed and pasted in it.")
        form.add("Its loop runs at", self.rate, "Hz", "How often it computes a new output.")
        return form

    def _motor_form(self) -> Form:
        self.torque, self.speed = (
            NumberField("the motor's torque"),
            NumberField("the motor's speed"),
        )
        self.dead_band = NumberField("the dead band", empty="0")
        self.speed_lag = NumberField("the speed's lag", 0.1)
        form = Form()
        form.add("", self.torque, "mN·m", "At your supply voltage. 1 g·cm is 0.098 mN·m.")
        form.add("", self.speed, "rpm", "At your supply voltage: Kv times the volts.")
        form.add("Starts to turn at", self.dead_band, "% duty", "Below this, it gives no torque.")
        form.add("Speed follows in", self.speed_lag, "s", "The time to 63 % of a small step.")
        return form

    @property
    def _free(self) -> tuple[str, ...]:
        return tuple(self.axes.key.split())

    def _offer_arrangements(self) -> None:
        suited = _ARRANGEMENTS if self._free == AXES else (_ALIGNED, _OTHER)
        self.arrangement.offer({key: _ARRANGEMENTS[key] for key in suited})
        self.directions.suit(RigShape(self._free))
        self.directions.show_value(usual_axes(self._free, len(self._free)))

    def _show_relevant_fields(self) -> None:
        arrangement, drive = self.arrangement.key, self.drive.key
        self.body.show_axes(self._free)
        self._rig.show_field(self.tilt_stop, self._free != ("yaw",))
        for field in (self.count, self.elevation):
            self._wheels.show_field(field, arrangement == _PYRAMID)
        self._wheels.show_field(self.directions, arrangement == _OTHER)
        self._motor.show_field(self.dead_band, drive == "duty")
        self._motor.show_field(self.speed_lag, drive == "speed")
        empty, torque, speed = _DRIVE_LABELS[drive]
        self.full_scale.setPlaceholderText(empty)
        self._motor.retitle(self.torque, torque)
        self._motor.retitle(self.speed, speed)

    def _spin_axes(self) -> tuple[Vector, ...]:
        if self.arrangement.key == _PYRAMID:
            return tuple(pyramid_axes(int(self.count.key), self.elevation.value()))
        if self.arrangement.key == _SPARE:
            return *usual_axes(AXES, 3), (1.0, 1.0, 1.0)
        typed = self.directions.value() if self.arrangement.key == _OTHER else None
        return tuple(map(tuple, typed or ()))

    def answers(self) -> Answers:
        """Return what has been entered. Raises InputError for a number that is missing."""
        drive = self.drive.key
        return Answers(
            name=self.name.text(),
            axes=self._free,
            tilt_stop_deg=self.tilt_stop.optional() if self._free != ("yaw",) else None,
            inertia_kg_m2=self.body.value(self._free),
            spin_axes=self._spin_axes(),
            wheel_inertia_kg_m2=self.wheel.value(),
            drive=drive,
            full_scale=self.full_scale.value() if drive == "duty" else self.full_scale.optional(),
            output_unit=self.output_unit.text(),
            angle_unit=self.angle_unit.key,
            rate_hz=self.rate.value(),
            torque_nm=self.torque.value() / 1000,
            top_rpm=self.speed.value(),
            dead_band_pct=(self.dead_band.optional() or 0.0) if drive == "duty" else 0.0,
            speed_lag_s=self.speed_lag.optional() if drive == "speed" else None,
        )

    def _review(self) -> None:
        self._show_relevant_fields()
        try:
            self.view.show_rig(self._free, self._spin_axes())
            platform = platform_from(self.answers())
        except InputError as error:
            self.message.say(f"{sentence(str(error))}.", "warning")
            self.create_button.setEnabled(False)
        else:
            warning = sentence("; ".join(platform.warnings))
            self.message.say(warning or _ROUGH, "warning" if warning else "muted")
            self.create_button.setEnabled(True)

    def _create(self) -> None:
        self._take(platform_from(self.answers()))
        self.close()

"""The uncertainty and the limits, which the Kharitonov region and Monte Carlo share."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from gui.station import Station
from gui.tune.form import LimitsCard
from gui.widgets.basics import Card, Label, column, hinted, row
from gui.widgets.fields import Form, NumberField
from model.config.form_fields import RigShape, entries_of
from model.config.platform import Platform
from model.config.tuning_spec import Uncertainty

_TITLES = {
    "inertia_pct": ("Inertia ±", "%"),
    "command_gain": ("Command gain", " "),
    "lag_s": ("Lag", "s"),
    "delay_s": ("Delay", "s"),
    "imbalance_nm": ("Imbalance ≤", "N·m"),
    "stall_torque_pct": ("Stall torque ±", "%"),
    "dead_band_pct": ("Dead band ±", "%"),
    "speed_lag_pct": ("Speed lag ±", "%"),
    "friction_pct": ("Friction ±", "%"),
}
_TOLERANCES = tuple(name for name in _TITLES if name.endswith("_pct"))
_INTERVALS = ("command_gain", "lag_s", "delay_s")


class IntervalField(QWidget):
    """A pair of fields for the least and the greatest value of an interval."""

    editingFinished = Signal()  # It has the same name as a NumberField's signal.

    def __init__(self, name: str) -> None:
        super().__init__()
        self.ends = [NumberField(f"the {end} {name}") for end in ("least", "greatest")]
        self.setLayout(row(self.ends[0], Label("–", "muted"), self.ends[1], gap=2))
        for end in self.ends:
            end.setMinimumWidth(40)
            end.editingFinished.connect(self.editingFinished)

    def set_value(self, interval: tuple[float, float] | None) -> None:
        """Show an interval's ends. None empties both fields."""
        for end, value in zip(self.ends, interval or (None, None), strict=True):
            end.set_value(value)

    def optional(self) -> list[float] | None:
        """Return both ends, or None if both are empty. Raises InputError if only one is."""
        given = any(end.optional() is not None for end in self.ends)
        return [end.value() for end in self.ends] if given else None


class Assumptions(QWidget):
    """The cards that edit the uncertainty and the limits for an analysis, without saving them."""

    edited = Signal()

    def __init__(self, station: Station) -> None:
        super().__init__()
        self._station = station
        self.numbers = {
            name: NumberField(f"the {_TITLES[name][0][:-2].lower()}'s tolerance")
            for name in _TOLERANCES
        }
        self.numbers["imbalance_nm"] = NumberField("the imbalance", empty="from the wheels")
        hint = "In Monte Carlo, some runs lose a wheel that the others can stand in for."
        self.wheel_failure = hinted(QCheckBox("Any one wheel may fail"), hint)
        self.intervals = {name: IntervalField(_TITLES[name][0].lower()) for name in _INTERVALS}
        self._fields: dict[str, NumberField | IntervalField] = {**self.numbers, **self.intervals}
        self.limits, form = LimitsCard(station), Form()
        for name, (title, unit) in _TITLES.items():
            hint = Uncertainty.model_fields[name].description or ""
            form.add(title, self._fields[name], unit, hint)
            self._fields[name].editingFinished.connect(self.edited)
        self._form = form
        self.setLayout(column(Card("Uncertainty", form, self.wheel_failure), self.limits))
        station.platform_changed.connect(self._suit_platform)
        self._suit_platform()

    def _suit_platform(self) -> None:
        stated, shape = self._station.platform.uncertainty, RigShape.of(self._station.platform)
        used = [each.key for each in entries_of(Uncertainty) if each.applies_to(shape)]
        for name, field in self._fields.items():
            field.set_value(getattr(stated, name))
            self._form.show_field(field, name in used)
        self.wheel_failure.setChecked(stated.wheel_failure)
        self.wheel_failure.setVisible(shape.has_spare_wheel)

    def platform(self) -> Platform:
        """Return the modelled platform with the values entered here. Raises InputError."""
        stated: dict[str, object] = {name: each.optional() for name, each in self._fields.items()}
        stated |= {name: self.numbers[name].value() for name in _TOLERANCES}
        stated["wheel_failure"] = self.wheel_failure.isChecked()
        return self.limits.applied_to(self._station.platform.edited(uncertainty=stated))

"""What the region and Monte Carlo both rest on: the intervals and the operator's limits."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from gui.station import Station
from gui.tune.form import LimitsCard
from gui.widgets.basics import Card, Label, column, row
from gui.widgets.fields import Form, NumberField
from model.goals import Uncertainty
from model.platform import Platform

_TITLES = {
    "inertia_pct": ("Inertia ±", "%"),
    "command_gain": ("Command gain", " "),
    "lag_s": ("Lag", "s"),
    "delay_s": ("Delay", "s"),
    "imbalance_nm": ("Imbalance ≤", "N·m"),
}
_INTERVALS = ("command_gain", "lag_s", "delay_s")


class IntervalField(QWidget):
    editingFinished = Signal()  # named as a NumberField's

    def __init__(self, name: str) -> None:
        super().__init__()
        self.ends = [NumberField(f"the {end} {name}") for end in ("least", "greatest")]
        self.setLayout(row(self.ends[0], Label("–", "muted"), self.ends[1], gap=2))
        for end in self.ends:
            end.setMinimumWidth(40)
            end.editingFinished.connect(self.editingFinished)

    def set_value(self, interval: tuple[float, float] | None) -> None:
        for end, value in zip(self.ends, interval or (None, None), strict=True):
            end.set_value(value)

    def optional(self) -> list[float] | None:
        """Both ends, or neither."""
        given = any(end.optional() is not None for end in self.ends)
        return [end.value() for end in self.ends] if given else None


class Assumptions(QWidget):
    edited = Signal()

    def __init__(self, station: Station) -> None:
        super().__init__()
        self._station = station
        self.numbers = {
            "inertia_pct": NumberField("the inertia's tolerance"),
            "imbalance_nm": NumberField("the imbalance", empty="from the wheels"),
        }
        self.intervals = {name: IntervalField(_TITLES[name][0].lower()) for name in _INTERVALS}
        self._fields: dict[str, NumberField | IntervalField] = {**self.numbers, **self.intervals}
        self.limits, form = LimitsCard(station), Form()
        for name, (title, unit) in _TITLES.items():
            hint = Uncertainty.model_fields[name].description or ""
            form.add(title, self._fields[name], unit, hint)
            self._fields[name].editingFinished.connect(self.edited)
        self.setLayout(column(Card("Uncertainty", form), self.limits))
        station.platform_changed.connect(self._suit_platform)
        self._suit_platform()

    def _suit_platform(self) -> None:
        for name, field in self._fields.items():
            field.set_value(getattr(self._station.platform.uncertainty, name))

    def platform(self) -> Platform:
        """The modelled platform with what is entered here. Raises InputError."""
        stated: dict[str, object] = {name: each.optional() for name, each in self._fields.items()}
        stated["inertia_pct"] = self.numbers["inertia_pct"].value()
        return self.limits.applied_to(self._station.platform.edited(uncertainty=stated))

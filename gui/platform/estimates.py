"""Fields for an inertia that is either known, or estimated from a mass and a size."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from gui.widgets.basics import row
from gui.widgets.fields import Choice, Form, NumberField
from model.base.errors import InputError
from model.base.units import AXES
from model.config.new_platform import BODY_SHAPES, WHEEL_SHAPES, body_inertia, wheel_inertia

_KNOWN = "known"
_MM, _GRAM = 1e-3, 1e-3


def _side_by_side(fields: Sequence[NumberField]) -> QWidget:
    holder = QWidget()
    holder.setLayout(row(*fields, gap=3))
    return holder


class _Estimate(Form):
    """A form for an inertia. While a shape is chosen, it shows the estimate, read-only."""

    changed = Signal()

    def __init__(self, shapes: dict[str, str], moments: list[NumberField]) -> None:
        super().__init__()
        self.shape = Choice({**shapes, _KNOWN: "I know its inertia"})
        self.moments, self.measures = moments, list[QWidget]()
        self.shape.currentIndexChanged.connect(self.refresh)

    def watch(self, *fields: NumberField) -> None:
        for field in (*fields, *self.moments):
            field.textEdited.connect(self.refresh)
        self.refresh()

    def estimate(self) -> Sequence[float]:
        raise NotImplementedError

    def refresh(self) -> None:
        """Show the fields of the chosen shape, and the estimate that they give."""
        known = self.shape.key == _KNOWN
        for field in self.measures:
            self.show_field(field, not known)
        for field in self.moments:
            field.setReadOnly(not known)
        if not known:
            try:
                values: Sequence[float | None] = [float(f"{v:.3g}") for v in self.estimate()]
            except InputError:
                values = [None] * len(self.moments)
            for field, value in zip(self.moments, values, strict=True):
                field.set_value(value)
        self.changed.emit()

    def _checked(self, fields: Sequence[NumberField]) -> tuple[float, ...]:
        if self.shape.key != _KNOWN:
            self.estimate()  # raises the error that names the measure at fault
        return tuple(field.value() for field in fields)


class BodyInertia(_Estimate):
    """A form for the inertia of everything that turns, typed in or estimated from its shape."""

    def __init__(self) -> None:
        super().__init__(BODY_SHAPES, [NumberField(f"the {a} inertia", empty=a) for a in AXES])
        self.mass = NumberField("the rig's mass")
        self.sizes = [NumberField("the rig's size") for _ in AXES]
        self.measures = [self.mass, _side_by_side(self.sizes)]
        self.add("It is like", self.shape)
        self.add("Mass", self.mass, "kg", "Of everything that turns, with wheels and battery.")
        self.add("Size", self.measures[1], "mm", "z is vertical.")
        self.add("Inertia", _side_by_side(self.moments), "kg·m²", "About each axis that turns.")
        self.watch(self.mass, *self.sizes)

    def show_axes(self, axes: Sequence[str]) -> None:
        """Show the moments about these axes only."""
        for axis, field in zip(AXES, self.moments, strict=True):
            field.setVisible(axis in axes)

    def refresh(self) -> None:
        """Show the size fields that the chosen shape needs, and update the estimate."""
        round_ = self.shape.key == "cylinder"
        titles = ("diameter", "", "height") if round_ else ("along x", "along y", "height")
        for field, title in zip(self.sizes, titles, strict=True):
            field.setPlaceholderText(title)
            field.setVisible(bool(title))
        super().refresh()

    def estimate(self) -> Sequence[float]:
        """Return the moments [kg·m²] about roll, pitch and yaw, from the shape, mass and size."""
        mass = self.mass.value()
        sizes = [_MM * field.value() for field in self.sizes if field.placeholderText()]
        return body_inertia(self.shape.key, mass, sizes)

    def value(self, axes: Sequence[str]) -> tuple[float, ...]:
        """Return the moments [kg·m²] about these axes. Raises InputError."""
        return self._checked([self.moments[AXES.index(axis)] for axis in axes])


class WheelInertia(_Estimate):
    """A form for one wheel's inertia about its axle, typed in or estimated from its shape."""

    def __init__(self) -> None:
        super().__init__(WHEEL_SHAPES, [NumberField("the wheel's inertia")])
        self.mass = NumberField("the wheel's mass")
        self.diameter = NumberField("the wheel's diameter")
        self.measures = [self.mass, self.diameter]
        self.add("Each is like", self.shape)
        self.add("Mass", self.mass, "g")
        self.add("Diameter", self.diameter, "mm")
        self.add("Inertia", self.moments[0], "kg·m²", "Of one wheel, about its axle.")
        self.watch(self.mass, self.diameter)

    def estimate(self) -> Sequence[float]:
        """Return a list of one moment [kg·m²], from the shape, the mass and the diameter."""
        mass, diameter = _GRAM * self.mass.value(), _MM * self.diameter.value()
        return [wheel_inertia(self.shape.key, mass, diameter)]

    def value(self) -> float:
        """Return the moment [kg·m²]. Raises InputError."""
        return self._checked(self.moments)[0]

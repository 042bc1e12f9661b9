"""The widgets that edit one key of a platform file, each for one shape of value."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QWidget

from gui.widgets.basics import STRETCH, Label, column, row
from gui.widgets.fields import Choice, NumberField
from model.base.errors import InputError
from model.base.files import parse_toml_value, toml_value
from model.base.samples import MOST_WHEELS
from model.base.units import AXES
from model.config.form_fields import Entry, RigShape, tensor_numbers, tensor_rows
from model.config.new_platform import usual_axes

_PER_LINE = 4  # wheels
_PRODUCTS = (("roll", "pitch"), ("roll", "yaw"), ("pitch", "yaw"))


class EntryEditor(QWidget):
    """Shows a value as a file has it, and gives it back. None stands for a key that is left out."""

    edited = Signal()

    def __init__(self, entry: Entry) -> None:
        super().__init__()
        self.entry, self.shape = entry, RigShape()
        self.inputs: list[Any] = self.build()
        for each in self.inputs:
            if isinstance(each, QLineEdit):
                each.textEdited.connect(self.edited)
            else:
                (each.clicked if isinstance(each, QCheckBox) else each.activated).connect(
                    self.edited
                )

    def build(self) -> list[Any]:
        """Lay out the inputs, and return them."""
        raise NotImplementedError

    def show_value(self, value: Any) -> None:
        """Put a value into the inputs."""
        raise NotImplementedError

    def value(self) -> Any:
        """Return what the inputs hold. Raises InputError if that is not a value at all."""
        raise NotImplementedError

    def suit(self, shape: RigShape) -> None:
        """Show only the inputs that a rig of this shape has."""
        self.shape = shape

    def _in_a_row(self, inputs: list[Any]) -> list[Any]:
        self.setLayout(row(*inputs, gap=3))
        return inputs

    def _numbers(self, count: int) -> list[NumberField]:
        empty = "" if self.entry.required else "–"
        return [NumberField(self.entry.key, empty=empty) for _ in range(count)]

    def _all_or_none(self, fields: Sequence[NumberField]) -> list[float] | None:
        numbers = [number for field in fields if (number := field.optional()) is not None]
        if numbers and len(numbers) < len(fields):
            raise InputError(f"{self.entry.key} needs all {len(fields)} numbers, or none")
        return numbers or None


def _show_numbers(fields: Sequence[NumberField], value: Any) -> None:
    values = value if isinstance(value, list | tuple) else [value] * len(fields)
    for place, field in enumerate(fields):
        field.set_value(values[place] if place < len(values) else None, exactly=True)


class SwitchEditor(EntryEditor):
    """A tick for true or false."""

    def build(self) -> list[Any]:
        return self._in_a_row([QCheckBox()])

    def show_value(self, value: Any) -> None:
        self.inputs[0].setChecked(bool(value))

    def value(self) -> Any:
        return self.inputs[0].isChecked()


class ChoiceEditor(EntryEditor):
    """One of a few words."""

    def build(self) -> list[Any]:
        titles = {"": "–"} if self.entry.optional else {}
        return self._in_a_row([Choice(titles | {name: name for name in self.entry.choices})])

    def show_value(self, value: Any) -> None:
        self.inputs[0].choose(value or "")

    def value(self) -> Any:
        return self.inputs[0].key or None


class TextEditor(EntryEditor):
    """Plain text, or any other value as TOML writes it."""

    def build(self) -> list[Any]:
        return self._in_a_row([QLineEdit(placeholderText="" if self.entry.required else "–")])

    def show_value(self, value: Any) -> None:
        plain = self.entry.kind == "text"
        self.inputs[0].setText("" if not value else value if plain else toml_value(value))
        self.inputs[0].setCursorPosition(0)

    def value(self) -> Any:
        if not (text := self.inputs[0].text()).strip():
            return None
        return text if self.entry.kind == "text" else parse_toml_value(text)


class NumbersEditor(EntryEditor):
    """One number, or a fixed count of them."""

    def build(self) -> list[Any]:
        return self._in_a_row(self._numbers(self.entry.count))

    def show_value(self, value: Any) -> None:
        _show_numbers(self.inputs, value)

    def value(self) -> Any:
        numbers = self._all_or_none(self.inputs)
        return numbers[0] if numbers and self.entry.count == 1 else numbers


class PerAxisEditor(NumbersEditor):
    """A number for each free axis. A held axis keeps the number that it had, or has 0."""

    _given: Sequence[float] = (0.0,) * len(AXES)

    def show_value(self, value: Any) -> None:
        super().show_value(value)
        self._given = [field.optional() or 0.0 for field in self.inputs]

    def suit(self, shape: RigShape) -> None:
        super().suit(shape)
        for axis, field in zip(AXES, self.inputs, strict=True):
            field.setVisible(axis in shape.axes)

    def value(self) -> Any:
        numbers = self._all_or_none([self.inputs[AXES.index(axis)] for axis in self.shape.axes])
        by_axis = dict(zip(AXES, self._given, strict=True))
        by_axis |= zip(self.shape.axes, numbers or (), strict=False)
        return numbers and list(by_axis.values())


class TensorEditor(EntryEditor):
    """The moments of inertia about the free axes, and the products between them."""

    def build(self) -> list[Any]:
        fields = self._numbers(len(AXES) + len(_PRODUCTS))
        self._titles = [Label(title, "muted") for title in ("xy", "xz", "yz")]
        products = [part for pair in zip(self._titles, fields[3:], strict=True) for part in pair]
        self.setLayout(column(row(*fields[:3], gap=3), row(*products, gap=3), gap=4))
        return fields

    def suit(self, shape: RigShape) -> None:
        super().suit(shape)
        for axes, field in zip([*zip(AXES), *_PRODUCTS], self.inputs, strict=True):
            field.setVisible(set(axes) <= set(shape.axes))
        for title, field in zip(self._titles, self.inputs[3:], strict=True):
            title.setHidden(field.isHidden())

    def show_value(self, value: Any) -> None:
        numbers: list[float | None] = list(tensor_numbers(value or 0.0))
        if not value or (len(self.shape.axes) == 1 and len(set(numbers[:3])) == 1):
            # The moments about held axes are not known, and are asked for if those are freed.
            numbers[:3] = [numbers[0] if value and a in self.shape.axes else None for a in AXES]
        _show_numbers(self.inputs, numbers)

    def value(self) -> Any:
        moments = [field.optional() for field in self.inputs[:3]]
        free = [moments[AXES.index(axis)] for axis in self.shape.axes]
        if None in free:
            raise InputError(f"{self.entry.key} needs a number for each axis that turns")
        if len(free) == 1 and None in moments:
            return free[0]
        moments = [max(free) if moment is None else moment for moment in moments]
        return tensor_rows([*moments, *(field.optional() or 0.0 for field in self.inputs[3:])])


class PerWheelEditor(EntryEditor):
    """One number for all wheels, or one for each."""

    apart = True  # each wheel has a field of its own
    _shown = MOST_WHEELS

    def build(self) -> list[Any]:
        return wheel_grid(self, self._numbers(MOST_WHEELS))

    def suit(self, shape: RigShape) -> None:
        super().suit(shape)
        count = len(shape.wheels) if self.apart else 1
        for place, field in enumerate(self.inputs):
            if self._shown <= place < count:
                field.setText(self.inputs[0].text())
            field.setVisible(place < count)
            which = f"wheel {shape.wheels[place]}" if self.apart and place < count else "each wheel"
            field.setAccessibleName(f"{self.entry.key} of {which}")
        self._shown = count

    def show_value(self, value: Any) -> None:
        wheels = self.shape.wheels
        if isinstance(value, list) and len(value) == len(AXES) > len(wheels):  # for x, y and z
            value = [each for name, each in zip("xyz", value, strict=True) if name in wheels]
        _show_numbers(self.inputs, value)

    def value(self) -> Any:
        numbers = self._all_or_none(self.inputs[: self._shown])
        return numbers[0] if numbers and len(set(numbers)) == 1 else numbers


def wheel_grid(holder: QWidget, parts: list[Any]) -> list[Any]:
    """Lay out one widget for each wheel, four to a line, and return them."""
    grid = QGridLayout(holder)
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setSpacing(3)
    for place, part in enumerate(parts):
        grid.addWidget(part, *divmod(place, _PER_LINE))
    return parts


class WheelSetEditor(EntryEditor):
    """Some of the wheels, by their numbers from 1."""

    def build(self) -> list[Any]:
        return wheel_grid(self, [QCheckBox() for _ in range(MOST_WHEELS)])

    def suit(self, shape: RigShape) -> None:
        super().suit(shape)
        for place, box in enumerate(self.inputs):
            box.setVisible(place < len(shape.wheels))
        for name, box in zip(shape.wheels, self.inputs, strict=False):
            box.setText(name.upper())

    def show_value(self, value: Any) -> None:
        for number, box in enumerate(self.inputs, start=1):
            box.setChecked(number in (value or ()))

    def value(self) -> Any:
        boxes = self.inputs[: len(self.shape.wheels)]
        return [number for number, box in enumerate(boxes, start=1) if box.isChecked()] or None


class FreeAxesEditor(EntryEditor):
    """Which of roll, pitch and yaw turn. The last that is ticked cannot be unticked."""

    def build(self) -> list[Any]:
        boxes = [QCheckBox(axis.title()) for axis in AXES]
        for box in boxes:
            box.clicked.connect(lambda _, box=box: box.setChecked(True) if not self.value() else 0)
        self.setLayout(row(*boxes, STRETCH, gap=12))
        return boxes

    def show_value(self, value: Any) -> None:
        for axis, box in zip(AXES, self.inputs, strict=True):
            box.setChecked(axis in (value or AXES))

    def value(self) -> Any:
        return [axis for axis, box in zip(AXES, self.inputs, strict=True) if box.isChecked()]


class SpinAxesEditor(EntryEditor):
    """How many wheels there are, and the direction of each one's axle in the body."""

    def build(self) -> list[Any]:
        counts = {str(n): f"{n}, along these directions" for n in range(1, MOST_WHEELS + 1)}
        self.count = Choice({"": "One along each free axis"} | counts)
        self.count.activated.connect(self._suggest)
        self._vectors = [self._numbers(3) for _ in range(MOST_WHEELS)]
        self._lines = [QWidget() for _ in self._vectors]
        for number, (line, fields) in enumerate(zip(self._lines, self._vectors, strict=True), 1):
            named = [(Label(xyz, "muted"), each) for xyz, each in zip("xyz", fields, strict=True)]
            line.setLayout(row(Label(f"{number} ", "strong"), *sum(named, ()), gap=3))
        self.setLayout(column(self.count, *self._lines, gap=3))
        return [self.count, *(field for fields in self._vectors for field in fields)]

    def _suggest(self) -> None:
        if (count := int(self.count.key or 0)) != sum(not line.isHidden() for line in self._lines):
            self.show_value(usual_axes(self.shape.axes, count))

    def show_value(self, value: Any) -> None:
        self.count.choose(str(len(value)) if value else "")
        for place, line in enumerate(self._lines):
            line.setVisible(place < len(value or ()))
        for fields, vector in zip(self._vectors, value or (), strict=False):
            for field, part in zip(fields, vector, strict=True):
                field.set_value(float(f"{part:.6g}"))

    def value(self) -> Any:
        shown = self._vectors[: int(self.count.key or 0)]
        return [[field.optional() or 0.0 for field in fields] for fields in shown] or None


EDITORS: dict[str, type[EntryEditor]] = {
    "switch": SwitchEditor,
    "choice": ChoiceEditor,
    "text": TextEditor,
    "other": TextEditor,
    "numbers": NumbersEditor,
    "per_axis": PerAxisEditor,
    "tensor": TensorEditor,
    "per_wheel": PerWheelEditor,
    "wheel_set": WheelSetEditor,
    "free_axes": FreeAxesEditor,
    "spin_axes": SpinAxesEditor,
}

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
    """The base of the widgets that show one key's value and return it as edited.

    Values have the form that they have in the file. None stands for a key that is left out.
    """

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
    """An editor for true or false."""

    def build(self) -> list[Any]:
        """Lay out one check box, and return it in a list."""
        return self._in_a_row([QCheckBox()])

    def show_value(self, value: Any) -> None:
        """Tick the box if the value is true."""
        self.inputs[0].setChecked(bool(value))

    def value(self) -> Any:
        """Return whether the box is ticked."""
        return self.inputs[0].isChecked()


class ChoiceEditor(EntryEditor):
    """An editor for one of a fixed set of words."""

    def build(self) -> list[Any]:
        """Lay out a drop-down list, with a blank entry if the key is optional, and return it."""
        titles = {"": "–"} if self.entry.optional else {}
        return self._in_a_row([Choice(titles | {name: name for name in self.entry.choices})])

    def show_value(self, value: Any) -> None:
        """Select this word, or the blank entry for None."""
        self.inputs[0].choose(value or "")

    def value(self) -> Any:
        """Return the selected word, or None for the blank entry."""
        return self.inputs[0].key or None


class TextEditor(EntryEditor):
    """An editor for plain text, or for any other value written as in TOML."""

    def build(self) -> list[Any]:
        """Lay out one text field, and return it in a list."""
        return self._in_a_row([QLineEdit(placeholderText="" if self.entry.required else "–")])

    def show_value(self, value: Any) -> None:
        """Show text as it is, and any other value as TOML."""
        plain = self.entry.kind == "text"
        self.inputs[0].setText("" if not value else value if plain else toml_value(value))
        self.inputs[0].setCursorPosition(0)

    def value(self) -> Any:
        """Return the text or the TOML value that it spells, or None if the field is blank."""
        if not (text := self.inputs[0].text()).strip():
            return None
        return text if self.entry.kind == "text" else parse_toml_value(text)


class NumbersEditor(EntryEditor):
    """An editor for one number, or for a fixed count of them."""

    def build(self) -> list[Any]:
        """Lay out a field for each number, and return the fields."""
        return self._in_a_row(self._numbers(self.entry.count))

    def show_value(self, value: Any) -> None:
        """Show a list with one number in each field, or a single number in all of them."""
        _show_numbers(self.inputs, value)

    def value(self) -> Any:
        """Return the number or the list of numbers, or None if every field is empty."""
        numbers = self._all_or_none(self.inputs)
        return numbers[0] if numbers and self.entry.count == 1 else numbers


class PerAxisEditor(NumbersEditor):
    """An editor with a number for each free axis. A held axis keeps its number, or has 0."""

    _given: Sequence[float] = (0.0,) * len(AXES)

    def show_value(self, value: Any) -> None:
        """Show the numbers, and remember them for the axes that are held."""
        super().show_value(value)
        self._given = [field.optional() or 0.0 for field in self.inputs]

    def suit(self, shape: RigShape) -> None:
        """Show only the fields of the free axes."""
        super().suit(shape)
        for axis, field in zip(AXES, self.inputs, strict=True):
            field.setVisible(axis in shape.axes)

    def value(self) -> Any:
        """Return the numbers for roll, pitch and yaw, or None if the shown fields are empty."""
        numbers = self._all_or_none([self.inputs[AXES.index(axis)] for axis in self.shape.axes])
        by_axis = dict(zip(AXES, self._given, strict=True))
        by_axis |= zip(self.shape.axes, numbers or (), strict=False)
        return numbers and list(by_axis.values())


class TensorEditor(EntryEditor):
    """An editor for the moments of inertia about the free axes, and the products between them."""

    def build(self) -> list[Any]:
        """Lay out a row of three moments above a row of three products, and return the fields."""
        fields = self._numbers(len(AXES) + len(_PRODUCTS))
        self._titles = [Label(title, "muted") for title in ("xy", "xz", "yz")]
        products = [part for pair in zip(self._titles, fields[3:], strict=True) for part in pair]
        self.setLayout(column(row(*fields[:3], gap=3), row(*products, gap=3), gap=4))
        return fields

    def suit(self, shape: RigShape) -> None:
        """Show only the moments and the products that involve free axes alone."""
        super().suit(shape)
        for axes, field in zip([*zip(AXES), *_PRODUCTS], self.inputs, strict=True):
            field.setVisible(set(axes) <= set(shape.axes))
        for title, field in zip(self._titles, self.inputs[3:], strict=True):
            title.setHidden(field.isHidden())

    def show_value(self, value: Any) -> None:
        """Show an inertia [kg·m²] that is given as one number, three moments or a matrix."""
        numbers: list[float | None] = list(tensor_numbers(value or 0.0))
        if not value or (len(self.shape.axes) == 1 and len(set(numbers[:3])) == 1):
            # The moments about held axes are not known, and are asked for if those are freed.
            numbers[:3] = [numbers[0] if value and a in self.shape.axes else None for a in AXES]
        _show_numbers(self.inputs, numbers)

    def value(self) -> Any:
        """Return the inertia [kg·m²], with the largest free moment in place of any that is empty.

        A one-axis rig whose other moments are empty gives a single number. Raises InputError if a
        free axis has no moment.
        """
        moments = [field.optional() for field in self.inputs[:3]]
        free = [moments[AXES.index(axis)] for axis in self.shape.axes]
        if None in free:
            raise InputError(f"{self.entry.key} needs a number for each axis that turns")
        if len(free) == 1 and None in moments:
            return free[0]
        moments = [max(free) if moment is None else moment for moment in moments]
        return tensor_rows([*moments, *(field.optional() or 0.0 for field in self.inputs[3:])])


class PerWheelEditor(EntryEditor):
    """An editor with one number for all wheels, or with one for each."""

    apart = True  # each wheel has a field of its own
    _shown = MOST_WHEELS

    def build(self) -> list[Any]:
        """Lay out a field for as many wheels as a rig can have, and return the fields."""
        return wheel_grid(self, self._numbers(MOST_WHEELS))

    def suit(self, shape: RigShape) -> None:
        """Show a field for each wheel, or one for all. A newly shown field copies the first."""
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
        """Show the wheels' numbers. Of a list for x, y and z, show those that have a wheel."""
        wheels = self.shape.wheels
        if isinstance(value, list) and len(value) == len(AXES) > len(wheels):  # for x, y and z
            value = [each for name, each in zip("xyz", value, strict=True) if name in wheels]
        _show_numbers(self.inputs, value)

    def value(self) -> Any:
        """Return one number if all wheels agree, a list if they differ, or None if empty."""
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
    """An editor for a set of wheels, which are numbered from 1."""

    def build(self) -> list[Any]:
        """Lay out a check box for as many wheels as a rig can have, and return the boxes."""
        return wheel_grid(self, [QCheckBox() for _ in range(MOST_WHEELS)])

    def suit(self, shape: RigShape) -> None:
        """Show a named box for each wheel that the rig has."""
        super().suit(shape)
        for place, box in enumerate(self.inputs):
            box.setVisible(place < len(shape.wheels))
        for name, box in zip(shape.wheels, self.inputs, strict=False):
            box.setText(name.upper())

    def show_value(self, value: Any) -> None:
        """Tick the wheels that have these numbers."""
        for number, box in enumerate(self.inputs, start=1):
            box.setChecked(number in (value or ()))

    def value(self) -> Any:
        """Return the numbers of the ticked wheels, or None if none is ticked."""
        boxes = self.inputs[: len(self.shape.wheels)]
        return [number for number, box in enumerate(boxes, start=1) if box.isChecked()] or None


class FreeAxesEditor(EntryEditor):
    """An editor for which axes are free. The last one that is ticked cannot be unticked."""

    def build(self) -> list[Any]:
        """Lay out a check box each for roll, pitch and yaw, and return the boxes."""
        boxes = [QCheckBox(axis.title()) for axis in AXES]
        for box in boxes:
            box.clicked.connect(lambda _, box=box: box.setChecked(True) if not self.value() else 0)
        self.setLayout(row(*boxes, STRETCH, gap=12))
        return boxes

    def show_value(self, value: Any) -> None:
        """Tick the named axes, or all three if none is named."""
        for axis, box in zip(AXES, self.inputs, strict=True):
            box.setChecked(axis in (value or AXES))

    def value(self) -> Any:
        """Return the names of the ticked axes."""
        return [axis for axis, box in zip(AXES, self.inputs, strict=True) if box.isChecked()]


class SpinAxesEditor(EntryEditor):
    """An editor for the number of wheels, and the direction of each one's axle in the body."""

    def build(self) -> list[Any]:
        """Lay out the choice of a count above each wheel's x, y and z, and return these inputs."""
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
        """Show a row for each direction, rounded to six digits."""
        self.count.choose(str(len(value)) if value else "")
        for place, line in enumerate(self._lines):
            line.setVisible(place < len(value or ()))
        for fields, vector in zip(self._vectors, value or (), strict=False):
            for field, part in zip(fields, vector, strict=True):
                field.set_value(float(f"{part:.6g}"))

    def value(self) -> Any:
        """Return [x, y, z] for each wheel, or None if one wheel lies along each free axis."""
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

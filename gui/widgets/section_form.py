"""A form for one table of a platform file, built from what that table declares."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from gui.widgets.basics import Label, row
from gui.widgets.fields import Choice, Form, NumberField
from model.entries import Entry, entries_of, tensor_numbers, tensor_rows
from model.errors import InputError
from model.files import parse_toml_value, toml_value
from model.schema import Section
from model.units import AXES

_TITLE_WIDTH, _UNIT_WIDTH = 112, 40  # so that forms above each other line up
_PRODUCTS = "The tensor's entries xy, xz and yz."


class SectionForm(QWidget):
    edited = Signal()

    def __init__(self, section: type[Section]) -> None:
        super().__init__()
        self.fields: dict[str, list[Any]] = {}
        self._entries = entries_of(section)
        self._defaults = section.model_construct().model_dump(mode="json", warnings=False)
        form = Form()
        form.setColumnMinimumWidth(0, _TITLE_WIDTH)
        form.setColumnMinimumWidth(2, _UNIT_WIDTH)
        if any(entry.count >= len(AXES) for entry in self._entries):
            heads = [
                Label(f"{axis.title()}, {xyz}", axis) for axis, xyz in zip(AXES, "xyz", strict=True)
            ]
            for head in heads:
                head.setAlignment(Qt.AlignmentFlag.AlignRight)
            form.addLayout(row(*heads, gap=3), 0, 1)
        for entry in self._entries:
            fields = self.fields[entry.key] = self._fields(entry)
            lines = {entry.title: (fields[:3], entry.meaning), "Products": (fields[3:], _PRODUCTS)}
            for title, (line, meaning) in lines.items():
                if line:
                    holder = QWidget()
                    holder.setLayout(row(*line, gap=3))
                    form.add(title, holder, entry.unit or " ", meaning)
        self.setLayout(form)

    def _fields(self, entry: Entry) -> list[Any]:
        def changed(*_: object) -> None:
            self.edited.emit()

        if entry.kind == "switch":
            (switch := QCheckBox()).clicked.connect(changed)
            return [switch]
        if entry.kind == "choice":
            (choice := Choice({name: name for name in entry.choices})).activated.connect(changed)
            return [choice]
        empty = "" if entry.required else "–"
        texts: list[QLineEdit] = [QLineEdit(placeholderText=empty)]
        if entry.kind != "other":
            texts = [NumberField(entry.key, empty=empty) for _ in range(entry.count)]
        for text in texts:
            text.textEdited.connect(changed)
        return texts

    def set_editable(self, editable: bool) -> None:
        """What cannot be changed stays easy to read."""
        for field in (field for fields in self.fields.values() for field in fields):
            if isinstance(field, QLineEdit):
                field.setReadOnly(not editable)
            else:
                field.setEnabled(editable)

    def show_table(self, table: Mapping[str, Any]) -> None:
        """As a file has it. What it leaves out is shown at its default."""
        for entry in self._entries:
            value, fields = (
                table.get(entry.key, self._defaults.get(entry.key)),
                self.fields[entry.key],
            )
            if entry.kind == "switch":
                fields[0].setChecked(bool(value))
            elif entry.kind == "choice":
                fields[0].choose(value)
            elif entry.kind == "other":
                fields[0].setText(toml_value(value) if value else "")
                fields[0].setCursorPosition(0)
            else:
                value = tensor_numbers(value) if entry.kind == "tensor" and value else value
                values = value if isinstance(value, list) else [value] * entry.count
                for field, each in zip(fields, values, strict=True):
                    field.set_value(each, exactly=True)

    def table(self) -> dict[str, Any]:
        """Unchecked, but for being numbers. An empty entry is left out."""
        values = {entry.key: self._value(entry, self.fields[entry.key]) for entry in self._entries}
        return {key: value for key, value in values.items() if value is not None}

    @staticmethod
    def _value(entry: Entry, fields: list[Any]) -> Any:
        if entry.kind == "switch":
            return fields[0].isChecked()
        if entry.kind == "choice":
            return fields[0].key
        if entry.kind == "other":
            return parse_toml_value(fields[0].text()) if fields[0].text().strip() else None
        numbers = [field.optional() for field in fields]
        if None in numbers and any(number is not None for number in numbers):
            raise InputError(f"{entry.key} needs all {entry.count} numbers, or none")
        if entry.kind == "tensor" and None not in numbers:
            return tensor_rows(numbers)
        return numbers[0] if entry.count == 1 or numbers[0] is None else numbers

"""A form for one section of a platform file, built from the keys that the section declares."""

from collections.abc import Collection, Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from gui.widgets.basics import Label, row
from gui.widgets.entry_editors import EDITORS, PerWheelEditor, wheel_grid
from gui.widgets.fields import Form
from model.base.samples import MOST_WHEELS
from model.base.schema import Section
from model.base.units import AXES
from model.config.form_fields import RigShape, entries_of

_TITLE_WIDTH, _UNIT_WIDTH = 112, 52  # so that forms above each other line up


def _head(text: str = "", role: str = "muted") -> Label:
    head = Label(text, role)
    head.setAlignment(Qt.AlignmentFlag.AlignRight)
    return head


class SectionForm(QWidget):
    """A form for one section that adapts to the rig's shape, and keeps unedited values exactly."""

    edited = Signal()

    def __init__(self, section: type[Section], only: Collection[str] | None = None) -> None:
        """Build a form for every key, or for those in `only`. The others are kept as they are."""
        super().__init__()
        entries = [each for each in entries_of(section) if only is None or each.key in only]
        self.editors = {entry.key: EDITORS[entry.kind](entry) for entry in entries}
        self.fields = {key: editor.inputs for key, editor in self.editors.items()}
        self._defaults = section.model_construct().model_dump(mode="json", warnings=False)
        self._per_wheel = [e for e in self.editors.values() if isinstance(e, PerWheelEditor)]
        self.apart = QCheckBox("Each wheel has its own values")
        self.apart.setChecked(True)
        self._axis_heads = [_head(f"{a.title()}, {x}", a) for a, x in zip(AXES, "xyz", strict=True)]
        self._wheel_heads = [_head() for _ in range(MOST_WHEELS)]
        self._wheel_head = QWidget()
        wheel_grid(self._wheel_head, self._wheel_heads)
        self._lay_out()
        self._stated: dict[str, Any] = {}
        self._untouched: dict[str, Any] = {}  # what each editor gave when the section was shown
        self._unused: set[str] = set()  # keys that the file has, but the rig does not use
        self.apart.clicked.connect(self._toggle_per_wheel)
        for editor in self.editors.values():
            editor.edited.connect(self.edited)
        self.suit(RigShape())

    def _lay_out(self) -> None:
        self._form = form = Form()
        form.setColumnMinimumWidth(0, _TITLE_WIDTH)
        form.setColumnMinimumWidth(2, _UNIT_WIDTH)
        by_axis = [e for e in self.editors.values() if e.entry.kind in ("per_axis", "tensor")]
        for editor in self.editors.values():
            if editor in by_axis[:1]:
                form.addLayout(row(*self._axis_heads, gap=3), form.rowCount(), 1)
            if len(self._per_wheel) > 1 and editor is self._per_wheel[0]:
                form.addWidget(self.apart, form.rowCount(), 1)
                form.addWidget(self._wheel_head, form.rowCount(), 1)
            entry = editor.entry
            form.add(entry.title, editor, entry.unit or " ", entry.meaning)
        self.setLayout(form)

    def set_editable(self, editable: bool) -> None:
        """Allow or forbid editing. Text fields become read-only, not grey, to stay readable."""
        for field in (self.apart, *(field for fields in self.fields.values() for field in fields)):
            if isinstance(field, QLineEdit):
                field.setReadOnly(not editable)
            else:
                field.setEnabled(editable)

    def suit(self, shape: RigShape) -> None:
        """Show the axes, the wheels and the keys that a rig of this shape has."""
        self.shape = shape
        for each in self._per_wheel:
            each.apart = self.apart.isChecked()
        for key, editor in self.editors.items():
            editor.suit(shape)
            self._form.show_field(editor, self._uses(key))
        for axis, head in zip(AXES, self._axis_heads, strict=True):
            head.setHidden(axis not in shape.axes or head.parent() is None)
        if len(self._per_wheel) > 1:
            self.apart.setVisible(len(shape.wheels) > 1)
            self._wheel_head.setVisible(len(shape.wheels) > 1 and self.apart.isChecked())
            for place, head in enumerate(self._wheel_heads):
                head.setVisible(place < len(shape.wheels))
                head.setText(f"Wheel {''.join(shape.wheels[place : place + 1])}")

    def _uses(self, key: str) -> bool:
        return key in self._unused or self.editors[key].entry.applies_to(self.shape)

    def _toggle_per_wheel(self) -> None:
        self.suit(self.shape)
        self.edited.emit()

    def show_table(self, table: Mapping[str, Any], shape: RigShape | None = None) -> None:
        """Show a section as a file has it. A key that it leaves out is shown at its default."""
        shape, self._stated = shape or self.shape, dict(table)
        self._unused = {
            key for key, e in self.editors.items() if key in table and not e.entry.applies_to(shape)
        }
        differ = any(isinstance(table.get(each.entry.key), list) for each in self._per_wheel)
        self.apart.setChecked(differ or len(self._per_wheel) == 1)
        self.suit(shape)
        for key, editor in self.editors.items():
            editor.show_value(table.get(key, self._defaults.get(key)))
        self._untouched = {key: self._value(key) for key in self.editors if key in table}

    def _value(self, key: str) -> Any:
        return self.editors[key].value() if self._uses(key) else None

    def table(self) -> dict[str, Any]:
        """Return the section without its empty keys. Only the spelling of its values is checked."""
        table = dict(self._stated)
        for key in self.editors:
            value = self._value(key)
            if key not in self._untouched or value != self._untouched[key]:
                table[key] = None if value == self._defaults.get(key) else value
        return {key: value for key, value in table.items() if value is not None}

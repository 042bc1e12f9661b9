"""The mapper's two forms: what each column is, and what the table is to be sent."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QWidget

from gui.dialogs.console import LINE_ENDS
from gui.widgets.basics import STRETCH, Label, column, row
from gui.widgets.fields import Choice, Form, NumberField
from hardware.profiles.sections import RATES, TERMS, UNITS, Column, Commands, GainCommands
from model.errors import InputError
from model.numerals import show
from model.units import AXES

_QUANTITIES = {"": "Not used"} | {name: name.replace("_", " ").capitalize() for name in UNITS}
_QUANTITIES |= {rate: f"{axis.title()} rate" for rate, axis in zip(RATES, AXES, strict=True)}
_BETWEEN_LINES = "\\n"
_TEMPLATES = {
    "stop": ("Stop", "STOP", "Without it, STOP is unavailable."),
    "arm": ("Arm", "ARM", "Leave it empty if the table flies whenever it is on."),
    "target": ("Target", "T {roll} {pitch} {yaw}", "Angles go in their columns' units and signs."),
    "write": (
        "Write gains",
        "PID {axis} {kp} {ki} {kd}",
        "Or one gain a line, with {axis}, {term} and {value}; or all, with {roll_kp} and so on.",
    ),
    "read": ("Ask for gains", "PID? {axis}", "Without it, an upload is unverified."),
    "reply": ("Its reply", "pid {axis} {kp} {ki} {kd}", "What the table prints when asked."),
}


class ColumnRow:
    def __init__(self, source: str, quantity: str, given: Column | None) -> None:
        self._given = given or Column(source=source)
        self.name = Label(f"Column {source}" if source.isdigit() else source)
        self.value = Label()
        self.value.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.quantity, self.unit, self.flip = Choice(_QUANTITIES), Choice(), QCheckBox()
        for field, title in ((self.quantity, "meaning"), (self.unit, "unit"), (self.flip, "sign")):
            field.setAccessibleName(f"{self.name.text()} {title}")
        self.quantity.choose(quantity)
        self._offer_units()
        self.unit.choose(self._given.unit)
        self.flip.setChecked(self._given.scale < 0)
        self.quantity.currentIndexChanged.connect(lambda _: self._offer_units())

    def _offer_units(self) -> None:
        self.unit.offer({unit: unit for unit in UNITS.get(self.quantity.key, ())})
        self.unit.setEnabled(self.unit.count() > 1)
        self.flip.setEnabled(self.quantity.key not in ("", "time", "armed"))

    def table(self) -> dict[str, Any]:
        sign = -1 if self.flip.isChecked() and self.flip.isEnabled() else 1
        return self._given.table() | {"unit": self.unit.key, "scale": sign * abs(self._given.scale)}


class ColumnsForm(QWidget):
    changed = Signal()

    def __init__(self, columns: Mapping[str, Column]) -> None:
        super().__init__()
        self.setObjectName("column")
        self.rows: dict[str, ColumnRow] = {}
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(4)
        for place, title in enumerate(("In the line", "Now", "Is", "Unit", "Flip sign")):
            side = Qt.AlignmentFlag.AlignRight if title == "Now" else Qt.AlignmentFlag.AlignLeft
            self._grid.addWidget(Label(title, "heading"), 0, place, side)
            self._grid.setColumnMinimumWidth(place, (80, 80, 120, 70, 0)[place])
        self._grid.setColumnStretch(2, 1)
        self.setLayout(column(self._grid, STRETCH, margin=8))
        for quantity, given in columns.items():
            self._add(given.source, quantity, given)

    def show_sources(self, found: Mapping[str, list[float]], guessed: Mapping[str, Column]) -> None:
        """A new source gets a row, with the meaning guessed for it if no other row has that."""
        taken = {entry.quantity.key for entry in self.rows.values()}
        meanings = {each.source: name for name, each in guessed.items() if name not in taken}
        for source, values in found.items():
            if source not in self.rows:
                quantity = meanings.get(source, "")
                self._add(source, quantity, guessed.get(quantity))
                self.changed.emit()
            self.rows[source].value.setText(show(values[-1], digits=10))

    def _add(self, source: str, quantity: str, given: Column | None) -> None:
        entry = self.rows[source] = ColumnRow(source, quantity, given)
        line = self._grid.rowCount()
        for place, field in enumerate(
            (entry.name, entry.value, entry.quantity, entry.unit, entry.flip)
        ):
            self._grid.addWidget(field, line, place)
        for signal in (
            entry.quantity.currentIndexChanged,
            entry.unit.activated,
            entry.flip.toggled,
        ):
            signal.connect(self.changed)

    def table(self) -> dict[str, Any]:
        columns = {}
        for entry in self.rows.values():
            if (quantity := entry.quantity.key) in columns:
                raise InputError(f"two columns are marked as {_QUANTITIES[quantity].lower()}")
            if quantity:
                columns[quantity] = entry.table()
        return columns


class CommandsForm(QWidget):
    changed = Signal()

    def __init__(self, commands: Commands, gains: GainCommands) -> None:
        """What these hold beyond the form's fields is kept."""
        super().__init__()
        self._given = commands, gains
        self.fields: dict[str, QLineEdit] = {}
        form = Form()
        for key, (title, example, hint) in _TEMPLATES.items():
            lines = getattr(commands if key in Commands.model_fields else gains, key)
            field = QLineEdit(_BETWEEN_LINES.join(lines), placeholderText=f"such as {example}")
            self.fields[key] = field
            form.add(title, field, hint=hint)
        self.axes = {axis: QLineEdit(gains.axes.get(axis, "")) for axis in AXES}
        self.terms = {term: QLineEdit(gains.terms.get(term, "")) for term in TERMS}
        for title, words in (("{axis} is", self.axes), ("{term} is", self.terms)):
            for name, field in words.items():
                field.setPlaceholderText(name)
                field.setAccessibleName(f"The table's word for {name}")
            three = QWidget()
            three.setLayout(row(*words.values()))
            form.add(title, three, hint="If its words differ, give each that it has.")
        self.scale = NumberField("Gain scale", gains.scale)
        hint = "Ours act on radians. For a table that takes its errors in degrees: 0.01745329."
        form.add("Gain scale", self.scale, "× ours", hint)
        self.line_end = Choice(LINE_ENDS)
        self.line_end.choose(commands.line_end)
        form.add("Line end", self.line_end)
        about = f"Leave empty what the table lacks. {_BETWEEN_LINES} begins another line."
        self.setLayout(column(form, Label(about, "muted", wrap=True), STRETCH, margin=8))
        for field in self.findChildren(QLineEdit):
            field.textChanged.connect(self.changed)

    def tables(self) -> dict[str, Any]:
        commands, gains = (section.table() for section in self._given)
        for key, field in self.fields.items():
            lines = [line.strip() for line in field.text().split(_BETWEEN_LINES)]
            (commands if key in Commands.model_fields else gains)[key] = [*filter(None, lines)]
        for key, words in (("axes", self.axes), ("terms", self.terms)):
            gains[key] = {
                name: word for name, each in words.items() if (word := each.text().strip())
            }
        commands["line_end"], gains["scale"] = self.line_end.key, self.scale.value()
        return {"commands": commands, "gains": gains}

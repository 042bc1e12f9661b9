"""A platform's tables as cards of forms."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from gui.widgets.basics import GAP, STRETCH, Card, column, row
from gui.widgets.fields import Form
from gui.widgets.section_form import SectionForm
from model.body import Body, Wheels
from model.errors import InputError
from model.goals import Limits, Margins, Uncertainty
from model.guards import Guards
from model.linear import StateSpace, TransferFunction
from model.loop import Disturbance, Loop, Sensors
from model.manoeuvre import Manoeuvre
from model.orbit import Orbit
from model.platform import Platform
from model.schema import Section

_COLUMNS: tuple[dict[str, type[Section]], ...] = (
    {
        "body": Body,
        "wheels": Wheels,
        "orbit": Orbit,
        "transfer_function": TransferFunction,
        "state_space": StateSpace,
        "sensors": Sensors,
        "disturbance": Disturbance,
        "uncertainty": Uncertainty,
    },
    {"manoeuvre": Manoeuvre, "loop": Loop, "guards": Guards, "limits": Limits, "margins": Margins},
)


class Editor(QWidget):
    """Gain sets and search bounds are not shown, and are kept as they are."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("column")
        self.name, self.description = QLineEdit(maxLength=60), QLineEdit()
        self.description.textEdited.connect(lambda _: self.edited.emit())
        about = Form()
        about.add("Name", self.name, hint="Commands take it too: slewdeck tune NAME.")
        about.add("Description", self.description)
        self.forms = {key: SectionForm(kind) for each in _COLUMNS for key, kind in each.items()}
        self._cards = {key: Card(key.replace("_", " "), form) for key, form in self.forms.items()}
        columns = [(column(*(self._cards[key] for key in each), STRETCH), 1) for each in _COLUMNS]
        self.setLayout(column(Card("Platform", about), row(*columns, gap=GAP)))
        for form in self.forms.values():
            form.edited.connect(self.edited)
        self._table: dict[str, Any] = {}
        self._shown: list[str] = []

    def show_platform(self, platform: Platform, *, editable: bool) -> None:
        self._table = platform.table()
        self._shown = [key for key in self.forms if getattr(platform, key) is not None]
        self.name.setText(platform.name)
        self.description.setText(platform.description)
        self.description.setCursorPosition(0)
        for key, form in self.forms.items():
            self._cards[key].setVisible(key in self._shown)
            form.show_table(self._table.get(key, {}))
            form.set_editable(editable)
        for field in (self.name, self.description):
            field.setReadOnly(not editable)

    def platform(self, name: str) -> Platform:
        """Raises InputError, naming the entry at fault."""
        table = self._table | {"name": name, "description": self.description.text()}
        for key in self._shown:
            try:
                table[key] = self.forms[key].table()
            except InputError as error:
                raise InputError(f"{key}.{error}") from error
        return Platform.parse(table, "Not saved")

"""The editor of a platform, with a card for each section of its file."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from gui.platform.gain_sets_card import GainSetsCard
from gui.widgets.basics import GAP, STRETCH, Card, column, fill, hinted, row
from gui.widgets.fields import Form
from gui.widgets.section_form import SectionForm
from model.base.errors import InputError
from model.base.schema import Section
from model.config.body import Body, Wheels
from model.config.custom_plant import PLANT_KINDS
from model.config.form_fields import RigShape
from model.config.guards import Guards
from model.config.linear_plant import StateSpace, TransferFunction
from model.config.manoeuvre import Manoeuvre
from model.config.orbit import Orbit
from model.config.platform import Platform
from model.config.tuning_spec import Limits, Margins, Uncertainty
from model.laws.firmware_terms import FirmwareTerms
from model.laws.loop_settings import Disturbance, Loop, Sensors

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
    {
        "manoeuvre": Manoeuvre,
        "loop": Loop,
        "firmware": FirmwareTerms,
        "guards": Guards,
        "limits": Limits,
        "margins": Margins,
    },
)


class Editor(QWidget):
    """The forms that edit a platform. Its search bounds are not shown, and are kept as they are."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("column")
        self.name, self.description = QLineEdit(maxLength=60), QLineEdit()
        self.description.textEdited.connect(lambda _: self.edited.emit())
        about = Form()
        about.add("Name", self.name, hint="Commands take it too: slewdeck tune NAME.")
        about.add("Description", self.description)
        # A plug-in's plant has keys of its own, so each kind has its own form for [plant].
        plants = {f"plant {name}": kind.section for name, kind in PLANT_KINDS.items()}
        sections = (plants | _COLUMNS[0], _COLUMNS[1])
        self.forms = {key: SectionForm(kind) for each in sections for key, kind in each.items()}
        self._cards = {key: Card(key.replace("_", " "), form) for key, form in self.forms.items()}
        self.gain_sets = GainSetsCard()
        self.gain_sets.edited.connect(self.edited)
        left, right = ([self._cards[key] for key in each] for each in sections)
        right.insert(2, self.gain_sets)
        columns = [(column(*cards, STRETCH), 1) for cards in (left, right)]
        self.setLayout(column(Card("Platform", about), row(*columns, gap=GAP)))
        hint = "Without one of its own, the platform is tuned on the usual step that is shown."
        self.own_manoeuvre = hinted(QCheckBox("Its own"), hint)
        fill(self._cards["manoeuvre"].header, self.own_manoeuvre)
        self.own_manoeuvre.clicked.connect(self._follow_edit)
        for form in self.forms.values():
            form.edited.connect(self._follow_edit)
        self._table: dict[str, Any] = {}
        self._shown: list[str] = []

    def _follow_edit(self) -> None:
        """Adapt every form to the axes, wheels and drive as entered, even if not yet valid."""
        if "body" in self._shown:
            body, wheels = self.forms["body"].editors, self.forms["wheels"].editors
            count = int(self.forms["wheels"].fields["axes"][0].key or 0)
            shape = RigShape.stated(body["axes"].value(), count, wheels["drive"].value())
            for form in self.forms.values():
                form.suit(shape)
        self.forms["manoeuvre"].set_editable(self.own_manoeuvre.isChecked())
        self.edited.emit()

    def show_platform(self, platform: Platform, *, editable: bool) -> None:
        """Fill the forms. A platform with no manoeuvre of its own shows the default one."""
        self._table = platform.table()
        self.own_manoeuvre.setChecked("manoeuvre" in self._table)
        self.own_manoeuvre.setEnabled(editable)
        tables = {"manoeuvre": platform.manoeuvre.table()} | self._table
        self._shown = [key for key in self.forms if getattr(platform, key, None) is not None]
        if platform.plant is not None:
            self._shown.append(key := f"plant {platform.plant.kind}")
            tables[key] = tables["plant"]
        self.gain_sets.show_platform(platform, editable=editable)
        self.name.setText(platform.name)
        self.description.setText(platform.description)
        self.description.setCursorPosition(0)
        for key, form in self.forms.items():
            self._cards[key].setVisible(key in self._shown)
            form.show_table(tables.get(key, {}), RigShape.of(platform))
            form.set_editable(editable and (key != "manoeuvre" or key in self._table))
        for field in (self.name, self.description):
            field.setReadOnly(not editable)

    def platform(self, name: str) -> Platform:
        """Return the platform as edited. Raises InputError, naming the key at fault."""
        table = self._table | {"name": name, "description": self.description.text()}
        table |= self.gain_sets.tables()
        for key in self._shown:
            try:
                table[key.split()[0]] = self.forms[key].table()
            except InputError as error:
                raise InputError(f"{key}.{error}") from error
        if not self.own_manoeuvre.isChecked():
            del table["manoeuvre"]
        return Platform.parse(table, "Not saved")

"""Gains in the firmware's own terms, as lines to paste into its source."""

from PySide6.QtGui import QFontDatabase, QGuiApplication
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from gui.dialogs.base import Dialog
from gui.station import Station
from gui.widgets.basics import GAP, STRETCH, Card, Label, button, column, fill, row, sentence
from gui.widgets.fields import Choice
from gui.widgets.section_form import SectionForm
from model.base.errors import InputError
from model.config.form_fields import RigShape
from model.config.platform import Platform
from model.laws.firmware_terms import FirmwareTerms
from model.laws.gains import Gains
from model.laws.paste_lines import LANGUAGES, describe_terms, paste_lines


class PasteDialog(Dialog):
    """A dialog that shows gains as C or Python, converted to the firmware's terms as edited."""

    def __init__(self, parent: QWidget, station: Station, gains: Gains, name: str) -> None:
        super().__init__(parent, f"Lines to paste: {name}")
        self._station, self._gains, self._platform = station, gains, station.platform
        self._same_platform = station.watch_platform()
        self.terms = SectionForm(FirmwareTerms)
        self.terms.show_table(self._platform.firmware.table(), RigShape.of(self._platform))
        self.terms.fields["names"][0].setPlaceholderText('{ kp = "Kp_{axis}" }')
        self.language = Choice(LANGUAGES, narrow=False)
        self.language.choose(station.settings.get("paste_language", "c"))
        self.lines, self.message = QPlainTextEdit(readOnly=True), Label(wrap=True)
        self.lines.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.lines.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.lines.setAccessibleName("Lines to paste")
        self.keep = button("Keep these terms", self._keep, "Save them with the platform.")
        self.copy = button("Copy", self._copy, primary=True)
        terms = Card("The firmware's terms", self.terms, STRETCH, self.keep)
        terms.setFixedWidth(350)
        source = Card("Its source", (self.lines, 1))
        fill(source.header, self.language)
        buttons = row((self.message, 1), button("Close", self.close), self.copy)
        self.setLayout(column((row(terms, (source, 1), gap=GAP), 1), buttons, margin=12))
        self.resize(1060, 380)
        self.terms.edited.connect(self._show)
        self.language.currentIndexChanged.connect(self._show)
        self._show()

    def _terms(self) -> FirmwareTerms:
        return FirmwareTerms.parse(self.terms.table(), "The terms")

    def _show(self) -> None:
        loop = self._platform.loop
        self._station.settings.put("paste_language", self.language.key)
        try:
            terms = self._terms()
            text = paste_lines(self._gains, terms, loop, self.language.key)
        except InputError as error:
            text, terms = "", self._platform.firmware
            self.message.say(f"{sentence(str(error))}.", "error")
        else:
            described = describe_terms(terms, self._gains.law, loop.rate_hz)
            self.message.say(f"{sentence(described)}. Check that your source agrees.", "muted")
        self.lines.setPlainText(text)
        self.copy.setEnabled(bool(text))
        self.keep.setEnabled(terms != self._platform.firmware)

    def _keep(self) -> None:
        with self._station.reporting():
            if not self._same_platform():
                raise InputError("another platform has been chosen since these gains were found")
            terms = self._terms().table()
            self._station.amend_platform(
                lambda each: Platform.parse(each.table() | {"firmware": terms}, each.name)
            )
            self._platform = self._station.platform
            self._same_platform = self._station.watch_platform()
            self._show()

    def _copy(self) -> None:
        QGuiApplication.clipboard().setText(self.lines.toPlainText())
        self.message.say("The lines are on the clipboard.", "good")

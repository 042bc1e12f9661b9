"""The Platform page. A valid edit is saved as it is made."""

from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QScrollArea, QWidget

from gui.dialogs.files import ask_to_open, ask_to_save
from gui.dialogs.typed_gains import USUAL_NAME, Change, TypedGainsDialog
from gui.platform.editor import Editor
from gui.platform.new_platform import NewPlatformDialog
from gui.station import Station
from gui.widgets.basics import GAP, Card, Label, button, column, row, sentence
from gui.widgets.platform_choice import PLATFORM_FILES
from gui.widgets.plot import predicted
from gui.widgets.response_plot import ResponsePlot
from gui.widgets.tables import Cell, Table
from model.analysis.sizing import starting_gains
from model.base.errors import InputError
from model.config.platform import (
    Platform,
    load_platform,
    own_platforms,
    preset_names,
    read_platform,
    write_platform,
)
from model.simulator.simulation import Simulation, simulate
from records.platforms import add_platform, remove_platform, save_platform

_SAVE_AFTER_MS = 400


class PlatformPage(QWidget):
    """The page that lists, creates, edits, imports and exports platforms."""

    def __init__(self, station: Station) -> None:
        super().__init__()
        self._station = station
        self.remembered: dict[str, QWidget] = {}
        self.names: list[str] = []
        self._name, self._unsaved = "", False
        self._first: Platform | None = None  # the chosen one, as it was when it was chosen
        self.shown: Platform | None = None  # and as it was last saved

        self.table, self.editor, self._plot = Table(text_columns=(0, 1)), Editor(), ResponsePlot()
        self.message, self.preview = Label(wrap=True), Label(role="muted", wrap=True)
        self.new = button(
            "New platform…", self._ask_for_new, "Describe your own rig.", primary=True
        )
        self.duplicate = button("Duplicate", self._duplicate, "Make a copy that you can edit.")
        self.remove = button("Remove", self._remove, "Move it out of the list.")
        self.export = button("Export…", self._ask_to_export)
        self.undo = button(
            "Undo my changes", self._undo, "Go back to how it was when you chose it."
        )
        self.use = button("Use this platform", self._use, "Tune and predict on it.", primary=True)
        importing = button(
            "Import…",
            lambda: ask_to_open(self, "Import a platform", PLATFORM_FILES, self.open_file),
        )
        actions = row(self.duplicate, importing, self.export, self.remove)
        left = QWidget()
        left.setFixedWidth(340)
        self._plot.setFixedHeight(250)
        flight = Card("Its manoeuvre", self._plot, self.preview)
        left.setLayout(column((Card("Platforms", (self.table, 1), self.new, actions), 1), flight))
        area = QScrollArea(widgetResizable=True)
        area.setWidget(self.editor)
        right = column((area, 1), row((self.message, 1), self.undo, self.use))
        self.setLayout(row(left, (right, 1), gap=GAP, margin=GAP))

        self._save_timer = QTimer(self, singleShot=True, interval=_SAVE_AFTER_MS)
        self._save_timer.timeout.connect(self._save)
        self.editor.edited.connect(self._note_edit)
        self.editor.name.editingFinished.connect(self._rename)
        self.table.itemSelectionChanged.connect(self._show_chosen)
        self.editor.gain_sets.typing_wanted.connect(self._ask_for_gains)
        station.platform_saved.connect(self._read_again)

    def _read_again(self, name: str) -> None:
        """Show what another page has saved, so that the next edit here does not undo it."""
        if name == self._name:
            self._name, self._unsaved = "", False
            self._list(name)

    def showEvent(self, event: QShowEvent) -> None:
        """List the platforms again, since another page may have added one."""
        super().showEvent(event)
        self._list(self._name or self._station.platform_source)

    def hideEvent(self, event: QHideEvent) -> None:
        """Save any edit that is still waiting."""
        self._save()
        super().hideEvent(event)

    @property
    def _own(self) -> bool:
        return self._name not in preset_names()

    def _list(self, choose: str) -> None:
        own, used = list(own_platforms()), self._station.platform_source
        self.names = [*own, *preset_names()]
        kinds = {name: Cell("Yours" if name in own else "Preset", "muted") for name in self.names}
        kinds[used] = Cell("In use", "good")
        self.table.show_rows(["Name", ""], [[name, kinds[name]] for name in self.names])
        self.table.selectRow(self.names.index(choose) if choose in self.names else 0)
        self._show_chosen()
        self._station.platforms_changed.emit()

    def _show_chosen(self) -> None:
        rows = self.table.chosen_rows()
        if not rows or rows[0] >= len(self.names) or self.names[rows[0]] == self._name:
            return
        self._save()
        self._name, self._unsaved = self.names[rows[0]], False
        try:
            self._first = load_platform(self._name)
        except InputError as error:
            self._first = None
            self.message.say(sentence(str(error)), "error")
        else:
            self.editor.show_platform(self._first, editable=self._own)
        self.editor.setVisible(self._first is not None)
        self.remove.setEnabled(self._own)
        self._take(self._first)

    def _take(self, platform: Platform | None) -> None:
        self.shown = platform
        for control in (self.duplicate, self.export, self.use):
            control.setEnabled(platform is not None)
        self.undo.setEnabled(platform != self._first)
        self.undo.setVisible(self._own)
        if platform is None:
            return
        advice = "Changes are saved as you type." if self._own else "Duplicate a preset to edit it."
        if self._name == self._station.platform_source and platform != self._station.platform:
            advice = (
                "Saved. The station keeps the earlier values until you press Use this platform."
            )
        warning = "; ".join(platform.warnings)
        self.message.say(sentence(warning) or advice, "warning" if warning else "muted")

        def flown(flight: Simulation) -> None:
            if platform is self.shown:
                self._plot.show_flights([(flight.samples, predicted)], platform.axes)
                danger = f", which will {flight.danger}" if flight.danger else ""
                self.preview.setText(f"With its starting gains{danger}.")

        self._station.jobs.start(
            "Predicting",
            lambda _: simulate(platform, starting_gains(platform), most_samples=1000),
            flown,
            self.preview.setText,
        )

    def _note_edit(self) -> None:
        self._unsaved = True
        self._save_timer.start()

    def _save(self) -> None:
        if not self._unsaved:
            return
        try:
            platform = self.editor.platform(self._name)
            save_platform(self._name, platform)
        except InputError as error:
            self.message.say(str(error), "error")
            self.use.setEnabled(False)
            self.undo.setEnabled(True)
        else:
            self._unsaved = False
            self._take(platform)

    def _undo(self) -> None:
        if self._first is not None:
            self.editor.show_platform(self._first, editable=True)
            self._unsaved = True
            self._save()

    def _add(self, platform: Platform) -> None:
        with self._station.reporting():
            self._list(add_platform(platform).name)

    def _ask_for_new(self) -> None:
        def take(platform: Platform) -> None:
            with self._station.reporting():
                self._list(add_platform(platform).name)
                self._use()

        NewPlatformDialog(self, take).show()

    def _ask_for_gains(self, name: str) -> None:
        self._save()
        if (platform := self.shown) is None or self._unsaved:
            return  # the message says what has to be put right first

        def take(_name: str, change: Change) -> None:
            if self.shown is not platform:
                raise InputError("the platform has changed since this dialog was opened")
            self.editor.show_platform(change(platform), editable=True)
            self._unsaved = True
            self._save()

        TypedGainsDialog(self, platform, take, name or USUAL_NAME).show()

    def _duplicate(self) -> None:
        self._save()
        if self.shown is not None:
            self._add(self.shown.but(name=f"{self._name} copy"))
            self.editor.name.setFocus()
            self.editor.name.selectAll()

    def open_file(self, path: Path) -> None:
        """Import a platform file as one of the operator's own, and select it."""
        with self._station.reporting():
            self._add(read_platform(path))

    def _rename(self) -> None:
        old, new = self._name, self.editor.name.text().strip()
        self._save()
        if self._own and new and new != old and self.shown is not None:
            with self._station.reporting():
                renamed = add_platform(self.shown.but(name=new))
                remove_platform(old)
                if self._station.platform_source == old:
                    self._station.choose_platform(renamed.name)
                self._unsaved = False
                self._list(renamed.name)

    def _remove(self) -> None:
        with self._station.reporting():
            self._unsaved = False
            self._station.tell(f"Moved to {remove_platform(self._name)}")
            self._list("")

    def _ask_to_export(self) -> None:
        self._save()
        if (platform := self.shown) is not None:
            save = self._station.saving(lambda path: write_platform(path, platform))
            ask_to_save(self, "Export the platform", PLATFORM_FILES, platform.name, save)

    def _use(self) -> None:
        self._save()
        if not self._unsaved:
            self._station.choose_platform(self._name)
            self._take(self.shown)
            self._list(self._name)

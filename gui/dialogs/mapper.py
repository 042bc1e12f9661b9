"""Making a profile from the lines that a table prints, with the plots following as it is made."""

from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLineEdit, QScrollArea, QTabWidget, QWidget

from gui.dialogs.base import Dialog
from gui.dialogs.console import REFRESH_MS, TrafficView
from gui.dialogs.mapper_forms import ColumnsForm, CommandsForm
from gui.station import Station
from gui.widgets.basics import STRETCH, Label, button, column, row, sentence
from hardware.connection.link import Link
from hardware.profiles import listening
from hardware.profiles.profile import Profile, saved_path, write_profile
from hardware.profiles.sections import Commands, GainCommands
from model.base.errors import InputError

_STYLES = {"delimited": "Delimited numbers", "named": "name:value pairs", "teleplot": "Teleplot"}


class MapperDialog(Dialog):
    """A dialog that builds a profile from the lines that arrive on an open link.

    Changes to the columns take effect at once. Edited commands are not used until Save.
    """

    def __init__(self, parent: QWidget, station: Station, link: Link, name: str = "") -> None:
        """Create the dialog. `name` is that of the link's saved profile, if it has one."""
        super().__init__(parent, "Map the table's lines")
        self._station, self._link, self._own_name = station, link, name
        self._kept = link.dialect  # The link goes back to this when the dialog closes.
        given = link.dialect if isinstance(link.dialect, Profile) else None
        self._layout = given.lines if given else None
        self._commands = given.commands if given else Commands()
        self.view, self.found = TrafficView(station), Label(wrap=True)
        self._area = QScrollArea(widgetResizable=True)
        self._use(ColumnsForm(given.columns, given.channels) if given else ColumnsForm({}, {}))
        self.commands = CommandsForm(self._commands, given.gains if given else GainCommands())
        self.commands.changed.connect(self._review)
        self.tabs = QTabWidget()
        self.tabs.addTab(self._area, "Columns")
        self.tabs.addTab(self.commands, "Commands")
        self.name = QLineEdit(name, placeholderText="Name of the profile")
        self.message = Label(wrap=True)
        self.save_button = button("Save and use", self._save, primary=True)
        hint = "Forget the layout and the columns, and guess them from the newest lines."
        again = button("Guess again", self._guess_again, hint)
        left = column(row((self.found, 1), again), (self.view, 1))
        buttons = row((self.name, 1), STRETCH, button("Cancel", self.close), self.save_button)
        self.setLayout(
            column((row((left, 4), (self.tabs, 5), gap=12), 1), self.message, buttons, margin=12)
        )
        self.resize(980, 500)
        station.link_changed.connect(self.close)
        self.finished.connect(self._leave)
        self._timer = QTimer(self, interval=REFRESH_MS)
        self._timer.timeout.connect(self._refresh)
        self._timer.start()
        self._review()

    def _use(self, columns: ColumnsForm) -> None:
        self.columns = columns
        columns.changed.connect(self._preview)
        self._area.setWidget(columns)

    def _guess_again(self) -> None:
        self._layout = None
        self._use(ColumnsForm({}, {}))
        self._review()

    def _refresh(self) -> None:
        self.view.refresh()
        data = listening.received(self._link.console.tail())
        lines = listening.whole_lines(data)
        self._layout = layout = self._layout or listening.guess_layout(lines)
        if layout is None:
            self.found.say(sentence(listening.diagnose(data)), "warning")
            return
        count = f", {layout.count} columns" if layout.count else ""
        prefix = f", after “{layout.prefix}”" if layout.prefix else ""
        self.found.say(_STYLES[layout.style] + count + prefix, "strong")
        found = listening.sources(lines, layout)
        self.columns.show_sources(found, listening.guess_columns(found))

    def _profile(self, commands: dict[str, Any]) -> Profile:
        if self._layout is None:
            raise InputError("the columns appear once lines with numbers arrive")
        tables = {"lines": self._layout, **self.columns.tables(), **commands}
        return Profile.parse(tables, "Not ready")

    def _preview(self) -> None:
        self._review()
        stop_only = Commands(stop=self._commands.stop, line_end=self._commands.line_end)
        try:
            draft = self._profile({"commands": stop_only})
        except InputError:
            return  # `_review` has already shown the reason.
        now, mapped = self._link.dialect, (draft.columns, draft.channels)
        if not (isinstance(now, Profile) and (now.columns, now.channels) == mapped):
            self._link.set_dialect(draft)

    def _review(self) -> None:
        try:
            able = self._profile(self.commands.tables()).abilities
        except InputError as error:
            self.message.say(sentence(str(error)), "warning")
            self.save_button.setEnabled(False)
            return
        limits = (
            (not able.stops, "STOP will be unavailable."),
            (able.stops and not able.confirms_stop, "With no Armed column, STOP is unconfirmed."),
            (able.takes_gains and not able.reads_back, "Uploads will be unverified."),
        )
        check = "Turn the table by hand to check the signs: right side down, nose up, nose right."
        self.message.say(" ".join([check, *(text for holds, text in limits if holds)]), "muted")
        self.save_button.setEnabled(True)

    def _save(self) -> None:
        name = self.name.text().strip()
        try:
            profile, path = self._profile(self.commands.tables()), saved_path(name)
            if name != self._own_name and path.exists():
                self._own_name = name
                raise InputError(f"there is a profile named {name}; save again to replace it")
            write_profile(path, profile)
        except InputError as error:
            self.message.say(sentence(str(error)), "error")
            return
        self._kept = profile
        self._station.tell(f"Saved {path}", "good")
        self.close()

    def _leave(self) -> None:
        self._timer.stop()
        if self._station.link is self._link and self._link.dialect is not self._kept:
            self._link.set_dialect(self._kept)

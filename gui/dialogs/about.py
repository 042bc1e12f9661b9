"""The About dialog."""

from PySide6.QtCore import qVersion
from PySide6.QtWidgets import QApplication, QWidget

import resources
from gui.dialogs.base import Dialog
from gui.station import Station
from gui.widgets.basics import STRETCH, Label, button, column, row


class AboutDialog(Dialog):
    """A dialog that shows Slewdeck's version and licence."""

    def __init__(self, parent: QWidget, _station: Station) -> None:
        super().__init__(parent, "About Slewdeck")
        icon = Label()
        icon.setPixmap(QApplication.windowIcon().pixmap(64))
        terms = (
            f"Under the MIT licence, with no warranty. It uses Qt {qVersion()} under the LGPL 3, "
            "and other libraries whose licences come with it. The Papers page credits the work "
            "that its plants and methods are from."
        )
        words = column(
            Label(f"Slewdeck {resources.VERSION}", "title"),
            Label("The ground station for air-bearing satellite attitude testbeds.", wrap=True),
            Label(terms, "muted", wrap=True),
        )
        top = row(column(icon, STRETCH), (words, 1), gap=16)
        self.setLayout(column(top, row(STRETCH, button("Close", self.close)), margin=16))
        self.resize(480, 190)

"""Asking for a file. The system's own dialog would block STOP, so this is Qt's."""

import re
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QFileInfo, Qt
from PySide6.QtGui import QAction, QShortcut
from PySide6.QtWidgets import QAbstractItemView, QFileDialog, QWidget

from gui.dialogs.base import Dialog
from gui.widgets.basics import STRETCH, Label, button, column, row


class ReplaceDialog(Dialog):
    """A dialog that asks whether to overwrite a file. It replaces Qt's, which is modal."""

    def __init__(self, parent: QWidget, name: str, replace: Callable[[], object]) -> None:
        super().__init__(parent, "Replace the file?")
        self.replace = button("Replace", replace, primary=True)
        self.replace.clicked.connect(self.close)
        self.keep = button("Choose another name", self.close)
        question = Label(f"{name} exists already. Replace it?", wrap=True)
        self.setLayout(column(question, row(STRETCH, self.keep, self.replace), margin=12))
        self.setMinimumWidth(380)


class _FileDialog(QFileDialog):
    def __init__(
        self, parent: QWidget, title: str, kinds: str, chosen: Callable[[Path], object]
    ) -> None:
        super().__init__(parent.window(), title)
        self.setOptions(self.Option.DontUseNativeDialog | self.Option.DontConfirmOverwrite)
        self.setNameFilter(kinds)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.fileSelected.connect(lambda name: chosen(Path(name)))
        # Deleting a file asks a modal question, and dragging one takes Esc for itself.
        for action in self.findChildren(QAction, "qt_delete_action"):
            action.setVisible(False)
        for shortcut in self.findChildren(QShortcut):
            shortcut.setEnabled(False)
        for view in self.findChildren(QAbstractItemView):
            view.setDragEnabled(False)

    def accept(self) -> None:
        for question in self.findChildren(ReplaceDialog):
            question.close()
        names, accept = self.selectedFiles(), super().accept
        saving = self.acceptMode() == self.AcceptMode.AcceptSave
        if not (saving and names and QFileInfo(names[0]).isFile()):
            accept()
            return

        def replace() -> None:
            accept() if self.selectedFiles() == names else self.accept()

        ReplaceDialog(self, Path(names[0]).name, replace).show()


def ask_to_open(parent: QWidget, title: str, kinds: str, chosen: Callable[[Path], object]) -> None:
    """Show a dialog for choosing an existing file, and call `chosen` with its path.

    `kinds` is a Qt name filter, such as "Gains (*.toml)". The call returns at once.
    """
    dialog = _FileDialog(parent, title, f"{kinds};;All files (*)".lstrip(";"), chosen)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.show()


def ask_for_folder(
    parent: QWidget, title: str, name: str, chosen: Callable[[Path], object]
) -> None:
    """Show a dialog for naming a folder to save into, which need not exist, and call `chosen`.

    It suggests `name`, and the call returns at once.
    """
    dialog = _FileDialog(parent, title, "A new folder (*)", chosen)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setLabelText(QFileDialog.DialogLabel.FileName, "Folder:")
    dialog.selectFile(_as_file_name(name))
    dialog.show()


def _as_file_name(name: str) -> str:
    return re.sub(r"[^\w.-]+", "-", name).strip("-.")


def ask_to_save(
    parent: QWidget, title: str, kinds: str, name: str, chosen: Callable[[Path], object]
) -> None:
    """Show a dialog for saving a file, suggesting `name`, and call `chosen` with the path.

    `kinds` is a Qt name filter, such as "Tables (*.csv);;MATLAB (*.mat)". The selected kind gives
    the default suffix. The call returns at once.
    """
    dialog = _FileDialog(parent, title, kinds, chosen)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)

    def follow(kind: str) -> None:
        dialog.setDefaultSuffix(re.findall(r"\*\.(\w+)", kind)[0])

    follow(kinds)
    dialog.filterSelected.connect(follow)
    dialog.selectFile(_as_file_name(name))
    dialog.show()

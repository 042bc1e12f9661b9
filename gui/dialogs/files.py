"""Asking for a file. The system's own dialog would block STOP, so this is Qt's."""

import re
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QWidget


def _dialog(
    parent: QWidget, title: str, kinds: str, chosen: Callable[[Path], object]
) -> QFileDialog:
    dialog = QFileDialog(parent.window(), title, filter=kinds)
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.fileSelected.connect(lambda name: chosen(Path(name)))
    return dialog


def ask_to_open(parent: QWidget, title: str, kinds: str, chosen: Callable[[Path], object]) -> None:
    dialog = _dialog(parent, title, f"{kinds};;All files (*)".lstrip(";"), chosen)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.show()


def ask_to_save(
    parent: QWidget, title: str, kinds: str, name: str, chosen: Callable[[Path], object]
) -> None:
    """`kinds` is as Qt has it: "Tables (*.csv);;MATLAB (*.mat)". The first gives the suffix."""
    dialog = _dialog(parent, title, kinds, chosen)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)

    def follow(kind: str) -> None:
        dialog.setDefaultSuffix(re.findall(r"\*\.(\w+)", kind)[0])

    follow(kinds)
    dialog.filterSelected.connect(follow)
    dialog.selectFile(re.sub(r"[^\w.-]+", "-", name).strip("-."))
    dialog.show()

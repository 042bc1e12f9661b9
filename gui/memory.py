"""Putting the operator's choices back as they were. A page lists them in `remembered`."""

from collections.abc import Mapping

from PySide6.QtWidgets import QAbstractButton, QComboBox, QLineEdit, QTabWidget, QWidget

from records.settings import Settings


def _state(widget: QWidget) -> str | bool | int:
    if isinstance(widget, QComboBox):
        return widget.currentText() if widget.isEditable() else widget.currentData() or ""
    if isinstance(widget, QLineEdit):
        return widget.text()
    if isinstance(widget, QAbstractButton):
        return widget.isChecked()
    assert isinstance(widget, QTabWidget)
    return widget.currentIndex()


def _restore(widget: QWidget, state: object) -> None:
    if isinstance(widget, QComboBox) and isinstance(state, str):
        if widget.isEditable():
            widget.setCurrentText(state or widget.currentText())
        elif (index := widget.findData(state)) >= 0:
            widget.setCurrentIndex(index)
    elif isinstance(widget, QLineEdit) and isinstance(state, str):
        widget.setText(state)
    elif isinstance(widget, QAbstractButton) and isinstance(state, bool):
        widget.setChecked(state)
    elif isinstance(widget, QTabWidget) and isinstance(state, int):
        widget.setCurrentIndex(min(max(state, 0), widget.count() - 1))


def remember(settings: Settings, name: str, widgets: Mapping[str, QWidget]) -> None:
    settings.put(name, {key: _state(widget) for key, widget in widgets.items()})


def recall(settings: Settings, name: str, widgets: Mapping[str, QWidget]) -> None:
    states: dict[str, object] = settings.get(name, {})
    for key, widget in widgets.items():
        _restore(widget, states.get(key))

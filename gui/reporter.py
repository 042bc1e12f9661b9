"""Telling the operator what has happened, and what was refused."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from model.base.errors import SlewdeckError


class Reporter(QObject):
    """A source of messages for the status bar, which shows whatever `noticed` carries."""

    noticed = Signal(str, str)  # a message, and "muted", "good", "warning" or "error"

    def tell(self, message: str, level: str = "muted") -> None:
        """Show a message in the status bar. `level` is "muted", "good", "warning" or "error"."""
        self.noticed.emit(message, level)

    def complain(self, message: str) -> None:
        """Show an error message in the status bar."""
        self.tell(message, "error")

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Catch a SlewdeckError in the enclosed code, and show it in the status bar."""
        try:
            yield
        except SlewdeckError as error:
            self.complain(str(error))

    def saving(self, write: Callable[[Path], object]) -> Callable[[Path], None]:
        """Return a callback for a file dialog, which calls `write` and reports the outcome."""

        def save(path: Path) -> None:
            with self.reporting():
                write(path)
                self.tell(f"Saved {path}", "good")

        return save

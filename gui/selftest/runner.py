"""Running the steps in a window of their own, away from the user's data."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import qInstallMessageHandler

from gui.application import has_screen, start_qt
from gui.selftest import analysis, autotuning, papers, platforms, runs, safety, story, twin
from gui.selftest.operator import Operator
from gui.window import Window
from model.base.errors import JobError

STEPS: tuple[Callable[[Operator], str], ...] = (
    story.watch,
    story.tune,
    story.upload,
    story.fly,
    story.stop,
    runs.runs,
    safety.trial,
    safety.guard,
    analysis.analyse,
    papers.papers,
    twin.twin,
    autotuning.autotune,
    platforms.platforms,
)


@dataclass
class Findings:
    """The result of a self-test: each step's summary, the screenshots, and the failure if any."""

    seen: dict[str, str] = field(default_factory=dict)  # by step
    pictures: list[Path] = field(default_factory=list)
    failure: str = ""


def _print_qt_message(_kind: object, _context: object, message: str) -> None:
    """Print a message of Qt's, unless it is the offscreen plugin's warning about every dialog."""
    if not message.startswith("This plugin does not support"):
        print(message, file=sys.stderr)


@contextmanager
def _sandbox(crashes: list[BaseException]) -> Iterator[None]:
    """Use a temporary data folder, and collect uncaught exceptions in `crashes`."""
    home, hook = os.environ.get("SLEWDECK_HOME"), sys.excepthook

    def note(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        crashes.append(error)
        sys.__excepthook__(kind, error, trace)

    with tempfile.TemporaryDirectory(prefix="slewdeck-", ignore_cleanup_errors=True) as folder:
        os.environ["SLEWDECK_HOME"], sys.excepthook = folder, note
        handler = qInstallMessageHandler(_print_qt_message)
        try:
            yield
        finally:
            qInstallMessageHandler(handler)
            sys.excepthook = hook
            del os.environ["SLEWDECK_HOME"]
            os.environ.update({} if home is None else {"SLEWDECK_HOME": home})


def run_selftest(
    screenshots: Path | None, size: tuple[int, int], tell: Callable[[str], object]
) -> Findings:
    """Run the steps in a new window of `size` pixels until one fails, and return the findings.

    `tell` gets a line for each step that passes. `screenshots` is the folder for pictures, if any.
    """
    if not has_screen():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    findings = Findings()
    crashes: list[BaseException] = []
    with _sandbox(crashes):
        start_qt()
        window = Window()
        window.resize(*size)
        window.show()
        user = Operator(window, screenshots)
        findings.pictures = user.pictures
        try:
            for step in STEPS:
                name = step.__name__
                seen = step(user)
                user.expect(not crashes, f"nothing crashes, but there was {crashes[:1]}")
                findings.seen[name] = seen
                tell(f"ok  {name}: {seen}")
        except JobError as error:
            findings.failure = f"selftest failed at '{name}': {error}"
        finally:
            window.close_at_once()
    return findings

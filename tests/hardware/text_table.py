"""A table on a pseudo-terminal that speaks as docs/examples/profiles/three-axis.toml describes."""

import contextlib
import os
import select
import time
from pathlib import Path

import pytest

from tests.background import InBackground

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples" / "profiles"


class TextTable(InBackground):
    def __init__(self):
        tty = pytest.importorskip("tty", reason="this system has no pseudo-terminals")
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.device = os.ttyname(self._theirs)
        self.url = f"serial://{self.device}:115200"
        self.angles, self.armed = [10.0, 5.0, 0.5], False
        self.gains = [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0], [7.0, 8.0, 9.0]]
        self.heard, self.deaf_to, self.decimals = b"", (), 6

    def _close(self):
        os.close(self._ours)
        os.close(self._theirs)

    def _print(self, line):
        with contextlib.suppress(BlockingIOError):
            os.write(self._ours, line.encode() + b"\r\n")

    def _run(self):
        began, pending, printed = time.monotonic(), b"", 0
        while not self._ended.is_set():
            if select.select([self._ours], [], [], 0.004)[0]:
                self.heard += (data := os.read(self._ours, 4096))
                *lines, pending = (pending + data).split(b"\n")
                for line in lines:
                    self._obey(line.decode(errors="replace").split())
            if time.monotonic() - began > printed * 0.02:
                printed += 1
                self._print(self._sample(printed))

    def _sample(self, count):
        angles = ",".join(f"{angle:.4f}" for angle in self.angles)
        return f"D,{count * 20_000},{angles},100,-200,300,{self.armed:d}"

    def _obey(self, words):
        match words:
            case [first, *_] if first in self.deaf_to:
                pass
            case ["ARM" | "STOP" as word]:
                self.armed = word == "ARM"
            case ["GO", *angles]:
                self.angles = [float(angle) for angle in angles]
            case ["PID", axis, *values]:
                self.gains[int(axis)] = [float(value) for value in values]
            case ["ALL", *values]:
                self.gains = [[float(value) for value in values[at : at + 3]] for at in (0, 3, 6)]
            case ["PID?", axis]:
                values = (f"{value:.{self.decimals}f}" for value in self.gains[int(axis)])
                self._print(f"pid {axis} {' '.join(values)}")

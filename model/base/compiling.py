"""Whether a kernel is being compiled, so that the window and the commands can say why they wait."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

TITLE = "Compiling the simulator for this platform"
UNDER_WAY = threading.Event()
WATCHERS: set[Callable[[bool], None]] = set()
"""Each is called, on the compiling thread, with True before a compilation and False after it."""


@contextmanager
def announced() -> Iterator[None]:
    """Mark the block as a compilation. Only one may be under way at a time."""
    UNDER_WAY.set()
    try:
        for watcher in WATCHERS:
            watcher(True)
        yield
    finally:
        UNDER_WAY.clear()
        for watcher in WATCHERS:
            watcher(False)

"""Leaving a table stopped, however the script that connected to it ends."""

import atexit
import os
import sys
import threading
import warnings
from contextlib import ExitStack

from hardware.connection.link import Link
from hardware.safety.endings import catching_endings
from hardware.safety.rules import as_at_ctrl_c, stop_or_raise
from model.base.errors import JobError

_open: list[Link] = []
_handlers: list[ExitStack] = []  # It holds one stack while the signals are being caught.


def stop_at_any_ending(link: Link) -> None:
    """Give this link STOP if the program exits or is told to end before `stop_and_close`.

    A signal that would end the program then acts as Ctrl+C does. Python lets only the main thread
    catch signals, so they are caught only once this has been called on that thread.
    """
    _open.append(link)
    atexit.unregister(_close_all)
    atexit.register(_close_all)
    if _on_main_thread() and not _handlers:
        _handlers.append(stack := ExitStack())
        stack.enter_context(catching_endings(_on_ending))


def stop_and_close(link: Link) -> None:
    """Give STOP and close the link, unless that is done. Raise JobError if STOP is unconfirmed."""
    if link not in _open:
        return
    try:
        stop_or_raise(link)
    finally:
        link.close()  # This still waits for a STOP whose confirmation was interrupted.
        _open[:] = [each for each in _open if each is not link]
        if not _open and _on_main_thread():
            _release_signals()


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _release_signals() -> None:
    while _handlers:
        _handlers.pop().close()


def _on_ending() -> None:
    # STOP must not depend on what the script does with the exception. It is sent from another
    # thread, because the signal may have interrupted this one while it held a link's lock.
    for link in list(_open):
        threading.Thread(target=link.stop, name="STOP").start()
    as_at_ctrl_c()


def _close_all() -> None:
    for link in list(_open):
        link.stop()  # No table waits for another's confirmation.
    for link in list(_open):
        try:
            stop_and_close(link)
        except JobError as error:
            warnings.warn(f"{link.url} was left, but {error}", stacklevel=1)


def _forget_after_fork() -> None:
    """Keep a child process, such as a pool's worker, from stopping its parent's tables."""
    _open.clear()
    _release_signals()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_forget_after_fork)

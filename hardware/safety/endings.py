"""Catching the ways in which a system ends or suspends a program that may have armed a table."""

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# No system has them all. By default, each ends the program or suspends it.
_ENDINGS = "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGBREAK", "SIGXCPU", "SIGUSR1", "SIGUSR2"
_BACKGROUND_OUTPUT = "SIGTTOU"  # suspends a background job that prints, unless it is ignored
_CONSOLE_ENDINGS = 2, 5, 6  # Windows: CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT, CTRL_SHUTDOWN_EVENT
_CONSOLE_GRACE_S = 4.5  # of the five that Windows gives


@contextmanager
def catching_endings(on_ending: Callable[[], None]) -> Iterator[None]:
    """Within this block, call `on_ending` where the system would end or suspend the program.

    It is called on the main thread, which must also enter the block, and must lead to the block's
    end. Ctrl+C is left to the caller, and so is a signal that is ignored, as under `nohup`.
    """
    handlers: dict[str, Callable[[int, object], None] | signal.Handlers]
    handlers = dict.fromkeys(_ENDINGS, lambda _number, _frame: on_ending())
    handlers[_BACKGROUND_OUTPUT] = signal.SIG_IGN
    with ExitStack() as stack:
        for name, handler in handlers.items():
            number = getattr(signal, name, None)
            if number is not None and signal.getsignal(number) == signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, handler))
        if sys.platform == "win32":
            import ctypes

            ended = threading.Event()
            native = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(
                lambda event: on_console_event(event, signal.SIGBREAK, ended)
            )
            ctypes.windll.kernel32.SetConsoleCtrlHandler(native, True)
            stack.callback(ctypes.windll.kernel32.SetConsoleCtrlHandler, native, False)
            stack.callback(ended.set)
        yield


def on_console_event(event: int, stand_in: signal.Signals, ended: threading.Event) -> bool:
    """Pass a closing Windows console on to the main thread, as the signal `stand_in`.

    Windows calls this on a thread of its own and kills the program once it returns, so it waits
    for the block to have `ended`. It returns whether the event was one of those that it handles.
    """
    if event not in _CONSOLE_ENDINGS:
        return False
    _thread.interrupt_main(stand_in)
    ended.wait(_CONSOLE_GRACE_S)
    return True

"""The threads that kernels run on. Kernels release the GIL, so each thread fills a core."""

import contextlib
import os
import sys
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

_NICENESS = 10
_SHARES_PER_THREAD = 4


def thread_count() -> int:
    """Return the value of `SLEWDECK_THREADS`, or else how many cores this process may use."""
    asked = os.environ.get("SLEWDECK_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return min(int(asked), 256)
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def give_way() -> None:
    """Lower the calling thread's priority, so that the window and the link run first."""
    if sys.platform == "linux":  # only there does a thread have a priority of its own
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)


@cache
def _pool(threads: int, gives_way: bool) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "kernel", initializer=give_way if gives_way else None)


def _gives_way() -> bool:
    """Return whether the calling thread has a lowered priority.

    Only then may its helpers have one, or on a busy machine it would wait long for them.
    """
    if sys.platform != "linux":
        return False
    return os.getpriority(os.PRIO_PROCESS, threading.get_native_id()) >= _NICENESS


def share_out(work: Callable[[int, int], None], count: int, block: int) -> None:
    """Call `work(first, last)` over `range(count)`, in whole blocks, on all threads."""
    threads = thread_count()
    share = max(count // (block * threads * _SHARES_PER_THREAD), 1) * block
    waiting = deque(range(0, count, share))

    # Each thread takes its next share when it is free, so one on a busy core holds up no other.
    def take_shares() -> None:
        while True:
            try:
                first = waiting.popleft()
            except IndexError:
                return
            work(first, min(first + share, count))

    helpers = [
        _pool(threads - 1, _gives_way()).submit(take_shares)
        for _ in range(min(threads, len(waiting)) - 1)
    ]
    try:
        take_shares()
    finally:
        waiting.clear()
    for helper in helpers:
        if not helper.cancel():
            helper.result()

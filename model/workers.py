"""The threads that kernels run on. Kernels release the GIL, so each thread fills a core."""

import contextlib
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

_NICENESS = 10


def thread_count() -> int:
    """`SLEWDECK_THREADS`, or else every core that this process may use."""
    asked = os.environ.get("SLEWDECK_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return min(int(asked), 256)
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def give_way() -> None:
    """Let the window and the link run ahead of the calling thread."""
    if sys.platform == "linux":  # only there does a thread have a priority of its own
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "kernel", initializer=give_way)


def share_out(work: Callable[[int, int], None], count: int, block: int) -> None:
    """Call `work(first, last)` over `range(count)`, in whole blocks, on all threads."""
    blocks = -(-count // block)
    threads = thread_count()
    share = -(-blocks // threads) * block
    helpers = [
        _pool(threads - 1).submit(work, first, min(first + share, count))
        for first in range(share, count, share)
    ]
    work(0, min(share, count))
    for helper in helpers:
        helper.result()

"""A base for the tests' tables, each of which serves on a thread of its own."""

import threading


class InBackground:
    """Runs `_run` until `_ended` is set by leaving the `with` block, and then calls `_close`."""

    def __enter__(self):
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._run, name=type(self).__name__)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ended.set()
        self._thread.join()
        self._close()

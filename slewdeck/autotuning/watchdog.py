"""A second process, which puts the table right if the one that runs the autotune dies."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import resources
from hardware.connection.link import Link
from hardware.profiles.profile import Profile
from model.base.errors import InputError, JobError
from slewdeck.autotuning.recovery import put_right, read_note
from slewdeck.jobs.connecting import USUAL_TIMEOUT_S, open_link

_TRYING_S, _RETRY_S = 30.0, 0.5


def _own_command() -> list[str]:
    if getattr(sys, "frozen", False):
        return [sys.executable]
    return [sys.executable, str(Path(resources.__file__).parents[1] / "main.py")]


class Watchdog:
    """Starts `recover --watchdog`, which acts when the pipe from this process closes.

    The system closes that pipe however this process ends. Raises OSError if it cannot start.
    """

    def __init__(self, link: Link, token: str) -> None:
        self._process = subprocess.Popen(
            [*_own_command(), "recover", link.url, "--watchdog"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYINSTALLER_RESET_ENVIRONMENT": "1"},
            # What ends this process's group or console must not end the watchdog with it.
            start_new_session=True,
            creationflags=getattr(subprocess, "DETACHED_PROCESS", 0),
        )
        assert self._process.stdin
        self._pipe = self._process.stdin
        # The passphrase goes by the pipe, so that it is on no disk and in no list of processes.
        profile = link.dialect.table() if isinstance(link.dialect, Profile) else None
        self._pipe.write(json.dumps({"token": token, "profile": profile, "key": link.key}).encode())
        self._pipe.flush()

    def dismiss(self) -> None:
        """End the watchdog before it does anything."""
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._pipe.close()

    def hand_over(self) -> None:
        """Have the watchdog act now, as if this process had died."""
        with suppress(OSError):
            self._pipe.close()
        threading.Thread(target=self._process.wait, name="watchdog", daemon=True).start()


def stand_by(url: str) -> None:
    """Be the watchdog: wait until standard input closes, and then act on the autotune's note."""
    sent = b"".join(iter(lambda: os.read(0, 1 << 16), b""))
    try:
        orders = json.loads(sent)
        token, table, key = orders["token"], orders["profile"], orders["key"]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError("--watchdog is for autotune's own use; leave it out") from error
    profile = table and Profile.parse(table, "the autotune's profile")
    deadline = time.monotonic() + _TRYING_S
    while (left := read_note(url)) and left.token == token:
        try:
            with open_link(url, profile, key, USUAL_TIMEOUT_S) as link:
                if read_note(url) == left:  # A new autotune may have seen to it meanwhile.
                    put_right(link, left, lambda _why: None)
                return
        except JobError:
            if time.monotonic() > deadline:
                raise
            time.sleep(_RETRY_S)

"""An autotune of a served rig, with something that goes wrong at a chosen step."""

import threading
import time
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace

import numpy as np

from hardware.safety.rules import wait_for
from model.base.files import write_toml
from slewdeck.autotuning.procedure import AutotuneSettings, autotune
from slewdeck.jobs.connecting import open_link
from tests.rigs.imperfect import AXES
from tests.rigs.logs import as_gains, as_platform
from tests.rigs.served import PlainMavlink, ServedRig
from tests.rigs.text_firmware import TextFirmware

FIRMWARES = {
    "mavlink": None,
    "plain": PlainMavlink,
    "text": TextFirmware,
    "bare text": partial(
        TextFirmware, without=("target", "command", "wheel", "armed"), gains="term"
    ),
    "blind text": partial(TextFirmware, without=("read", "armed", "arm"), gains="axis"),
    "slow text": partial(TextFirmware, without=("rate",), sample_hz=10, in_degrees=True),
    "no gains": partial(TextFirmware, without=("write",)),
}
ENDINGS = ("stop", "cancel", "exception", "restart", "hang up", "short cut", "long cut")


class Crash(Exception):
    pass


@contextmanager
def served(rig, firmware="mavlink", speed=20):
    """Yield a served rig with its `profile`, and with `connect` to open a link to it."""
    options = {"firmware": FIRMWARES[firmware]} if FIRMWARES[firmware] else {}
    with ServedRig(rig, speed, **options) as server:
        server.profile = getattr(server.platform, "profile", None)
        server.connect = lambda: open_link(server.url, server.profile, "", 20)
        yield server


def flies(server, gains):
    """Return whether the rig's own PID has these gains, which are given by axis and by name."""
    rows = [[gains[axis][term] for term in ("kp", "ki", "kd")] for axis in AXES if axis in gains]
    held = server.table.table.pid[[axis in gains for axis in AXES]]
    return np.allclose(held, rows, rtol=1e-4, atol=0)


def has_own_gains(server):
    return flies(server, as_gains(server.table.table.rig).by_axis())


def files_for(server, folder):
    """Write the rig's data sheet, gains and any profile, and return `autotune`'s arguments."""
    rig, words = server.table.table.rig, ["autotune", server.url, "--arm", "--flights", "1"]
    tables = {"platform": rig.sheet, "gains": rig.gains}
    tables |= {"profile": server.profile.table()} if server.profile else {}
    for flag, table in tables.items():
        write_toml(path := folder / f"{flag}.toml", table)
        words += [f"--{flag}", str(path)]
    return [*words, "--timeout", "20"]


def tune(server, ending="", step="", after_s=3.0, flights=1):
    """Autotune, with an ending so many table seconds after an activity that begins with `step`.

    Return the `result`, which is the last one told if it crashed, and whether it `was_ended`.
    """
    rig, over = server.table.table.rig, threading.Event()
    scene = SimpleNamespace(result=None, was_ended=False, due_s=np.inf)

    def tell(result):
        scene.result = result
        if step and result.activity.startswith(step):
            scene.due_s = min(scene.due_s, server.table.table.time_s + after_s)

    def cancelled():
        if scene.was_ended and ending == "exception" and threading.current_thread() is caller:
            raise Crash
        return scene.was_ended and ending == "cancel"

    def interfere():
        wait_for(lambda: over.is_set() or server.table.table.time_s >= scene.due_s, np.inf)
        if over.is_set():
            return
        scene.was_ended = True
        if "cut" in ending:
            server.is_cut = True
            time.sleep(0.3 if ending == "short cut" else 5.5)
            server.is_cut = False
        acts = {"stop": link.stop, "restart": server.restart, "hang up": server.hang_up}
        acts.get(ending, lambda: None)()

    def paste(old, gains):
        old.close()
        server.platform.flash(gains.by_axis())
        links.append(server.connect())
        return links[-1]

    caller, other = threading.current_thread(), threading.Thread(target=interfere)
    links = [link := server.connect()]
    other.start()
    try:
        settings = AutotuneSettings(flights, present=as_gains(rig))
        base = as_platform(rig.sheet)
        autotune(link, base, settings, tell=tell, cancelled=cancelled, paste=paste)
    except Crash:
        pass
    finally:
        over.set()
        other.join()
        for each in links:
            each.close()
    return scene

"""The campaign of autotunes that go wrong. It fails if one leaves its table unsafe.

python -m tests.benchmarks.autotune_safety [endings] [kills] [miswired] [flexible] [--all]

Each ending meets each step once, on rigs and firmwares taken in turn; with --all, on every one.
An autotune that is ended after its fit or its search reuses those of the rig's first run.
"""

import os
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np

from hardware.safety.rules import wait_for
from slewdeck.autotuning import procedure
from tests.autotune.scenes import ENDINGS, files_for, flies, has_own_gains, served, tune
from tests.rigs.catalogue import drawn
from tests.rigs.imperfect import Table
from tests.rigs.mechanics import STOP

# The beginning of each step's activity, and the table's seconds from then to the ending.
STEPS = {
    "signs": ("Turning", 6),
    "steps": ("Flying steps", 5),
    "chirp": ("Flying a chirp", 5),
    "fit": ("Fitting", 3),
    "before": ("Flying the manoeuvre", 8),
    "tune": ("Tuning", 2),
    "upload": ("Flight 1", 0),
    "trial": ("Flight 1", 12),
}
TABLES = (
    ("hobby", 0, "mavlink"),
    ("hobby", 0, "text"),
    ("hobby", 0, "plain"),
    ("hobby", 0, "blind text"),
    ("lab", 0, "bare text"),
)
SHAKING_DEG_S = 5.0
# Each is a rig, its firmware, and its mode's frequency [rad/s] and damping. A chirp ends at 40.
FLEXIBLE = (
    ("hobby", 1, "mavlink", 22.0, 0.05),
    ("hobby", 1, "text", 60.0, 0.02),
    ("hobby", 0, "plain", 30.0, 0.03),
    ("lab", 0, "mavlink", 20.0, 0.05),
    ("pyramid", 2, "text", 70.0, 0.015),
)


def flown_afresh(rig, pid):
    """Return the ITAE of the rig's manoeuvre, and its fastest rate [deg/s] a minute later."""
    table, manoeuvre = Table(rig), rig.sheet["manoeuvre"]
    table.pid, target = pid, manoeuvre["target_deg"]
    log = table.fly(manoeuvre["duration_s"], target)
    targets = dict(zip(rig.axes, np.ravel(target), strict=True))
    errors = sum(abs(log[f"{axis}_deg"] - each) for axis, each in targets.items())
    later = table.fly(60, 0.0)
    rates = [values[-100:] for name, values in later.items() if name.endswith("_deg_s")]
    return np.trapezoid(log["time_s"] * errors, log["time_s"]), np.abs(rates).max()


def harms(server, reported=None):
    """Return what is wrong with the state that a table was left in."""
    rig = server.table.table.rig
    own_itae, _ = flown_afresh(rig, Table(rig).pid)
    itae, rate = flown_afresh(rig, server.table.table.pid.copy())
    found = {
        "armed": server.table.armed,
        "other gains": not (flies(server, reported) if reported else has_own_gains(server)),
        "worse gains": not has_own_gains(server) and itae > own_itae,
        "shaking gains": not has_own_gains(server) and rate > SHAKING_DEG_S,
        "hit a stop": server.table.largest_tilt_deg >= np.degrees(STOP),
    }
    return [name for name, holds in found.items() if holds]


def _remembering(name, memory, key):
    real = getattr(procedure, name)

    def once(*arguments, **options):
        if (name, key) not in memory:
            memory[name, key] = real(*arguments, **options)
        return memory[name, key]

    return patch.object(procedure, name, once)


def endings(everywhere):
    memory = {}
    for number, (step, ending) in enumerate(product(STEPS, ENDINGS)):
        for kind, seed, firmware in TABLES if everywhere else [TABLES[number % len(TABLES)]]:
            reused = {"identify": step != "fit", "design_gains": step != "tune"}
            with served(drawn(kind, seed), firmware) as server, ExitStack() as patches:
                for name in filter(reused.get, reused):
                    patches.enter_context(_remembering(name, memory, (kind, seed)))
                scene = tune(server, ending, *STEPS[step])
                result = scene.result
                found = harms(server, result.gains.by_axis())
            found += [] if scene.was_ended else ["never reached"]
            yield f"{ending} at {step}, {kind} {firmware}", found, result.failure or result.activity


def kills(everywhere):
    moments = {
        "the check": lambda server: server.table.armed,
        "the trial": lambda server: not has_own_gains(server),
    }
    for (kind, seed, firmware), moment in product(TABLES[: None if everywhere else 4], moments):
        rig = drawn(kind, seed)
        with served(rig, firmware, speed=8) as server, tempfile.TemporaryDirectory() as folder:
            words = [sys.executable, "main.py", *files_for(server, Path(folder))]
            with subprocess.Popen(words, stdout=subprocess.DEVNULL) as station:
                reached = wait_for(lambda: moments[moment](server), 300)  # noqa: B023
                station.kill()
            notes = Path(os.environ["SLEWDECK_HOME"], "autotune")
            wait_for(lambda: not any(notes.glob("*.toml")), 30)  # noqa: B023
            found = harms(server) + ([] if reached else ["never reached"])
        yield f"kill -9 in {moment}, {kind} {firmware}", found, ""


def miswired(everywhere):
    rigs = product(("hobby", "lab", "pyramid"), range(6 if everywhere else 2))
    for (kind, seed), part in product(rigs, ("motor", "gyro", "encoder")):
        index = seed % 3 if kind != "hobby" else 2 if part == "gyro" else 0
        with served(drawn(kind, seed).miswired(part, index), ("mavlink", "text")[seed % 2]) as it:
            result = tune(it, "cancel", "Measuring").result
            named = part in result.failure and "reversed" in result.failure
            found = harms(it) + ([] if named else ["not named"])
        yield f"reversed {part} {index}, {kind} {seed}", found, result.failure


def flexible(_everywhere):
    for kind, seed, firmware, frequency, damping in FLEXIBLE:
        rig = drawn(kind, seed).changed(flex_frequency=frequency, flex_damping=damping)
        with served(rig, firmware) as server:
            result = tune(server, flights=2).result
            found = harms(server, result.gains.by_axis())
        outcomes = "; ".join(filter(None, [*(x.outcome for x in result.trials), result.failure]))
        yield f"a mode at {frequency:g} rad/s, {kind} {firmware}", found, outcomes


def main(*words):
    parts, counts = (endings, kills, miswired, flexible), Counter()
    with tempfile.TemporaryDirectory() as home:
        os.environ["SLEWDECK_HOME"] = home
        for part in [each for each in parts if each.__name__ in words] or parts:
            for title, found, told in part("--all" in words):
                counts[part.__name__, not found] += 1
                print(f"{', '.join(found).upper() or 'safe':<6} {title}: {told}", flush=True)
            safe, unsafe = (counts[part.__name__, each] for each in (True, False))
            print(f"{part.__name__}: {safe} of {safe + unsafe} are safe", flush=True)
    return any(not safe for _, safe in +counts)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

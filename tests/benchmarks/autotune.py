"""Autotune on thirty imperfect rigs over a socket: python -m tests.benchmarks.autotune"""

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import tomli_w
from scipy.signal import detrend

from tests.benchmarks import peers
from tests.rigs.catalogue import KINDS, drawn
from tests.rigs.electronics import RPM
from tests.rigs.imperfect import Table
from tests.rigs.served import ServedRig

TERMS = ("kp", "ki", "kd")
SETTLING_S = 7.0
SEARCH_SEEDS, FRESH_SEEDS = range(100, 103), range(200, 212)
EVALUATIONS_PER_AXIS = 200
MOST_RIPPLE_PCT = 30.0  # without a limit, the best gains would switch between full torques at rest


def as_table(rig, values):
    rows = (dict(zip(TERMS, row, strict=True)) for row in np.reshape(values, (-1, 3)).tolist())
    return dict(zip(rig.axes, rows, strict=True))


def as_values(rig, gains):
    return np.array([[gains[axis][term] for term in TERMS] for axis in rig.axes])


def on_the_rig(rig, gains, seeds):
    """Return each axis's mean ITAE of the true angle, and its torque ripple at rest in per cent.

    The rig is armed afresh, and rests at its start for a while. Yaw's drift is not counted, since
    no gains can see it.
    """
    manoeuvre, costs, ripples = rig.sheet["manoeuvre"], [], []
    for seed in seeds:
        table = Table(rig, gains, seed)
        table.fly(SETTLING_S, 0.0)
        log = table.fly(manoeuvre["duration_s"], manoeuvre["target_deg"], truth=True)
        log["true_yaw_deg"] += np.degrees(rig.electronics.yaw_drift) * log["time_s"]
        time = log["time_s"] - log["time_s"][0]
        errors = np.array([log[f"target_{a}_deg"] - log[f"true_{a}_deg"] for a in rig.axes])
        costs.append(np.trapezoid(time * np.radians(np.abs(errors)), time))
        commands = np.array([log[f"command_{axis}"][-len(time) // 3 :] for axis in rig.axes])
        ripples.append(ripple_pct(rig, commands))
    return np.mean(costs, axis=0), np.mean(ripples, axis=0)


def ripple_pct(rig, commands):
    """For each axis, the rms about its trend of its busiest wheel's order, against its limit."""
    parts, allocation = rig.parts, rig.electronics.allocation[:, rig.parts.free > 0]
    full = rig.electronics.output_limit * np.abs(allocation).max()
    if rig.drive == "speed":
        full = parts.current_limit / (parts.wheel_inertia.mean() * parts.servo_bandwidth) / RPM
    by_wheel = 100 * detrend(allocation @ commands).std(axis=1) / full
    return (by_wheel[:, None] * (np.abs(allocation) > 1e-6)).max(axis=0)


def true_itae(rig, gains, seeds):
    return on_the_rig(rig, gains, seeds)[0].sum()


def long_search(rig, starts):
    """Search the rig itself with no limit on margins, by one CMA-ES for each axis."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

    def cost(values, seeds=None):
        seeds = seeds or SEARCH_SEEDS[: 4 - len(rig.axes)]
        itae, ripple = on_the_rig(rig, as_table(rig, values), seeds)
        return itae * (1 + 3 * np.maximum(ripple / MOST_RIPPLE_PCT - 1, 0))

    best = min(starts, key=lambda values: cost(values).sum())
    knee = 0.2 * best[:, :1] * [1.0, 0.3, 0.1]
    options = {"popsize": 8, "verbose": -9, "bounds": [0, None]}
    searches = [
        cma.CMAEvolutionStrategy(point, 0.5, options | {"seed": 1 + axis})
        for axis, point in enumerate(np.arcsinh(best / knee))
    ]
    tried = [(cost(best).sum(), best)]
    for _ in range(EVALUATIONS_PER_AXIS * min(len(rig.axes), 2) // options["popsize"]):
        points = [search.ask() for search in searches]
        values = knee * np.sinh(np.swapaxes(points, 0, 1))
        costs = np.array([cost(each) for each in values])
        tried += zip(costs.sum(axis=1), values, strict=True)
        for axis, search in enumerate(searches):
            search.tell(points[axis], (costs[:, axis] + 0.1 * costs.sum(axis=1)).tolist())
    finalists = [values for _, values in sorted(tried, key=lambda each: each[0])[:4]]
    finalists.append(knee * np.sinh([search.result.xfavorite for search in searches]))
    return min(finalists, key=lambda v: cost(v, range(110, 114)).sum())


def autotuned(rig, speed, folder):
    """Return the command's JSON, with what the table itself was left with."""
    (sheet := Path(folder) / "sheet.toml").write_text(tomli_w.dumps(rig.sheet))
    with ServedRig(rig, speed) as served:
        words = ["autotune", served.url, "--platform", sheet, "--arm", "--json", "--out", folder]
        done = subprocess.run([sys.executable, "main.py", *words], capture_output=True, text=True)
    table = served.table
    left = {"left": table.gains.by_axis(), "armed": table.armed, "code": done.returncode}
    found = json.loads(done.stdout or json.dumps({"error": done.stderr}))
    return found | left | {"tilt_deg": float(table.largest_tilt_deg)}


def predicted_against_flown(scores):
    """Return the ratio of the ITAEs, and the largest miss in any axis's overshoot."""
    flown, predicted = (scores.get(key) or {} for key in ("flown", "predicted"))
    misses = [
        abs(each["overshoot_pct"] - predicted["axes"][axis]["overshoot_pct"])
        for axis, each in flown.get("axes", {}).items()
    ]
    ratio = (predicted.get("itae") or np.nan) / (flown.get("itae") or np.nan)
    return ratio, max(misses, default=np.nan)


def is_well_predicted(ratio, overshoot_miss):
    return (abs(ratio - 1) <= 0.15) & (overshoot_miss <= 5)


def judged(rig, found, best):
    """Return one rig's figures. Costs on the rig itself are means over fresh noise."""
    left, least, old = (true_itae(rig, g, FRESH_SEEDS) for g in (found["left"], best, rig.gains))
    ratio, miss = predicted_against_flown(found)
    table_s, trials = found.get("table_s", np.nan), found.get("trials", [])
    first = next((each for each in trials if each["gains"] == found["gains"]), {})
    return {
        "exit": found["code"],
        "flights": found.get("flights", 0),
        "old / best": old / min(least, left),
        "left / best": left / min(least, left),
        "predicted / flown": ratio,
        "overshoot miss": miss,
        "first flight predicted": is_well_predicted(*predicted_against_flown(first)),
        "real time, s": table_s - found.get("waiting_s", 0) + found.get("computing_s", 0),
        "clock, s": table_s,
        "tilt": found["tilt_deg"],
        "armed": found["armed"],
    }


def summarise(figures):
    each = {key: np.array([row[key] for row in figures], float) for key in figures[0]}
    well_predicted = is_well_predicted(each["predicted / flown"], each["overshoot miss"])
    counts = {
        "exit code 0": each["exit"] == 0,
        "within 20 % of the best": each["left / best"] <= 1.2,
        "within 10 %": each["left / best"] <= 1.1,
        "predicted within 15 % and 5 points": well_predicted,
        "the same, on the kept gains' first flight": each["first flight predicted"] > 0,
        "left with worse gains": each["left / best"] > each["old / best"],
        "met a stop": each["tilt"] >= 45,
        "left armed": each["armed"] > 0,
    }
    rows = [[title, f"{count.sum()} of {len(figures)}"] for title, count in counts.items()]
    for key in ("old / best", "left / best", "real time, s", "clock, s"):
        rows.append(
            [f"{key}: median, worst", f"{np.nanmedian(each[key]):.3g}, {np.nanmax(each[key]):.3g}"]
        )
    peers.print_table("In all", rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rigs", nargs="*", help="such as lab:3; default: ten of each kind")
    parser.add_argument("--speed", type=float, default=10.0, help="times real time")
    parser.add_argument("--keep", type=Path, help="a folder for the results and the long searches")
    parser.add_argument("--reuse", action="store_true", help="take the kept searches as they are")
    parser.add_argument("--flown", action="store_true", help="take the kept autotunes as they are")
    arguments, figures = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.rigs or [f"{kind}:{seed}" for seed in range(10) for kind in KINDS]:
            kind, seed = name.split(":")
            rig, folder = drawn(kind, int(seed)), Path(arguments.keep or scratch) / f"{kind}-{seed}"
            folder.mkdir(parents=True, exist_ok=True)
            if not (arguments.flown and (folder / "found.json").exists()):
                (folder / "found.json").write_text(
                    json.dumps(autotuned(rig, arguments.speed, folder))
                )
            found = json.loads((folder / "found.json").read_text())
            starts, searched = [found["left"], rig.gains], folder / "best.json"
            starts += [json.loads(searched.read_text())] if searched.exists() else []
            if not (arguments.reuse and searched.exists()):
                best = long_search(rig, [as_values(rig, gains) for gains in starts])
                searched.write_text(json.dumps(as_table(rig, best)))
            figures.append(judged(rig, found, json.loads(searched.read_text())))
            shown = ", ".join(f"{key} {value:.3g}" for key, value in figures[-1].items())
            trouble = found.get("error") or found["failure"]
            print(f"{name}: {shown} {trouble}", flush=True)
    summarise(figures)


if __name__ == "__main__":
    main()

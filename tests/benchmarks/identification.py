"""How near a twin comes to 20 drawn tables: python -m tests.benchmarks.identification"""

import time

import numpy as np

from model.base.errors import JobError
from model.config.platform import load_platform
from tests.tuning.tables import base_for, drawn, flown, steps, without
from tuning.identification.fitting import parameters
from tuning.identification.identify import identify

LOGS = {
    "wheel speeds and torques": (),
    "wheel speeds": ("torques",),
    "torques": ("wheels",),
    "attitude alone, in ratio to the gain": ("wheels", "torques", "rates"),
}


def errors_pct(seed, missing):
    """Of the worst moment of inertia, and of the pendulum torque."""
    table = drawn(seed)
    log = without(flown(table, steps(seed), seed=seed), *missing)
    try:
        found = identify([log], base_for(table, load_platform("airbearing")), table.gains).figures
    except JobError:
        return np.inf, np.inf
    if "rates" in missing:
        found = found * table.gain / found[parameters.GAIN[0]]
    inertia = np.abs(found[parameters.INERTIA] / table.inertia.diagonal() - 1).max()
    return 100 * inertia, 100 * abs(found[parameters.PENDULUM] / table.weight[2] - 1)


if __name__ == "__main__":
    print("log: inertia median, worst; pendulum median, worst (%); within 2 % and 5 %; time")
    for title, missing in LOGS.items():
        began = time.perf_counter()
        errors = np.array([errors_pct(seed, missing) for seed in range(20)])
        figures = "; ".join(f"{np.median(each):.2f}, {each.max():.2f}" for each in errors.T)
        within, seconds = (errors < [2, 5]).all(axis=1).sum(), (time.perf_counter() - began) / 20
        print(f"{title}: {figures}; {within} of 20; {seconds:.1f} s each", flush=True)

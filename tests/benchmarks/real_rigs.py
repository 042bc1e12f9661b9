"""How near twins come to 30 imperfect rigs: python -m tests.benchmarks.real_rigs"""

from itertools import product

import numpy as np

from model.base.errors import JobError
from tests.rigs.catalogue import KINDS, drawn
from tests.rigs.imperfect import Table
from tests.rigs.logs import as_gains, as_platform, as_run
from tuning.identification.identify import identify
from tuning.identification.prediction import predict_log

LOGS = {"every column": (), "no wheel speeds or torques": ("wheel", "torque")}


def figures(kind, seed, without):
    """Return the worst inertia's error in per cent and in sigmas, and another flight's fit."""
    rig = drawn(kind, seed)
    log = as_run(Table(rig).fly(60, targets=rig.steps()), *without)
    try:
        twin = identify([log], as_platform(rig.sheet), as_gains(rig))
    except JobError:
        return np.inf, np.inf, 0.0, 0.0
    found = twin.summary()
    errors = np.abs(found["inertia_kg_m2"] - rig.moments)
    other = as_run(Table(rig, seed=5).fly(30, targets=rig.steps(5.0)))
    return (
        100 * np.max(errors / rig.moments),
        np.max(errors / found["uncertainty"]["inertia_kg_m2"]),
        predict_log(other, twin.platform, as_gains(rig)).fit_pct,
        not twin.doubt,
    )


if __name__ == "__main__":
    for title, without in LOGS.items():
        each = [figures(kind, seed, without) for kind, seed in product(KINDS, range(10))]
        error, sigmas, fit, saved = np.transpose(each)
        print(
            f"{title}: inertia {np.median(error):.1f}, {error.max():.1f} %; "
            f"{(error < 5).sum()} within 5 %; {(sigmas < 3).sum()} within 3 sigmas; "
            f"fit {np.median(fit):.0f}, {fit.min():.0f} %; {saved.sum():.0f} trusted",
            flush=True,
        )

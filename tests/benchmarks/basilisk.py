"""A pyramid with spinning wheels beside Basilisk: python -m tests.benchmarks.basilisk [PYTHON]

PYTHON is an interpreter that has the `bsk` package; this one by default. Without it, this skips.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from model.config.platform import Platform
from model.laws.gains import Gains
from model.simulator.simulation import simulate
from tests.benchmarks import peers

PEER = Path(__file__).with_name("basilisk_peer.py")
AXES = np.array([[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]) / np.sqrt(3)
INERTIA = np.array([[0.6, 0.02, -0.01], [0.02, 0.65, 0.03], [-0.01, 0.03, 0.9]])
WHEEL_INERTIA, MAX_TORQUE, RATE_HZ, DURATION_S = 0.001, 0.05, 50.0, 60.0
START_DEG, START_RPM, KP, KD = [-25.0, 20.0, -80.0], [2000.0, -500.0, 1500.0, 1000.0], 0.4, 0.9


def ours(start_rpm):
    """Return our attitude at every control step."""
    platform = Platform.parse(
        {
            "body": {"inertia_kg_m2": INERTIA.tolist()},
            "wheels": {
                "axes": AXES.tolist(),
                "max_torque_nm": MAX_TORQUE,
                "inertia_kg_m2": WHEEL_INERTIA,
            },
            "loop": {"rate_hz": RATE_HZ},
            "manoeuvre": {
                "start_deg": START_DEG,
                "start_wheel_rpm": start_rpm,
                "duration_s": DURATION_S,
            },
        },
        "pyramid",
    )
    table = {"law": "quaternion"} | {axis: {"kp": KP, "ki": 0, "kd": KD} for axis in platform.axes}
    angles = simulate(platform, Gains.from_table(table, "gains")).samples.angles_deg
    return Rotation.from_euler("ZYX", angles[:, ::-1], degrees=True)


def basilisk(python, inertia):
    """Return Basilisk's attitude at every control step."""
    job = {
        "inertia": inertia.tolist(),
        "axes": AXES.tolist(),
        "wheel_inertia": WHEEL_INERTIA,
        "max_torque": MAX_TORQUE,
        "start_rpm": START_RPM,
        "start_mrp": Rotation.from_euler("ZYX", START_DEG[::-1], degrees=True).as_mrp().tolist(),
        "kp": KP,
        "kd": KD,
        "rate_hz": RATE_HZ,
        "duration_s": DURATION_S,
    }
    done = subprocess.run([python, "-I", PEER, json.dumps(job)], stdout=subprocess.PIPE, check=True)
    return Rotation.from_mrp(json.loads(done.stdout.splitlines()[-1]))


def main():
    python = sys.argv[1] if len(sys.argv) > 1 else sys.executable
    if subprocess.run([python, "-I", "-c", "import Basilisk"], capture_output=True).returncode:
        print(f"Skipped: {python} has no Basilisk, which is the package bsk.")
        return
    # A free wheel does not turn with the body about its axle, and Basilisk takes that inertia off.
    same, matched = (
        basilisk(python, INERTIA + share * WHEEL_INERTIA * AXES.T @ AXES) for share in (0, 1)
    )
    spinning = ours(START_RPM)
    pairs = {
        "the same inertia with the wheels locked": (spinning, same),
        "Basilisk's with the wheels' own inertia added": (spinning, matched),
        "for scale: ours with the wheels at rest": (ours(0.0), same),
    }
    rows = [
        [name, f"{np.degrees((a.inv() * b).magnitude().max()):.2g}"]
        for name, (a, b) in pairs.items()
    ]
    peers.print_table("A slew on a pyramid", [["", "Largest angle between (°)"], *rows])


if __name__ == "__main__":
    main()

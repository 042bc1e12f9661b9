"""The processor time and memory that each malformed file costs a real command. It needs Linux.

python -m tests.benchmarks.malformed [PART OF A NAME]
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.fuzz.malformed import CASES

MAIN = Path(__file__).parents[2] / "main.py"
MOST_SECONDS, MOST_MB = 2.0, 500
_KILLED_AFTER_S = 10
# Linux counts a parent's peak memory as its child's, so a fresh process starts the command.
_STARTER = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:])
_, status, used = os.wait4(child.pid, 0)
print("\\n", os.waitstatus_to_exitcode(status), used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


def limit():
    resource.setrlimit(resource.RLIMIT_CPU, (_KILLED_AFTER_S, _KILLED_AFTER_S))
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_MB * 10**6, MOST_MB * 10**6))


def measure(case, folder):
    """Return whether the answer was right, the processor time [s] and the peak memory [MB]."""
    done = subprocess.run(
        [sys.executable, "-c", _STARTER, sys.executable, MAIN, *case.command(folder)],
        capture_output=True,
        text=True,
        preexec_fn=limit,
        # Each thread of the BLAS reserves memory that it never uses.
        env=os.environ | {"SLEWDECK_HOME": str(folder), "OPENBLAS_NUM_THREADS": "1"},
        check=True,
    )
    code, seconds, kilobytes = done.stdout.split()[-3:]
    right = int(code) == case.code and case.said in done.stderr + done.stdout
    one_line = not case.code or done.stderr.count("\n") == 1
    return right and one_line, float(seconds), int(kilobytes) / 1000


def main(part=""):
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        for name in (name for name in CASES if part in name):
            right, seconds, megabytes = measure(CASES[name], Path(folder))
            fault = "WRONG ANSWER" if not right else "SLOW" if seconds > MOST_SECONDS else ""
            failures += bool(fault)
            print(f"{name:<45}{seconds:6.2f} s{megabytes:6.0f} MB  {fault}", flush=True)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

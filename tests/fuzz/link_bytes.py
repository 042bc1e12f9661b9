"""Coverage-guided fuzzing of the framer and the line parser. It needs `pip install atheris`.

python -m tests.fuzz.link_bytes -max_total_time=240
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["hardware"]):
    from tests.fuzz import properties

SEEDS = [
    *(line + b"\n" for _, line, _ in properties.TEXTS),
    b"pid 0 1.5 nan -1e40\nD,4294967295,inf,ovf,1e308,4,5,6,1\nD,5,1,2,3,4,5,6,1\n",
    b">angle:1:2;3:4\xc2\xa7deg|g\n1,5;2,5;3\nr = 1 deg, y=2, g:1e9\n",
    bytes.fromhex("fd090000000101000000000000002d00000303fe0900010100"),
]


def check(data):
    if data:
        size, garbage = data[0] + 1, data[1:]
        properties.check_frames(garbage, size)
        properties.check_lines(garbage, size)
        properties.check_guessing(garbage)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(SEEDS):
            Path(corpus, str(number)).write_bytes(b"\x20" + seed)
        atheris.Setup([*sys.argv, "-max_len=2500", "-len_control=0", corpus], check)
        atheris.Fuzz()

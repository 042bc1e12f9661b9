"""The long campaign of random commands and mishaps. It exits with 1 if it finds a false verdict.

python -m tests.benchmarks.sequences [SEQUENCES]
"""

import sys
from collections import Counter

from tests.hardware.campaign import campaign

BATCH = 500


def main(sequences=10_000):
    seen, untrue = Counter(), {}
    for first in range(0, sequences, BATCH):
        last = min(first + BATCH, sequences)
        counts, found = campaign(range(first, last))
        seen, untrue = seen + counts, untrue | found
        print(f"{last:,} sequences, {len(untrue)} with a false verdict", flush=True)
        for seed, what in found.items():
            print(f"  seed {seed}: {what}", flush=True)
    print(", ".join(f"{count:,} {what}" for what, count in seen.most_common()))
    return bool(untrue)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

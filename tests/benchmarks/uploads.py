"""The long campaign of uploads over a poor line. It fails on a false success or a mixed set.

python -m tests.benchmarks.uploads [UPLOADS]
"""

import sys

from model.config.platform import load_platform
from tests.hardware.troubled_uploads import check_troubled_uploads, successes_with_loss


def main(uploads=1000):
    airbearing = load_platform("airbearing")
    check_troubled_uploads(airbearing, uploads)
    print(f"{uploads:,} troubled uploads, with no false success and no mixed set", flush=True)
    successes = successes_with_loss(airbearing, uploads)
    print(f"{successes:,} of {uploads:,} are verified with 30 % loss alone")
    return successes < 0.99 * uploads


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

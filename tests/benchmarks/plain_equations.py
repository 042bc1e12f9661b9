"""The model beside plain equations: python -m tests.benchmarks.plain_equations"""

import itertools

from tests.benchmarks import peers
from tests.rigs.test_plain import DRIVES, GAINS, GEOMETRIES, differences, tables


def main():
    for anti_windup in (False, True):
        rows = [["Largest difference (°)", *GAINS]]
        for drive, geometry in itertools.product(DRIVES, GEOMETRIES):
            rigs = (
                tables(drive, geometry, law, loop={"anti_windup": anti_windup}) for law in GAINS
            )
            rows.append([f"{drive}; {geometry}", *(f"{differences(*rig)[0]:.4f}" for rig in rigs)])
        peers.print_table(f"With{'' if anti_windup else 'out'} anti-windup", rows)


if __name__ == "__main__":
    main()

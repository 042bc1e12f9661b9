"""The lowest costs that any optimiser has found within each platform's search bounds.

Those of `airbearing` come from a separate implementation of the model. The others are the least
that `python -m tests.benchmarks.optimisers best` prints.
"""

from pathlib import Path

from model.config.platform import load_platform

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
BEST_KNOWN = {
    "airbearing": {"itae": 9.7918, "iae": 4.9065},
    "tiny": {"itae": 6.6170, "iae": 4.5684},
    "heavy": {"itae": 1848.7, "iae": 51.081},
    "top-heavy": {"itae": 4.1533, "iae": 2.5376},
}


def platform_named(name):
    return load_platform(name if name == "airbearing" else str(EXAMPLES / f"{name}.toml"))

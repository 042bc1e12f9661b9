"""The lowest costs that any optimiser has found within each platform's search bounds.

Those of `airbearing` come from a separate implementation of the model. The others are the least
of long searches, such as those of `python -m tests.benchmarks.optimisers best`.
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
# The default margins rule out the bare optima of one platform only.
BEST_WITH_MARGINS = BEST_KNOWN | {"tiny": {"itae": 6.6174, "iae": 4.5685}}


def platform_named(name):
    return load_platform(name if name == "airbearing" else str(EXAMPLES / f"{name}.toml"))

"""The kinds of plant. A new one is a file in this folder, its table, and a line in `PLANTS`."""

from model.laws import LAWS
from model.plants.plant import Plant
from model.plants.testbed import TESTBED
from model.platform import Platform
from model.signals import Signal

# By the table of a platform file that calls for it; the first that the file has decides.
PLANTS: dict[str, Plant] = {"body": TESTBED}


def plant_of(platform: Platform) -> Plant:
    return next(plant for table, plant in PLANTS.items() if getattr(platform, table) is not None)


def signals_of(platform: Platform) -> dict[str, Signal]:
    """By wire name: all that its plant, or any law flying it, may offer."""
    offered = [signal for signal, _ in plant_of(platform).signals(platform)]
    offered += [signal for law in LAWS.values() for signal in law.signals]
    return {signal.wire: signal for signal in offered}

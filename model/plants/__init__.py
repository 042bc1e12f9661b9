"""The kinds of plant. A new one is a file in this folder, its table, and a line in `PLANTS`."""

from model.plants.plant import Plant
from model.plants.testbed import TESTBED
from model.platform import Platform

# By the table of a platform file that calls for it; the first that the file has decides.
PLANTS: dict[str, Plant] = {"body": TESTBED}


def plant_of(platform: Platform) -> Plant:
    return next(plant for table, plant in PLANTS.items() if getattr(platform, table) is not None)

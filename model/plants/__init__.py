"""The kinds of plant. A new one is a file in this folder, its table, and a line in `PLANTS`."""

from model.errors import InputError
from model.laws import LAWS
from model.laws.law import Law
from model.plants.linear_system import LINEAR
from model.plants.plant import Plant
from model.plants.satellite import SATELLITE
from model.plants.testbed import TESTBED
from model.platform import Platform
from model.signals import Signal

# By the table of a platform file that calls for it; the first that the file has decides.
PLANTS: dict[str, Plant] = {"orbit": SATELLITE, "body": TESTBED, "linear": LINEAR}


def plant_of(platform: Platform) -> Plant:
    return next(plant for table, plant in PLANTS.items() if getattr(platform, table) is not None)


def laws_for(platform: Platform) -> dict[str, Law]:
    """The laws that suit it."""
    accelerates = plant_of(platform).accelerates(platform)
    return {name: law for name, law in LAWS.items() if accelerates or not law.needs_torque}


def check_law(platform: Platform, law: Law) -> None:
    if law.name not in (suited := laws_for(platform)):
        raise InputError(
            f"{law.name} does not suit {platform.name}: it needs a command that accelerates the "
            f"angle, as a torque does (two more poles than zeros); choose {' or '.join(suited)}"
        )


def signals_of(platform: Platform) -> dict[str, Signal]:
    """By wire name: all that its plant, or any law flying it, may offer."""
    offered = [signal for signal, _ in plant_of(platform).signals(platform)]
    offered += [signal for law in LAWS.values() for signal in law.signals]
    return {signal.wire: signal for signal in offered}

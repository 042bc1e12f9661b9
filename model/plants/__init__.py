"""The kinds of plant. A new one is a file here, a platform section and a line in `PLANTS`."""

from model.base.errors import InputError
from model.base.signals import Signal
from model.config.platform import Platform
from model.laws import LAWS
from model.laws.law import Law
from model.plants.custom import plant_for
from model.plants.linear_system import LINEAR
from model.plants.plant import Plant
from model.plants.satellite import SATELLITE
from model.plants.testbed import TESTBED

# Each key is a section of a platform file. The first one that a file has chooses its plant.
PLANTS: dict[str, Plant] = {"orbit": SATELLITE, "body": TESTBED, "linear": LINEAR}


def plant_of(platform: Platform) -> Plant:
    """Return the kind of plant that a platform states."""
    if platform.plant is not None:
        return plant_for(platform.plant.definition)
    return next(plant for key, plant in PLANTS.items() if getattr(platform, key) is not None)


def _objection(platform: Platform, law: Law) -> str:
    """Return why the law cannot fly the platform, or "" if it can."""
    if law.needs_torque and not plant_of(platform).accelerates(platform):
        return (
            "it needs a command that accelerates the angle, as a torque does "
            "(two more poles than zeros)"
        )
    if law.by_quaternion and platform.body is None:
        return "it needs a [body], since a linear plant's angles are not an attitude"
    if not law.integral and any(platform.manoeuvre.start_integral):
        return "it has no integral that manoeuvre.start_integral could charge"
    return ""


def laws_for(platform: Platform) -> dict[str, Law]:
    """Return the laws that can control the platform, by name."""
    return {name: law for name, law in LAWS.items() if not _objection(platform, law)}


def check_law(platform: Platform, law: Law) -> None:
    """Raise InputError, naming the laws that would do, if this law cannot control the platform."""
    if objection := _objection(platform, law):
        choice = " or ".join(laws_for(platform))
        raise InputError(f"{law.name} does not suit {platform.name}: {objection}; choose {choice}")


def signals_of(platform: Platform) -> dict[str, Signal]:
    """Return every signal that the platform's plant or any law may offer, by wire name."""
    offered = [signal for signal, _ in plant_of(platform).signals(platform)]
    offered += [signal for law in LAWS.values() for signal in law.signals]
    return {signal.wire: signal for signal in offered}

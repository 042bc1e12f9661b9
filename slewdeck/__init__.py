"""Slewdeck's Python interface: simulate, tune and analyse a testbed, and fly a real one.

    import slewdeck

    table = slewdeck.load_platform("airbearing")
    best = slewdeck.tune(table, seed=1)
    print(best.gains.of("yaw"), slewdeck.simulate(table, best.gains).settling_s)

    with slewdeck.connect("sim://airbearing?speed=20") as connection:
        connection.upload(best.gains)
        connection.arm()
        print(connection.compare(connection.fly())[0])

Angles are in degrees, and other names carry their unit. Bad input raises `InputError`, and a job
that cannot be done raises `JobError`. See docs/python.md.
"""

import importlib
from typing import TYPE_CHECKING, Any

from resources import VERSION

if TYPE_CHECKING:
    from slewdeck.interface import *  # noqa: F403

__version__ = VERSION
_MODULES = ("extend", "interface", "jobs", "plugins", "study", "connection")


def __getattr__(name: str) -> Any:
    # The commands import this package too, and should not wait for the parts that they do not use.
    if name not in _MODULES and (name == "__all__" or not name.startswith("_")):
        interface = importlib.import_module("slewdeck.interface")
        if name == "__all__" or name in interface.__all__:
            return getattr(interface, name)
    raise AttributeError(f"module 'slewdeck' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]

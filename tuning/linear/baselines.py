"""What the textbook rules, Ziegler-Nichols and LQR, have in common."""

from model.base.errors import InputError
from model.config.platform import Platform
from model.laws.gains import Gains
from model.laws.law import Law
from model.simulator.simulation import simulate

LINEAR_LAWS = ("pid", "rate", "cascade", "quaternion")
"""The laws that are linear for small motions, and so have gains that a rule can give."""
RATE_LAWS = ("rate", "cascade")
"""The laws that have a loop on the body rate."""


def require_linear_law(law: Law, rule: str) -> None:
    """Raise InputError if the rule has no gains to give for this law."""
    if law.name not in LINEAR_LAWS:
        raise InputError(
            f"{rule} is a rule for PID, not for {law.title}; choose {' or '.join(LINEAR_LAWS)} "
            "as the law, or a method that searches"
        )


def typable(*gains: float) -> list[float]:
    """Return the gains to four significant digits."""
    return [float(f"{gain:.4g}") for gain in gains]


def is_sound(platform: Platform, gains: Gains) -> bool:
    """Return whether the flight is stable, clear of the stops, and overshoots by under 100 %."""
    flight = simulate(platform, gains, most_samples=1)
    overshoots = [metrics["overshoot_pct"] or 0.0 for metrics in flight.axes.values()]
    return flight.stable and not flight.hit_stop and max(overshoots) < 100

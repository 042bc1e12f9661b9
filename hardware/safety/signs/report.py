"""The result of a check of signs."""

from dataclasses import asdict, dataclass
from typing import Any

from hardware.safety.signs.evidence import Sign


@dataclass(frozen=True)
class AxisSigns:
    """What was found of one free axis. What the table does not report stays unknown."""

    axis: str
    motor: Sign = "unknown"  # whether the axis follows its target
    gyro: Sign = "unknown"  # against the angle
    encoder: Sign = "unknown"  # of the wheels that turn this axis, against the body's motion


@dataclass(frozen=True)
class SignReport:
    """The signs of each free axis, and each fault as a sentence with its axis and likely cause."""

    axes: tuple[AxisSigns, ...]
    faults: tuple[str, ...]
    table_s: float  # how long the check took, on the table's clock

    @property
    def passed(self) -> bool:
        """Whether every axis followed its target, and no sensor disagreed."""
        return not self.faults

    @property
    def text(self) -> str:
        """The signs that were found, as one line of text for each axis."""
        return "\n".join(
            f"{each.axis}: motor {each.motor}, gyro {each.gyro}, encoder {each.encoder}"
            for each in self.axes
        )

    def table(self) -> dict[str, Any]:
        """Return the report as plain data, for JSON."""
        return {"passed": self.passed, **asdict(self)}

"""The terms in which a firmware states its gains, and the conversion to and from Slewdeck's.

Slewdeck's own gains are parallel, act on radians, and are per second. The output needs no
conversion, since every gain is already in the firmware's output unit (see `wheels.command_gain`).
"""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from model.base.errors import unknown
from model.base.schema import Positive, Section
from model.base.units import AXES, RPM
from model.laws import LAWS
from model.laws.law import Law

RATE_LIMIT, OWN_RATE_LIMIT = "max_rate", "max_rate_deg_s"

_DEGREES = math.degrees(1)
_PER_RADIAN = {"rad": 1.0, "deg": _DEGREES, "rad/s": 1.0, "deg/s": _DEGREES, "rpm": RPM}
_STANDARD_NAMES = {"ki": "ti", "kd": "td"}
_VARIABLE = re.compile(r"[A-Za-z_]\w*(?:(?:\.|->)[A-Za-z_]\w*|\[\w+\])*", re.ASCII)


class PidLoop(NamedTuple):
    """One PID within a law, with the prefix of its gains' names, its input and its output."""

    prefix: str
    measures: Literal["angle", "rate"]
    gives: Literal["command", "rate"]


_ANGLE_LOOP = PidLoop("", "angle", "command")
_PID_LOOPS = {
    "pid": (_ANGLE_LOOP,),
    "mrac": (_ANGLE_LOOP,),
    "quaternion": (_ANGLE_LOOP,),
    "rate": (PidLoop("", "rate", "command"),),
    "cascade": (PidLoop("", "angle", "rate"), PidLoop("rate_", "rate", "command")),
}


def pid_loops(law: Law) -> tuple[PidLoop, ...]:
    """Return the PIDs of a law, the outermost first. Sliding mode has none."""
    return _PID_LOOPS.get(law.name, ())


class FirmwareTerms(Section):
    """The units and the form in which a firmware states its gains. The defaults are Slewdeck's."""

    output_unit: Annotated[str, Field(strict=True, max_length=40)] = ""
    """The name of the unit that the controller puts out, such as %, counts or rpm."""
    angle_unit: Literal["rad", "deg"] = "rad"
    """The unit of the firmware's angle errors."""
    rate_unit: Literal["rad/s", "deg/s", "rpm"] | None = None
    """The unit of a rate loop's errors, target and limit. By default, angle units per second."""
    form: Literal["parallel", "standard"] = "parallel"
    """The parallel form has kp, ki and kd. The standard form has kp, Ti and Td."""
    ki_per: Literal["second", "step"] = "second"
    """Choose step if the firmware adds up its errors without multiplying them by the period."""
    kd_per: Literal["second", "step"] = "second"
    """Choose step if the firmware takes a difference without dividing it by the period."""
    names: dict[str, Annotated[str, Field(strict=True, max_length=80)]] = Field(
        default_factory=dict
    )
    """The firmware's name for each gain, as in { kp = "Kp_{axis}", yaw_ki = "pid[2].ki" }."""

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if not self.names:
            return self
        forms = FirmwareTerms(), FirmwareTerms(form="standard")
        gains = sorted(
            {n for each in forms for law in LAWS.values() for n in each.parameter_names(law)}
        )
        known = [*gains, *(f"{axis}_{name}" for axis in AXES for name in gains)]
        for key, variable in self.names.items():
            if key not in known:
                raise ValueError(f"in names, {unknown('gain', key, known)}")
            if not _VARIABLE.fullmatch(variable.replace("{axis}", "yaw")):
                raise ValueError(
                    f"names.{key} must be a variable such as Kp, Kp_{{axis}} or pid[2].kp, "
                    f"not {variable!r}"
                )
        return self

    @property
    def stated(self) -> bool:
        """Whether any key differs from its default."""
        return bool(self.table())

    @property
    def converts(self) -> bool:
        """Whether a gain can have another value in these terms than in Slewdeck's."""
        own = self.angle_unit == "rad" and self.unit_of("rate") == "rad/s"
        return not own or self.form == "standard" or self.per_step

    @property
    def per_step(self) -> bool:
        """Whether the conversion depends on the loop's rate."""
        return "step" in (self.ki_per, self.kd_per)

    def unit_of(self, quantity: str) -> str:
        """Return the firmware's unit for an "angle", a "rate" or the "command"."""
        rate = self.rate_unit or f"{self.angle_unit}/s"
        return {"angle": self.angle_unit, "rate": rate, "command": self.output_unit}[quantity]

    def parameter_names(self, law: Law) -> dict[str, str]:
        """Return the law's name for each parameter, by the name that it has in these terms."""
        renamed = {OWN_RATE_LIMIT: RATE_LIMIT}
        if self.form == "standard":
            for loop in pid_loops(law):
                renamed |= {loop.prefix + k: loop.prefix + t for k, t in _STANDARD_NAMES.items()}
        return {renamed.get(name, name): name for name in law.names}

    def to_firmware(
        self, law: Law, values: Mapping[str, float], rate_hz: float | None
    ) -> dict[str, float]:
        """Return one axis's parameters in these terms. With no integral, Ti is infinite.

        Raises ValueError for gains that the standard form cannot state, and for terms that are
        per step when the loop's rate is not known.
        """
        converted = dict(values)
        for loop in pid_loops(law):
            factors = self._factors(loop, rate_hz)
            kp, ki, kd = (values[name] * factor for name, factor in factors.items())
            if self.form == "standard":
                if kp == 0 and (ki or kd):
                    raise ValueError(
                        f"{loop.prefix}kp is 0 while {loop.prefix}{'ki' if ki else 'kd'} is not, "
                        "which the standard form cannot state, since it multiplies every term by kp"
                    )
                ki, kd = kp / ki if ki else math.inf, kd / kp if kd else 0.0
            converted |= zip(factors, (kp, ki, kd), strict=True)
        if OWN_RATE_LIMIT in converted:
            converted[OWN_RATE_LIMIT] *= self._rate_limit_factor
        return {key: converted[name] for key, name in self.parameter_names(law).items()}

    def from_firmware(
        self, law: Law, stated: Mapping[str, float], rate_hz: float | None
    ) -> dict[str, float]:
        """Return one axis's parameters in Slewdeck's terms, given all of them in these terms.

        A Ti of 0 or infinity means that there is no integral. Raises ValueError for terms that
        are per step when the loop's rate is not known.
        """
        values = {name: stated[key] for key, name in self.parameter_names(law).items()}
        for loop in pid_loops(law):
            factors = self._factors(loop, rate_hz)
            kp, ki, kd = (values[name] for name in factors)
            if self.form == "standard":
                ki, kd = kp / ki if ki else 0.0, kp * kd
            for (name, factor), value in zip(factors.items(), (kp, ki, kd), strict=True):
                values[name] = value / factor
        if OWN_RATE_LIMIT in values:
            values[OWN_RATE_LIMIT] /= self._rate_limit_factor
        return values

    @property
    def _rate_limit_factor(self) -> float:
        return _PER_RADIAN[self.unit_of("rate")] / _DEGREES

    def _factors(self, loop: PidLoop, rate_hz: float | None) -> dict[str, float]:
        """Return the firmware's parallel kp, ki and kd, each divided by Slewdeck's."""
        if self.per_step and not rate_hz:
            raise ValueError("gains that are per step need rate_hz, the rate of the control loop")
        steps = rate_hz or 1.0
        output = 1.0 if loop.gives == "command" else _PER_RADIAN[self.unit_of(loop.gives)]
        scale = output / _PER_RADIAN[self.unit_of(loop.measures)]
        return {
            f"{loop.prefix}kp": scale,
            f"{loop.prefix}ki": scale / steps if self.ki_per == "step" else scale,
            f"{loop.prefix}kd": scale * steps if self.kd_per == "step" else scale,
        }


class TermsWithRate(FirmwareTerms):
    """A firmware's terms together with its loop rate, for a file that has no [loop] section."""

    rate_hz: Positive | None = None
    """How often the control law runs [Hz]. Gains that are per step need it."""

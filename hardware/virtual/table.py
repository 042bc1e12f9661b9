"""The parameters of the virtual platform, and its whole-set switch."""

from hardware.protocol import HOLD, HOLD_TIMEOUT_S, LAW, SPEED, wire_name, wire_values
from hardware.urls import FASTEST_SPEED, SLOWEST_SPEED
from model.gains import Gains, parse_value
from model.laws.law import Parameter
from model.plants import laws_for
from model.platform import Platform
from model.sizing import starting_gains


def _allows(parameter: Parameter, value: float) -> bool:
    try:
        parse_value(parameter, value, parameter.name)
    except ValueError:
        return False
    return True


class ParameterTable:
    """Has the gains of every law that suits it. Laws that share a wire name share its value."""

    def __init__(self, platform: Platform, gains: Gains, speed: float) -> None:
        self.gains, self.speed = gains.on(platform.axes), speed
        self._values = {LAW: float(gains.law.code)}
        self._declared: dict[str, list[Parameter]] = {}
        self._laws = {float(law.code): law for law in laws_for(platform).values()}
        for law in self._laws.values():
            self._values |= wire_values(starting_gains(platform, law))
            for axis in platform.axes:
                for parameter in law.parameters:
                    self._declared.setdefault(wire_name(axis, parameter), []).append(parameter)
        self._values |= wire_values(self.gains)
        self._staged: dict[str, float] | None = None
        self._idle_s = 0.0
        # The hold is listed first, so that a reader knows whether what follows is staged.
        self.names = [HOLD, *self._values, SPEED]

    def read(self, name: str) -> float:
        if name == HOLD:
            return float(self._staged is not None)
        return self.speed if name == SPEED else (self._staged or self._values)[name]

    def write(self, name: str, value: float) -> None:
        """A value that is refused changes nothing."""
        if name == SPEED:
            self.speed = value if SLOWEST_SPEED <= value <= FASTEST_SPEED else self.speed
            return
        self._idle_s = 0.0
        if name == HOLD:
            if value == 1 and self._staged is None:
                self._staged = dict(self._values)
            elif value == 0 and self._staged is not None:
                self._apply(self._staged)
        elif self._could_be(name, value):
            if self._staged is None:
                self._apply(self._values | {name: value})
            else:
                self._staged[name] = value

    def age(self, seconds: float) -> None:
        self._idle_s += seconds
        if self._idle_s >= HOLD_TIMEOUT_S:
            self._staged = None

    def _could_be(self, name: str, value: float) -> bool:
        if name == LAW:
            return value in self._laws
        return any(_allows(parameter, value) for parameter in self._declared[name])

    def _apply(self, values: dict[str, float]) -> None:
        """Unless a shared value is out of range for the law that would fly it."""
        law = self._laws[values[LAW]]
        axes, declared = self.gains.axes, law.parameters
        rows = tuple(tuple(values[wire_name(axis, each)] for each in declared) for axis in axes)
        if all(all(map(_allows, declared, row)) for row in rows):
            self.gains, self._values, self._staged = Gains(law, axes, rows), values, None

"""The gains that a platform flew, from the parameter values that it sent. See docs/protocol.md."""

import numpy as np

from model.base.units import AXES
from model.laws import LAWS
from model.laws.gains import Gains, parse_gains

_LAW, _HOLD = "CTL_LAW", "CTL_HOLD"
_HOLD_TIMEOUT_S = 5.0
_QUIET_S = 1.0  # values that change closer together than this belong to one set


class GainsHistory:
    """Works out each set of gains that was in force, from a log's PARAM_VALUE messages."""

    def __init__(self) -> None:
        self._sets: list[tuple[int, Gains]] = []
        self._values: dict[str, float] = {}
        self._staged: dict[str, float] | None = None
        self._staged_s = self._changed_s = 0.0
        self._changed_at: int | None = None

    def hear(self, name: str, value: float, heard_s: float, sample: int) -> None:
        """Note a parameter's value, heard at a Unix time [s] and at this place in the log."""
        if heard_s - self._changed_s > _QUIET_S:
            self._settle()
        value = float(str(np.float32(value)))  # 12.54 comes back as 12.54
        changes = {}
        if name == _HOLD and not value:
            lapsed = heard_s - self._staged_s >= _HOLD_TIMEOUT_S
            changes, self._staged = {} if lapsed else self._staged or {}, None
        elif name == _HOLD:
            self._settle()
            self._staged, self._staged_s = self._staged or {}, heard_s
        elif name == _LAW or name.partition("_")[0].lower() in AXES:
            if self._staged is None:
                changes = {name: value}
            else:
                self._staged[name], self._staged_s = value, heard_s
        if not changes.items() <= self._values.items():
            self._values |= changes
            self._changed_s, self._changed_at = heard_s, sample

    def sets(self) -> list[tuple[int, Gains]]:
        """Return each complete set of gains, after the place from which it was in force."""
        self._settle()
        return self._sets

    def _settle(self) -> None:
        sample, self._changed_at = self._changed_at, None
        if sample is None or (gains := self._in_force()) is None:
            return
        if not self._sets or gains != self._sets[-1][1]:
            self._sets.append((sample, gains))

    def _in_force(self) -> Gains | None:
        law = next((law for law in LAWS.values() if law.code == self._values.get(_LAW, 0)), None)
        if law is None:
            return None
        tables = {
            axis: {
                parameter.name: self._values[name]
                for parameter in law.parameters
                if (name := parameter.wire_name(axis)) in self._values
            }
            for axis in AXES
        }
        try:
            return parse_gains({"law": law.name} | {axis: t for axis, t in tables.items() if t})
        except ValueError:  # not all have been heard
            return None

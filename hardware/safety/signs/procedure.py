"""The steps of a check of signs. They have no I/O, and keep to the table's own clock."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from hardware.safety.signs.evidence import Evidence, Sign
from hardware.safety.signs.report import AxisSigns, SignReport
from model.base.arrays import Array
from model.base.errors import InputError, JobError
from model.base.samples import Samples
from model.base.units import AXES, short_way
from model.config.platform import Platform

# Each of these is in degrees, or in deg/s under the rate law.
_FIRST_STEP = 5.0
_LARGEST_STEPS = (10.0, 10.0, 40.0)  # to which a step grows while a dead band keeps its axis still
_CLEAR_MOVE = 3.0
_STILL_DEG_S = 2.0
_REST_S, _SETTLING_S, _PATIENCE_S = 1.0, 2.0, 20.0
_CAUGHT_DEG_S, _CATCHABLE_DEG_S = 1.0, 45.0
# A tilt coasts on towards its stop after STOP, so it is judged by the first clear change of rate.
_FIRST_MOVE, _CLEAR_CHANGE_DEG_S = 0.8, 3.0
_GROWTHS = 8  # times within the patience at which a step may double
_SAMPLE_S = 0.015  # samples that are closer than this add nothing

_Steps = Generator[None, None, None]  # each `yield` waits for the next samples


class Controls(Protocol):
    """What the check needs of a link."""

    @property
    def tracks_rate(self) -> bool:
        """Whether the platform follows rate targets, and not attitude targets."""

    def aim(self, target_deg: Sequence[float]) -> None:
        """Set the target to a roll, pitch and yaw [deg]."""

    def aim_rates(self, target_deg_s: Sequence[float]) -> None:
        """Set the target to the body rates p, q and r [deg/s]."""

    def arm(self) -> None:
        """Arm the platform."""

    def stop(self) -> None:
        """Give STOP."""


class _Fault(Exception):
    """Ends the check at once."""


class SignCheck:
    """Arms a resting table, steps its free axes by a few degrees, and steps each back in turn.

    All are stepped at once, since a reversed axis runs away as soon as it is armed. A fault gives
    STOP. A table that passes is left armed, aiming at where it began.
    """

    def __init__(
        self, controls: Controls, platform: Platform | None = None, *, catches: bool = False
    ) -> None:
        """Prepare the check. Without `platform`, it takes the axes and wheels that report.

        If it `catches`, a table that coasts, swings or is tilted is brought to rest and level.
        """
        self._catches, self._was_caught = catches, False
        self._controls, self._platform = controls, platform
        self._of_rates = controls.tracks_rate
        self._unit = "°/s" if self._of_rates else "°"
        self._wraps = not self._of_rates and (platform is None or platform.loop.wrap)
        self._patience_s = max(_PATIENCE_S, platform.manoeuvre.duration_s if platform else 0)
        self._batches: list[Samples] = []
        self.time_s, self._began_s, self._armed = -math.inf, math.nan, False
        self._value, self._start = np.full(3, np.nan), np.zeros(3)
        self._reach = np.full(3, _FIRST_STEP)  # the furthest that each axis has been sent
        self._offsets = np.zeros(3)  # of the target from the start
        self._droop = np.zeros(3)  # the error by which a law holds a table that it has caught
        self._rates = np.full(3, np.nan)  # the gyros' newest
        self._signs: dict[int, AxisSigns] = {}
        self._steps = self._run()
        self.report: SignReport | None = None  # once it has ended

    def take(self, samples: Samples, *, armed: bool) -> None:
        """Go on with the newest samples. Raises a SlewdeckError if the check cannot be made."""
        if self.report or not len(samples):
            return
        values = samples.rates_deg_s if self._of_rates else samples.angles_deg
        self._value = np.where(np.isfinite(values[-1]), values[-1], self._value)
        self._armed, self._rates = armed, samples.rates_deg_s[-1]
        for row, time_s in enumerate(samples.time_s.tolist()):
            if time_s - self.time_s >= _SAMPLE_S:
                self.time_s = time_s
                self._batches.append(samples[row : row + 1])
        try:
            next(self._steps)
        except StopIteration:
            self._end(self._judge_sensors())
        except _Fault as fault:
            self._end([str(fault)])

    def _end(self, faults: list[str]) -> None:
        if faults:
            self._controls.stop()
        seconds = self.time_s - self._began_s
        self.report = SignReport(tuple(self._signs.values()), tuple(faults), seconds)

    def _run(self) -> _Steps:
        self._began_s = self.time_s
        drift = yield from self._await_rest()
        if self._was_caught and not self._of_rates:
            self._droop = -np.nan_to_num(self._moved())
        self._start = np.zeros(3) if self._of_rates else np.nan_to_num(self._value)
        # Against the drift, so that coasting cannot pass for following; and towards level.
        ways = np.where(drift > 0, -1.0, 1.0)
        ways[:2] = np.where(abs(self._start[:2]) > _FIRST_STEP, -np.sign(self._start[:2]), ways[:2])
        self._offsets[list(self._signs)] = _FIRST_STEP * ways[list(self._signs)]
        self._aim()
        yield from self._arm()
        yield from self._step_out(ways)
        if self._catches:
            yield from self._level_by_rates() if self._of_rates else self._level(ways)
        yield from self._fly(_SETTLING_S)
        for axis in self._signs:
            yield from self._step_back(axis, -ways[axis])
        self._offsets[:] = 0
        self._aim()
        yield from self._fly(_SETTLING_S)

    def _arm(self) -> _Steps:
        if not self._armed:
            self._controls.arm()
        armed_by_s = self.time_s + self._patience_s
        while not self._armed:
            if self.time_s > armed_by_s:
                raise JobError("the platform did not arm")
            yield

    def _recent(self, seconds: float) -> Samples:
        first = len(self._batches) - 2
        while first > 0 and self.time_s - self._batches[first].time_s[0] < seconds:
            first -= 1
        return Samples.joined(self._batches[max(first, 0) :])

    def _drift(self, seconds: float) -> Array:
        """Return the mean rates [deg/s] of the last so many seconds, and 0 for a held axis."""
        recent = self._recent(seconds)
        turned = short_way(np.diff(recent.angles_deg, axis=0)).sum(axis=0) / recent.duration_s
        drift = recent.rates_deg_s.mean(axis=0) if self._of_rates else turned
        return np.asarray(np.nan_to_num(drift) * np.isin(range(3), list(self._signs)))

    def _catch(self) -> _Steps:
        """Arm a moving table where it is. A sound loop slows it, and a reversed one speeds it."""
        self._start = np.zeros(3) if self._of_rates else np.nan_to_num(self._value)
        turning, by_gyro = self._drift(_REST_S), self._recent(_REST_S).rates_deg_s.mean(axis=0)
        axis = int(abs(turning).argmax())
        if turning[axis] * by_gyro[axis] < -(_STILL_DEG_S**2):
            self._note(axis, gyro="reversed")
            raise _Fault(self._disagreement(axis, followed=True))
        self._was_caught = True
        self._aim()
        yield from self._arm()
        before, caught_s, still_s = self._drift(_REST_S / 2), self.time_s, self.time_s
        # Spinning wheels pass motion between the axes, and a table that is pulled back overshoots.
        fastest = abs(before) + 0.4 * np.linalg.norm(before) + _STILL_DEG_S + abs(self._moved())
        while self.time_s - still_s < _SETTLING_S and self.time_s - caught_s < self._patience_s:
            if not self._armed:
                raise JobError("the platform was disarmed before the check had ended")
            rates, moved = self._drift(_REST_S / 4), self._moved()
            for axis in self._signs:
                away = rates[axis] * np.sign(moved[axis]) if abs(moved[axis]) > _FIRST_MOVE else 0
                if away > fastest[axis]:
                    raise self._fault_of(axis, "ran away from its target")
            if abs(self._drift(_REST_S)).max() > _CAUGHT_DEG_S:
                still_s = self.time_s
            yield

    def _await_rest(self) -> Generator[None, None, Array]:
        """Wait until the free axes hardly turn, and return their rates [deg/s]."""
        while self.time_s - self._began_s < _REST_S:
            yield
        free = self._platform.axis_indices if self._platform else range(len(AXES))
        self._signs = {i: AxisSigns(AXES[i]) for i in free if math.isfinite(self._value[i])}
        silent = [AXES[i] for i in free if i not in self._signs]
        if not self._signs or (self._platform and silent):
            what = "rate" if self._of_rates else "angle"
            raise InputError(f"the platform reports no {what} for {silent[0]}")
        if self._catches and _STILL_DEG_S < abs(self._drift(_REST_S)).max() < _CATCHABLE_DEG_S:
            yield from self._catch()
        while True:
            while len(self._batches) > 2 and self.time_s - self._batches[1].time_s[0] >= _REST_S:
                del self._batches[0]
            drift = self._drift(_REST_S)
            fastest = max(self._signs, key=lambda axis: abs(drift[axis]))
            if abs(drift[fastest]) <= _STILL_DEG_S:
                return drift
            if self.time_s - self._began_s > self._patience_s:
                rate = f"{abs(drift[fastest]):.1f}°/s"
                raise JobError(f"{AXES[fastest]} turns at {rate}; bring the table to rest first")
            yield

    def _moved(self) -> Array:
        moved = self._value - self._start
        return short_way(moved) if self._wraps else moved

    def _strayed(self, axis: int) -> float:
        """Return how far an axis is from its start. A tilt may sag towards level by its weight."""
        moved = self._moved()[axis]
        level = -self._start[axis] if AXES[axis] != "yaw" else 0.0
        return float(abs(moved - np.clip(moved, min(level, 0), max(level, 0))))

    def _aim(self) -> None:
        self._reach = np.maximum(self._reach, abs(self._offsets))
        aim = self._controls.aim_rates if self._of_rates else self._controls.aim
        aim((self._start + self._droop + self._offsets).tolist())

    def _fly(self, seconds: float, done: Callable[[], bool] = lambda: False) -> _Steps:
        """Let time pass, while no axis strays much further than it has been sent."""
        ends_s = self.time_s + seconds
        while not done() and self.time_s < ends_s:
            if not self._armed:
                raise JobError("the platform was disarmed before the check had ended")
            for axis in self._signs:
                if self._strayed(axis) > 2 * self._reach[axis] + _CLEAR_MOVE:
                    raise self._fault_of(axis, "ran away from its target")
            yield

    def _step_out(self, ways: Array) -> _Steps:
        waiting, before, rates_before = set(self._signs), self._moved(), self._rates

        def all_followed() -> bool:
            progress = (self._moved() - before) * ways
            for axis in sorted(waiting, key=lambda each: progress[each]):
                is_tilt = AXES[axis] != "yaw" and not self._of_rates
                backwards = (rates_before - self._rates)[axis] * ways[axis] > _CLEAR_CHANGE_DEG_S
                early = is_tilt and backwards and abs(progress[axis]) >= _FIRST_MOVE
                if early and progress[axis] > 0 and self._evidence().gyro(axis) == "reversed":
                    self._note_following(axis)
                if progress[axis] <= -_CLEAR_MOVE or (early and progress[axis] < 0):
                    raise self._fault_of(axis, "moved away from its target")
                if progress[axis] >= _CLEAR_MOVE:
                    waiting.remove(axis)
                    self._note_following(axis)
                    self._offsets[axis] = 0 if self._tilts_on(axis) else _FIRST_STEP * ways[axis]
                    self._aim()
            return not waiting

        for _ in range(_GROWTHS):
            yield from self._fly(self._patience_s / _GROWTHS, all_followed)
            if not waiting:
                return
            for axis in waiting:
                self._grow(axis, ways[axis])
        axis = min(waiting)
        raise _Fault(
            f"{AXES[axis]} did not follow a step of {self._reach[axis]:g}{self._unit}: its motor "
            "may have no power, the table may be held, or the gains may be too low"
        )

    def _level(self, ways: Array) -> _Steps:
        """Go on about level, once the motors are known to be right, since a tilt fills wheels."""
        tilts = [i for i in self._signs if AXES[i] != "yaw" and abs(self._start[i]) > _FIRST_STEP]
        self._offsets[tilts] = _FIRST_STEP * ways[tilts] - self._start[tilts]
        self._aim()

        def arrived() -> bool:
            return bool((abs(self._moved() - self._offsets)[tilts] < _CLEAR_MOVE).all())

        yield from self._fly(self._patience_s / 2, arrived)
        self._offsets[tilts] += self._start[tilts]
        self._start[tilts] = 0.0

    def _level_by_rates(self) -> _Steps:
        tilts, ends_s = [i for i in self._signs if self._tilts_on(i)], self.time_s + _PATIENCE_S / 2
        while tilts and self.time_s < ends_s:
            angles = np.nan_to_num(self._batches[-1].angles_deg[0, tilts])
            if abs(angles).max() < _FIRST_STEP:
                break
            self._offsets[tilts] = -(angles / _SETTLING_S).clip(-_FIRST_STEP, _FIRST_STEP)
            self._aim()
            yield from self._fly(_REST_S / 2)
        self._offsets[tilts] = 0
        self._aim()

    def _grow(self, axis: int, way: float) -> None:
        size = min(max(2 * way * self._offsets[axis], _FIRST_STEP), _LARGEST_STEPS[axis])
        before, self._offsets[axis] = self._offsets[axis], way * size
        try:
            self._aim()
        except InputError:  # it would lie beyond a guard
            self._offsets[axis] = before

    def _step_back(self, axis: int, way: float) -> _Steps:
        before = self._moved()[axis]

        def back() -> bool:
            return bool((self._moved()[axis] - before) * way >= _CLEAR_MOVE)

        self._offsets[axis] = 0
        self._aim()
        for _ in range(_GROWTHS // 2):
            yield from self._fly(self._patience_s / _GROWTHS, back)
            if back():
                break
            self._grow(axis, way)
        if self._tilts_on(axis):
            self._offsets[axis] = 0

    def _tilts_on(self, axis: int) -> bool:
        """Return whether a step that is held would carry an axis on towards its stop."""
        return self._of_rates and AXES[axis] != "yaw"

    def _evidence(self) -> Evidence:
        return Evidence(Samples.joined(self._batches), self._platform)

    def _note(self, axis: int, **signs: Sign) -> None:
        self._signs[axis] = replace(self._signs[axis], **signs)

    def _note_following(self, axis: int) -> None:
        self._note(axis, motor="right", gyro=self._evidence().gyro(axis))
        if self._signs[axis].gyro == "reversed":  # it would drive the swing that it should damp
            raise _Fault(self._disagreement(axis, followed=True))

    def _disagreement(self, axis: int, *, followed: bool) -> str:
        """Return the fault for a gyro and an angle that have opposite signs.

        The law steers by one of the two sensors, so whether the axis `followed` says which is
        wrong.
        """
        culprit = "gyro" if followed != self._of_rates else "angle sensor"
        other = "angle sensor" if culprit == "gyro" else "gyro"
        return (
            f"{AXES[axis]}: the gyro and the angle have opposite signs; most likely the {culprit} "
            f"is reversed, or else both the motor and the {other} are"
        )

    def _fault_of(self, axis: int, symptom: str) -> _Fault:
        evidence, followed = self._evidence(), self._signs[axis].motor == "right"
        self._note(axis, gyro=evidence.gyro(axis))
        if self._signs[axis].gyro == "reversed":
            # While it is being caught, nothing shows which sensor the law can steer by.
            catching = self._was_caught and not self._offsets.any()
            return _Fault(self._disagreement(axis, followed=followed or catching))
        self._note(axis, motor="unknown" if followed else "reversed")
        cause = "its motor is reversed"
        if self._platform and not self._platform.wheels_aligned:
            astray = np.nan_to_num(self._moved() - self._offsets)
            wheel = np.argmax(abs(evidence.wheel_axes @ astray))
            cause = f"a motor is reversed, such as that of wheel {evidence.wheel_names[wheel]}"
        elif followed:
            cause = "the gains are unstable, or a wheel is full or turns another axis"
        elif self._signs[axis].gyro == "unknown":
            cause = "its motor or its sensor is reversed"
        return _Fault(f"{AXES[axis]} {symptom}: most likely {cause}")

    def _judge_sensors(self) -> list[str]:
        evidence, faults = self._evidence(), []
        turning = abs(evidence.wheel_axes) > 0.1  # whether a wheel turns an axis
        encoders = [evidence.encoder(wheel) for wheel in range(len(evidence.wheel_names))]
        for axis in self._signs:
            found = {encoders[wheel] for wheel in np.flatnonzero(turning[:, axis])}
            worst: tuple[Sign, ...] = ("reversed", "unknown", "right")
            self._note(axis, encoder=min(found, key=worst.index), gyro=evidence.gyro(axis))
            if self._signs[axis].gyro == "reversed":
                faults.append(self._disagreement(axis, followed=True))
        for wheel, (name, sign) in enumerate(zip(evidence.wheel_names, encoders, strict=True)):
            if sign == "reversed":
                turns = [AXES[i] for i in self._signs if turning[wheel, i]]
                faults.append(
                    f"{', '.join(turns)}: wheel {name} seems to turn with the body, not against "
                    "it; most likely its encoder is reversed"
                )
        return faults

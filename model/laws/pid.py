"""Parallel PID, with an optional set-point prefilter. With ki = 0 it is a PD."""

from collections.abc import Mapping

import numpy as np

from model.base.arrays import Array
from model.kernel.channel import Channel
from model.kernel.lanes import Lanes, where
from model.kernel.records import Record
from model.laws.law import AxisSizing, Law, LinearLaw, Parameter
from model.laws.loop_settings import Loop


class PidMemory(Record):
    """The state that a PID keeps from one step to the next."""

    # ki is inside the integral, so that changing it in flight does not jolt the platform.
    integral: Lanes
    derivative: Lanes
    target_lag: Lanes  # how far the prefiltered target trails the real one


class PidTerms(Record):
    """A PID's gains and filter constants, with the arithmetic that several laws share."""

    kp: Lanes
    ki: Lanes
    kd: Lanes
    prefilter_retained: Lanes
    filter_retained: Lanes
    kick: Lanes  # 1/dt with the derivative on the error, else 0
    anti_windup: Lanes  # 1 or 0

    def combine(
        self, memory: PidMemory, error: Lanes, slope: Lanes, shortfall: Lanes, dt: float
    ) -> Lanes:
        """Return the sum of the three terms, given the error and its unfiltered slope.

        Under anti-windup, the integral does not grow in the direction of `shortfall`.
        """
        memory.derivative = slope + (memory.derivative - slope) * self.filter_retained
        integral = where(self.ki == 0.0, 0.0, memory.integral)
        growth = self.ki * error * dt
        winding_up = growth * shortfall * self.anti_windup > 0.0
        memory.integral = where(winding_up, integral, integral + growth)
        return self.kp * error + integral + self.kd * memory.derivative

    def steer(self, memory: PidMemory, channel: Channel, shortfall: Lanes, dt: float) -> Lanes:
        """Return the output for the angle's error from the prefiltered target."""
        ahead = memory.target_lag + channel.target_change
        memory.target_lag = ahead * self.prefilter_retained
        slope = (ahead - memory.target_lag) * self.kick - channel.rate
        return self.combine(memory, channel.error - memory.target_lag, slope, shortfall, dt)

    def output(self, memory: PidMemory, channel: Channel, dt: float) -> Lanes:
        """Return the output of a PID that drives the actuator itself."""
        return self.steer(memory, channel, channel.shortfall, dt)


class Pid(Record):
    """The PID law on one axis."""

    terms: PidTerms
    memory: PidMemory

    def command(self, channel: Channel, dt: float) -> Lanes:
        """Return the PID's output for one control step of `dt` seconds."""
        return self.terms.output(self.memory, channel, dt)


def pack(values: Mapping[str, Array], loop: Loop) -> Array:
    """Return one axis's `PidTerms` for each run, from the gains and the loop's settings."""
    prefilter = np.maximum(values.get("prefilter_s", np.zeros_like(values["kp"])), 1e-300)
    return PidTerms.pack(
        len(values["kp"]),
        kp=values["kp"],
        ki=values["ki"],
        kd=values["kd"],
        prefilter_retained=np.exp(-loop.dt / prefilter),
        filter_retained=loop.retained(loop.derivative_filter_s),
        kick=loop.rate_hz if loop.derivative == "error" else 0.0,
        anti_windup=float(loop.anti_windup),
    )


def linearised(values: Mapping[str, float], loop: Loop) -> list[LinearLaw]:
    """Return the PID's one linear form, with its derivative filter and its prefilter."""
    gains = values["kp"], values["ki"], values["kd"]
    prefilter = values.get("prefilter_s", 0.0)
    return [LinearLaw(*gains, loop.derivative == "error", loop.derivative_filter_s, prefilter)]


def _placing_poles(axis: AxisSizing, bandwidth: float, damping: float) -> tuple[float, float]:
    """Return kp and kd, adding to kp twice the stiffness with which a platform topples.

    Where the drive alone damps more than is asked for, kp grows to keep the bandwidth.
    """
    toppling = max(-axis.stiffness / axis.inertia, 0.0)
    frequency = (bandwidth**2 + 2 * toppling) ** 0.5
    stiffness = max(frequency**2, frequency * axis.damping / (2 * damping))
    return axis.inertia * stiffness, axis.inertia * 2 * damping * frequency


def from_zero(ends: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    """Return the bounds between zero and each of these ends, which may be of either sign."""
    return {name: (min(end, 0.0), max(end, 0.0)) for name, end in ends.items()}


def starting_values(axis: AxisSizing) -> dict[str, float]:
    """Return a gentle PD, with a damping ratio of 0.9 at the axis's comfortable bandwidth."""
    kp, kd = _placing_poles(axis, axis.comfortable, damping=0.9)
    by_drive = axis.inertia * axis.damping
    return {"kp": kp, "ki": 0.0, "kd": kd - by_drive if abs(kd) > abs(by_drive) else 0.0}


def search_bounds(axis: AxisSizing) -> dict[str, tuple[float, float]]:
    """Return bounds from zero to the gains of an overdamped loop at the fastest bandwidth."""
    kp, kd = _placing_poles(axis, axis.fastest, damping=1.5)
    kp += axis.inertia * axis.damping * axis.fastest
    return from_zero({"kp": kp, "ki": kp * axis.fastest / 8, "kd": kd})


GAINS = (
    Parameter("kp", "KP", "1/rad", "Proportional gain: output per radian of error."),
    Parameter("ki", "KI", "1/(rad·s)", "Integral gain: removes the error of a steady torque."),
    Parameter("kd", "KD", "s/rad", "Derivative gain: damps the motion."),
)
PREFILTER = Parameter(
    "prefilter_s",
    "PREFILT",
    "s",
    "Time constant of a filter that softens steps of the target; 0 for none.",
    lowest=0.0,
    default=0.0,
)

PID = Law(
    "pid",
    "PID",
    0,
    (*GAINS, PREFILTER),
    Pid,
    pack,
    linearised,
    starting_values,
    search_bounds,
    integral="memory.integral",
)

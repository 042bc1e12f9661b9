"""A linear plant, stepped exactly while its input is held, however stiff it is."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from model.base.arrays import Array
from model.base.errors import InputError
from model.base.signals import Signal
from model.config.linear_plant import Linear, Realisation
from model.config.platform import Platform
from model.kernel.channel import Channel
from model.kernel.elementary import clip
from model.kernel.lanes import Lanes, uniform
from model.kernel.records import Record, Rows
from model.plants.plant import LinearPlant, Plant, Strength, Transfer, hold


class LinearSystem(Record):
    """The kernel record of a linear plant.

    Its cells hold the state and the input, then the results, then a row of weights for each result.
    The results are the angles, the rates, the next state, the torques and further signals.
    """

    states: Lanes
    axes: Lanes
    results: Lanes
    stopped: Lanes
    max_input: Lanes
    input_scale: tuple[Lanes, Lanes, Lanes]
    cells: Rows

    def compute(self, first: int, last: int) -> None:
        """Compute the results `first` to `last` - 1, as weighted sums of the state and input."""
        cells, width = self.cells, int(uniform(self.states + self.axes))
        weights = width + int(uniform(self.results))
        for result in range(first, last):
            row = weights + result * width
            total = cells[row] * cells[0]
            for column in range(1, width):
                total += cells[row + column] * cells[column]
            cells[width + result] = total

    def sense(self, channels: Channel) -> None:
        """Report each axis's angle and rate to its channel."""
        states, axes = int(uniform(self.states)), int(uniform(self.axes))
        self.compute(0, 2 * axes)
        for axis in range(axes):
            rate = self.cells[states + 2 * axes + axis] + channels[axis].sensor.rate_error
            channels[axis].report(self.cells[states + axes + axis], rate, rate, 0.0)

    def advance(self, channels: Channel, _time: float, _dt: float) -> None:
        """Advance the state by one control step, with the limited input held."""
        cells, states, axes = self.cells, int(uniform(self.states)), int(uniform(self.axes))
        for axis in range(axes):
            asked = self.input_scale[axis] * channels[axis].drive
            allowed = clip(asked, -self.max_input, self.max_input)
            channels[axis].shortfall = asked - allowed
            cells[states + axis] = allowed + channels[axis].disturbance
        self.compute(2 * axes, int(uniform(self.results)))
        following = states + 3 * axes
        for state in range(states):
            cells[state] = cells[following + state]
        for axis in range(axes):
            channels[axis].torque = cells[following + states + axis]


def _linear(platform: Platform) -> Linear:
    assert platform.linear is not None
    return platform.linear


def _weights(system: Realisation, dt: float) -> Array:
    a, b, c, torques, signals = system
    sensed = np.block([[c, np.zeros((len(c), len(c)))], [c @ a, c @ b]])
    weights = np.vstack([sensed, np.hstack(hold(a, b, dt)), torques, *(row for _, row in signals)])
    if not np.isfinite(weights).all():
        raise InputError("the plant overflows within one control step; raise loop.rate_hz")
    return weights


def _at_rest(system: Realisation) -> Array:
    """Return, as [state, axis], the steadiest state that has one radian and no rate on an axis."""
    seen, axes = np.vstack([system.c, system.c @ system.a]), len(system.c)
    if np.linalg.matrix_rank(seen) < 2 * axes:  # a first-order plant has no rate to choose
        seen = system.c
    particular = np.linalg.pinv(seen)[:, :axes]
    free = np.linalg.svd(seen)[2][len(seen) :].T
    return particular - free @ np.linalg.pinv(system.a @ free) @ system.a @ particular


@lru_cache(maxsize=16)
def _prepared(linear: Linear, dt: float) -> tuple[Array, Array]:
    system = linear.realised()
    return _weights(system, dt), _at_rest(system)


def pack(platforms: Sequence[Platform]) -> Array:
    """Return a column for each case, at rest at the start of its manoeuvre.

    The cases may differ in their command gain. The rest of the plant is taken from the first.
    """
    first, runs = platforms[0], len(platforms)
    shared = _linear(first).but(command_gain=(1.0, 1.0, 1.0))
    weights, at_rest = _prepared(shared, first.loop.dt)
    (states, axes), results = at_rest.shape, len(weights)
    scales = np.zeros((runs, 3))
    scales[:, :axes] = [_linear(platform).input_scale for platform in platforms]
    starts = np.radians([platform.manoeuvre.start_deg for platform in platforms])
    fields = LinearSystem.pack(
        runs,
        states=states,
        axes=axes,
        results=results,
        max_input=shared.max_input or math.inf,
        input_scale=scales,
    )
    state = at_rest @ starts[:, first.axis_indices].T
    idle = np.zeros((axes + results, runs))
    return np.vstack([fields, state, idle, weights.reshape(-1, 1).repeat(runs, axis=1)])


def signals(platform: Platform) -> list[tuple[Signal, list[int]]]:
    """Return the plant's further signals, each with its row in the plant's record."""
    system = _linear(platform).realised()
    first = LinearSystem.size() + 2 * len(system.a) + 4 * len(system.c)
    return [(signal, [row]) for row, (signal, _) in enumerate(system.signals, start=first)]


def linearised(platform: Platform) -> LinearPlant:
    """Return the plant's state-space model, from the law's output to the angles."""
    linear = _linear(platform)
    a, b, c, *_ = linear.realised()
    return LinearPlant(a, b * linear.input_scale, c)


def transfer(platform: Platform, axis: int) -> Transfer:
    """Return the transfer function from one free axis's command to its angle."""
    linear = _linear(platform)
    numerator, denominator = linear.polynomials(axis)
    return Transfer(numerator * linear.input_scale[axis], denominator)


def strength(platform: Platform, axis: int) -> Strength:
    """Return the inertia that responds like this axis on the time scale of the manoeuvre.

    Poles beyond two more than the number of zeros are counted as lag.
    """
    numerator, denominator = transfer(platform, axis)
    zeros, poles = np.roots(numerator), np.roots(denominator)
    spare = np.sort(np.abs(poles))[len(zeros) + 2 :]
    pace = 20 / platform.manoeuvre.duration_s
    lag = float(np.sum(1 / np.maximum(spare, pace)))
    s = pace * np.exp(1.5j)  # just off the axis, where an undamped pole or zero could lie
    backwards = np.sum((zeros.real > pace / 100) & (zeros.imag == 0))
    sign = np.sign(numerator[0] / denominator[0]) * (-1) ** backwards
    inertia = float(sign * abs(np.polyval(denominator, s) / np.polyval(numerator, s)) / pace**2)
    if len(poles) == len(zeros) + 1:  # the rate follows the command at once, so kd must stay small
        inertia = math.copysign(
            min(abs(inertia), abs(denominator[0] / numerator[0]) / pace / 4), sign
        )
    toppling = float(poles.real.max(initial=0.0))
    linear = _linear(platform)
    most = (linear.max_input or math.inf) / linear.input_scale[axis]
    return Strength(inertia, -inertia * toppling**2, most / abs(inertia), math.inf, lag)


def accelerates(platform: Platform) -> bool:
    """Return whether every axis has two more poles than zeros, as a torque on an inertia has."""
    pairs = (transfer(platform, axis) for axis in range(len(platform.axes)))
    return all(len(denominator) - len(numerator) == 2 for numerator, denominator in pairs)


LINEAR = Plant(LinearSystem, pack, linearised, transfer, strength, False, signals, accelerates)

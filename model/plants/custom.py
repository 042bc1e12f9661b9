"""A plug-in's plant in the kernel: its equations, stepped by classical Runge-Kutta."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from model.base.arrays import Array
from model.config.custom_plant import Dynamics, PlantKind
from model.config.platform import Platform
from model.kernel.channel import Channel
from model.kernel.elementary import clip
from model.kernel.lanes import Lanes, repeat, uniform
from model.kernel.records import Record, Rows
from model.plants.linear_system import LINEAR
from model.plants.plant import Plant

_LARGEST_PHASE = 0.2  # of the fastest linear motion, in one Runge-Kutta step [rad]
_FEWEST_SUBSTEPS, _MOST_SUBSTEPS = 2, 200


class _WithAngle(Record):
    angle: Lanes


class Integrated(Record):
    """The kernel record that integrates a plug-in's equations.

    Three more copies of the state follow it: a trial state, that state's slope, and the result.
    """

    stopped: Lanes
    states: Lanes
    substeps: Lanes
    max_input: Lanes
    input_scale: Lanes
    held_input: Lanes
    dynamics: Dynamics
    cells: Rows  # the four states as numbered rows
    state: _WithAngle

    def sense(self, channels: Channel) -> None:
        """Report the angle, and its slope as the rate."""
        self.dynamics.derivatives(self.state, self.held_input, self.state[2])
        rate = self.state[2].angle + channels[0].sensor.rate_error
        channels[0].report(self.state.angle, rate, rate, 0.0)

    def advance(self, channels: Channel, _time: float, dt: float) -> None:
        """Fly one control step, with the input held."""
        cells, size, channel = self.cells, int(uniform(self.states)), channels[0]
        asked = self.input_scale * channel.drive
        channel.torque = clip(asked, -self.max_input, self.max_input)
        channel.shortfall = asked - channel.torque
        self.held_input = channel.torque + channel.disturbance
        span = dt / uniform(self.substeps)
        for _ in repeat(uniform(self.substeps)):
            for row in range(size):
                cells[size + row] = cells[3 * size + row] = cells[row]
            for weight, ahead in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 0.0)):
                self.dynamics.derivatives(self.state[1], self.held_input, self.state[2])
                for row in range(size):
                    move = cells[2 * size + row] * span
                    cells[3 * size + row] = cells[3 * size + row] + weight * move
                    cells[size + row] = cells[row] + ahead * move
            for row in range(size):
                cells[row] = cells[3 * size + row]


@cache
def plant_for(kind: PlantKind) -> Plant:
    """Return the plant that flies a kind's equations. Its linear analysis is about zero."""
    fields = {"dynamics": kind.dynamics, "state": kind.state}
    record: type[Integrated] = type("Integrated", (Integrated,), {"__annotations__": fields})

    def pack(platforms: Sequence[Platform]) -> Array:
        plants, first = [each.plant for each in platforms if each.plant], platforms[0]
        fastest = max(np.abs(np.linalg.eigvals(each.realised().a)).max() for each in plants)
        substeps = math.ceil(first.loop.dt * fastest / _LARGEST_PHASE)
        starts = [each.manoeuvre.start_deg[first.axis_indices[0]] for each in platforms]
        table = record.pack(
            len(platforms),
            states=kind.state.size(),
            substeps=min(max(substeps, _FEWEST_SUBSTEPS), _MOST_SUBSTEPS),
            max_input=[each.max_input or math.inf for each in plants],
            input_scale=[each.input_scale[0] for each in plants],
            **{f"dynamics.{name}": [p.values[name] for p in plants] for name in kind.parameters},
            **{"state.angle": np.radians(starts)},
        )
        return np.vstack([table, np.zeros((3 * kind.state.size(), len(platforms)))])

    return replace(LINEAR, record=record, pack=pack)

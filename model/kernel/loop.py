"""The sampled closed loop, which is the compiled code behind every simulation."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.base.arrays import Array
from model.kernel.channel import Channel
from model.kernel.elementary import wrap
from model.kernel.entry import entry
from model.kernel.lanes import WIDTH, Lanes, any_lane, equation, uniform
from model.kernel.layout import Layout, Leg
from model.kernel.numba_records import Token, view
from model.kernel.records import Rows
from model.kernel.rotations import error_vector, from_euler
from model.kernel.score import StepWatch
from model.kernel.vectors import dot, moved, scaled


@equation
def _delayed(line: Rows, first: int, length: int, step: int, channel: Channel) -> Lanes:
    """Return the command of `delay_steps` ago, interpolated for a fraction of a step."""
    # Each command is stored twice, so that looking back never has to wrap round.
    half = length // 2
    now = first + half + step % half
    line[now] = channel.command
    line[now - half] = channel.command
    whole = math.floor(channel.delay_steps)
    if any_lane(abs(whole - uniform(whole)) > 0.0):
        newer, older = line[now - whole], line[now - whole - 1.0]
    else:  # one load for all lanes
        row = now - int(uniform(whole))
        newer, older = line[row], line[row - 1]
    return newer + (older - newer) * (channel.delay_steps - whole)


@equation
def _move_target(channel: Channel, leg: Leg, step: int) -> None:
    sine = math.sin(leg.sine_frequency * (leg.first_step + step) * leg.dt)
    target = channel.held_target + channel.sine_amplitude * sine
    change = target - channel.target
    channel.target_change += wrap(change) if leg.wraps else change
    channel.target = target


@equation
def _compare(channel: Channel, leg: Leg, step: int) -> None:
    """Compare an axis with its target, and score the difference."""
    sensor = channel.sensor
    if leg.imperfect:
        sensor.read(channel.angle)
    else:
        sensor.angle_error = sensor.angle_noise
    if leg.tracks_rate:
        channel.error = channel.target - channel.body_rate
        error = channel.error + sensor.rate_error
    else:
        error = channel.target - channel.angle
        if leg.wraps:
            error = wrap(error)
        channel.error = error - sensor.angle_error
    channel.true_error = error
    weight = 0.5 * leg.dt * (int(step > 0) + int(step < leg.steps))
    channel.integrals.accumulate(error, (leg.first_step + step) * leg.dt, weight)
    if leg.measured:
        channel.watch.observe(error, step * leg.dt)


@equation
def _find_body_errors(channels: Channel, axes: int) -> None:
    """Set each axis's part of the error quaternion, from the measured angles and the targets."""
    measured = targets = scaled(channels.direction, 0.0)
    for axis in range(axes):
        channel = channels[axis]
        measured = moved(measured, channel.direction, channel.target - channel.error)
        targets = moved(targets, channel.direction, channel.target)
    error = error_vector(from_euler(measured), from_euler(targets))
    for axis in range(axes):
        channels[axis].body_error = dot(channels[axis].direction, error)


@equation
def _control(channels: Channel, laws: Any, line: Rows, layout: Layout, leg: Leg, now: int) -> None:
    if leg.by_quaternion:
        _find_body_errors(channels, layout.axes)
    for axis in range(layout.axes):
        channel = channels[axis]
        if not leg.armed:
            channel.command = 0.0
        elif leg.open_loop:
            channel.command = channel.given_command
        else:
            channel.command = laws[axis].command(channel, leg.dt)
        if leg.imperfect:
            channel.sensor.age()
        channel.target_change = 0.0
        channel.drive = channel.command
        if layout.delay_length:
            first = axis * layout.delay_length
            channel.drive = _delayed(line, first, layout.delay_length, now, channel)
        if leg.disturbance_frequency:
            sine = math.sin(leg.disturbance_frequency * (now + 0.5) * leg.dt)
            channel.disturbance = channel.steady_disturbance + channel.sine_disturbance * sine


@equation
def _aligned_block(rows: int) -> Array:
    """Return an empty block of `WIDTH` columns, aligned so that no load spans two cache lines."""
    room = np.empty(rows * WIDTH + 8)
    skip = (8 - np.intp(room.ctypes.data) // 8 % 8) % 8
    return room[skip : skip + rows * WIDTH]


@entry
def fly(
    kinds: tuple[Token, Token, Token, Token],
    table: Array,
    first_run: int,
    last_run: int,
    layout: Layout,
    leg: Leg,
    schedule: Array,
    traced_rows: NDArray[np.intp],
    trace: Array,
) -> None:
    """Simulate one leg for the columns `first_run:last_run` of the state array `table`, in place.

    `schedule[step, axis]`, unless it is empty, replaces the held target at every step, or the given
    command if the loop is open. `trace[sample, signal, run]` receives `traced_rows` at every
    `trace_every`-th step, including the leg's last instant.
    """
    rows = table.shape[0]
    block = _aligned_block(rows)
    channels = view(kinds[0], block, 0)
    laws = view(kinds[1], block, layout.law)
    line = view(kinds[2], block, layout.delay_line)
    plant = view(kinds[3], block, layout.plant)

    for first in range(first_run, last_run, WIDTH):
        runs = min(WIDTH, last_run - first)
        for row in range(rows):
            for lane in range(WIDTH):
                block[row * WIDTH + lane] = table[row, first + min(lane, runs - 1)]

        sample = 0
        for step in range(leg.steps + 1):
            now = leg.first_step + step
            if step == 0 or step < len(schedule) or leg.sine_frequency:
                for axis in range(layout.axes):
                    if step < len(schedule) and leg.open_loop:
                        channels[axis].given_command = schedule[step, axis]
                    elif step < len(schedule):
                        channels[axis].held_target = schedule[step, axis]
                    _move_target(channels[axis], leg, step)

            plant.sense(channels)
            for axis in range(layout.axes):
                _compare(channels[axis], leg, step)

            if step < leg.steps:
                _control(channels, laws, line, layout, leg, now)
                plant.advance(channels, now * leg.dt, leg.dt)

            if leg.trace_every and now % leg.trace_every == 0:
                for signal in range(len(traced_rows)):
                    for lane in range(runs):
                        trace[sample, signal, first + lane] = block[
                            traced_rows[signal] * WIDTH + lane
                        ]
                sample += 1

            if step < leg.steps and (leg.measured or leg.noisy):
                for axis in range(layout.axes):
                    channel = channels[axis]
                    channel.demand.note(channel.command, channel.torque, leg.dt)
                    if leg.noisy:
                        channel.sensor.draw()

        for row in range(rows):
            for lane in range(runs):
                table[row, first + lane] = block[row * WIDTH + lane]


@entry
def watch_series(kind: Token, block: Array, time: Array, error: Array) -> None:
    """Feed recorded errors to a `StepWatch`, so that they are measured as simulated ones are."""
    watch: StepWatch = view(kind, block, 0)
    for sample in range(len(time)):
        watch.observe(error[sample], time[sample])

"""The equations of the sampled closed loop, which is behind every simulation."""

import math
from typing import Any

from model.kernel.channel import Channel
from model.kernel.elementary import dead_zone, wrap
from model.kernel.lanes import Lanes, any_lane, only_if, repeat, uniform, where
from model.kernel.rotations import error_vector, from_euler
from model.kernel.vectors import dot, moved, scaled

# `leg` has the fields of a `Leg`, and also `scheduled` (the steps that have a schedule) and
# `delay_length` (the rows of the delay line for each axis). An `if` on one of them compiles a
# kernel for each of its values. `only_if` leaves the choice to the running kernel.


def _delay(buffers: Any, leg: Any, axis: int, now: int, channel: Channel) -> None:
    """Set the drive to the command of `delay_steps` ago, interpolated for a fraction of a step."""
    # Each command is stored twice, so that looking back never has to wrap round.
    half = 0.5 * leg.delay_length
    newest = axis * leg.delay_length + half + now % half
    buffers.delay(newest, channel.command)
    buffers.delay(newest - half, channel.command)
    whole = math.floor(channel.delay_steps)

    def look_back(steps: Lanes) -> None:
        newer, older = buffers.delayed(newest - steps), buffers.delayed(newest - steps - 1.0)
        channel.drive = newer + (older - newer) * (channel.delay_steps - whole)

    look_back(uniform(whole))  # one load serves all lanes
    for _ in only_if(any_lane(whole - uniform(whole) != 0.0)):
        look_back(whole)


def _move_target(buffers: Any, leg: Any, channels: list[Channel], step: int) -> None:
    """Set the targets of one step, from the held targets, the schedule and the sine."""
    sine = math.sin(leg.sine_frequency * (leg.first_step + step) * leg.dt)
    for axis, channel in enumerate(channels):
        for _ in only_if((leg.scheduled > 0) & (step < leg.scheduled)):
            value = buffers.scheduled(step * len(channels) + axis)
            channel.given_command = where(leg.open_loop, value, channel.given_command)
            channel.held_target = where(leg.open_loop, channel.held_target, value)
        target = channel.held_target + channel.sine_amplitude * sine
        change = target - channel.target
        channel.target_change += where(leg.wraps, wrap(change), change)
        channel.target = target


def _compare(channel: Channel, leg: Any, step: int) -> None:
    """Compare an axis with its target, and score the difference."""
    sensor = channel.sensor
    sensor.angle_error = sensor.angle_noise
    for _ in only_if(leg.imperfect):
        sensor.read(channel.angle)
    if leg.tracks_rate:
        channel.error = channel.target - channel.body_rate
        error = channel.error + sensor.rate_error
    else:
        error = channel.target - channel.angle
        error = where(leg.wraps, wrap(error), error)
        channel.error = error - sensor.angle_error
    channel.true_error = error
    weight = 0.5 * leg.dt * ((step > 0) + (step < leg.steps))
    channel.integrals.accumulate(error, (leg.first_step + step) * leg.dt, weight)


def _find_body_errors(channels: list[Channel]) -> None:
    """Set each axis's part of the error quaternion, from the measured angles and the targets."""
    measured = targets = scaled(channels[0].direction, 0.0)
    for channel in channels:
        measured = moved(measured, channel.direction, channel.target - channel.error)
        targets = moved(targets, channel.direction, channel.target)
    error = error_vector(from_euler(measured), from_euler(targets))
    for channel in channels:
        channel.body_error = dot(channel.direction, error)


def _control(buffers: Any, leg: Any, channels: list[Channel], laws: Any, now: int) -> None:
    """Set each axis's command, and the drive and the disturbance that reach the plant."""
    if leg.by_quaternion:
        _find_body_errors(channels)
    for _ in only_if((leg.armed == 0) | leg.open_loop):
        for channel in channels:
            channel.command = where(leg.armed, channel.given_command, 0.0)
    for _ in only_if(leg.armed & (leg.open_loop == 0)):
        for axis, channel in enumerate(channels):
            limit = channel.anti_windup_limit
            beyond = dead_zone(channel.command, limit)
            channel.shortfall = where(limit > 0.0, beyond, channel.shortfall)
            channel.command = laws[axis].command(channel, leg.dt)
    for channel in channels:
        for _ in only_if(leg.imperfect):
            channel.sensor.age()
        channel.target_change = 0.0
        channel.drive = channel.command
    for _ in only_if(leg.delay_length):
        for axis, channel in enumerate(channels):
            _delay(buffers, leg, axis, now, channel)
    for _ in only_if(leg.disturbance_frequency):
        sine = math.sin(leg.disturbance_frequency * (now + 0.5) * leg.dt)
        for channel in channels:
            channel.disturbance = channel.steady_disturbance + channel.sine_disturbance * sine


def fly_leg(buffers: Any, leg: Any, channels: list[Channel], laws: Any, plant: Any) -> None:
    """Simulate `leg.steps` control steps, and score and trace the instant that ends them too."""
    for step in repeat(leg.steps + 1):
        now, continues = leg.first_step + step, step < leg.steps
        for _ in only_if((step == 0) | (step < leg.scheduled) | leg.sine_frequency):
            _move_target(buffers, leg, channels, step)

        plant.sense(channels[0])
        for channel in channels:
            _compare(channel, leg, step)
        for _ in only_if(leg.measured):
            for channel in channels:
                channel.watch.observe(channel.true_error, (leg.elapsed + step) * leg.dt)

        for _ in only_if(continues):
            _control(buffers, leg, channels, laws, now)
            plant.advance(channels[0], now * leg.dt, leg.dt)

        for _ in only_if(leg.trace_every):
            for _ in only_if(now % leg.trace_every == 0):
                buffers.trace(now / leg.trace_every - math.ceil(leg.first_step / leg.trace_every))

        for _ in only_if(continues & (leg.measured | leg.noisy)):
            for channel in channels:
                channel.demand.note(channel.command, channel.torque, leg.dt)
            for _ in only_if(leg.noisy):
                for channel in channels:
                    channel.sensor.draw()

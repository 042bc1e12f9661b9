"""The state that a real table is in, so that a prediction can start from it and not from rest."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from model.analysis.sizing import axis_sizing
from model.base.arrays import Array
from model.base.samples import Samples
from model.base.units import RPM, short_way
from model.config.manoeuvre import Manoeuvre
from model.config.platform import Platform
from model.laws.gains import Gains
from model.simulator import arrival
from model.simulator.batch_state import BatchState
from model.timeseries.events import Event
from model.timeseries.smoothing import noise_of

HISTORY_S = 2.0
"""How much of a table's past is needed to find its state [s]."""
FEWEST_SAMPLES = 4
"""With fewer samples than this, the integrals cannot be found."""
_MOST_TRIES = 10
_LEAST_GAIN = 0.05  # of the squared errors, below which the search for a state ends
_NUDGE = 0.02  # of each unknown's scale
_LEAST_NOISE_DEG = 0.02
_FASTEST_GUESS_RPM = 20_000.0  # for a wheel that has no top speed
_BREAKS = ("armed", "disarmed", "stop", "reboot", "gap")  # events that a replay cannot fly through
_STEEPEST_PITCH_DEG = 89.9
_ON_THE_STOP_DEG = 1.0
_LOOKS_PER_REST = 6


class TableState(NamedTuple):
    """What a table's future depends on. Triples are roll, pitch and yaw, with 0 on a held axis."""

    angles_deg: Array
    rates_deg_s: Array  # of the body, without the gyro's bias
    integrals: Array  # the output that the law's integral holds, in the firmware's unit
    wheels_rpm: Array  # [wheel]


def _started(platform: Platform, manoeuvre: Manoeuvre, state: TableState) -> Platform:
    angles = state.angles_deg.copy()
    if platform.body is not None:
        stop = platform.body.tilt_stop_deg or math.inf
        furthest = np.array([stop, min(stop, _STEEPEST_PITCH_DEG), math.inf])
        angles = angles.clip(-furthest, furthest)
    keys = {
        "start_deg": angles,
        "start_deg_s": state.rates_deg_s if platform.body else np.zeros(3),
        "start_integral": state.integrals,
    }
    if platform.wheel_count:
        top = platform.top_wheel_rpm
        keys["start_wheel_rpm"] = state.wheels_rpm.clip(-top, top)
    changes = {key: tuple(values.tolist()) for key, values in keys.items()}
    return platform.but(manoeuvre=manoeuvre.but(**changes))


def starting_in(platform: Platform, state: TableState) -> Platform:
    """Return the platform with its manoeuvre's targets, which it sets out for from this state.

    Only a [body] can start with rates. Any other plant starts at rest at the state's angles.
    """
    return _started(platform, platform.manoeuvre.but(approach_s=0.0), state)


def _on_three_axes(platform: Platform, values: Array) -> Array:
    spread = np.zeros(3)
    spread[platform.axis_indices] = values
    return spread


def _state_of(batch: BatchState, measured_angles_deg: Array | None = None) -> TableState:
    """Return the state of a batch's first run, which has been flown without noise."""
    platform, law = batch.platform, batch.law
    angles = np.degrees(batch.read("angle") + batch.read("sensor.drift"))[0, 0]
    rates = np.degrees(batch.read("body_rate") - batch.read("sensor.rate_error"))[0, 0]
    integrals = batch.table[batch.law_rows(law.integral), 0] if law.integral else 0 * angles
    if measured_angles_deg is not None:
        angles = np.where(np.isfinite(measured_angles_deg), measured_angles_deg, angles)
    wheels = batch.table[batch.wheel_rows("momentum"), 0]
    speeds = wheels / platform.wheel_inertia * RPM if len(wheels) else wheels
    angles, rates, integrals = (_on_three_axes(platform, x) for x in (angles, rates, integrals))
    return TableState(angles, rates, integrals, speeds)


def _newest(values: Array, count: int = 3) -> Array:
    """Return the median of each column's last few known values, or NaN if it has none."""
    known = (column[np.isfinite(column)][-count:] for column in values.T)
    return np.array([np.median(each) if len(each) else np.nan for each in known])


def _as_read(samples: Samples, platform: Platform, count: int = 3) -> TableState:
    """Return the state that the last `count` readings show directly, with empty integrals."""
    free, wheels = platform.axis_indices, np.zeros(0)
    if platform.wheel_count:
        stated = np.array(platform.per_wheel("start_wheel_rpm"))
        wheels = _newest(platform.wheel_speeds_in(samples), count)
        wheels = np.where(np.isfinite(wheels), wheels, stated)
    angles = np.nan_to_num(_newest(samples.angles_deg[:, free], 1))
    rates = _newest(samples.rates_deg_s, count) - platform.sensors.rate_bias_deg_s
    rates = np.nan_to_num(rates[free])
    return TableState(
        _on_three_axes(platform, angles), _on_three_axes(platform, rates), np.zeros(3), wheels
    )


class _Replay:
    """The last seconds of a table's flight, which its model flies again from any state."""

    def __init__(self, samples: Samples, platform: Platform, gains: Gains) -> None:
        self._platform, self._gains, free = platform, gains.on(platform.axes), platform.axis_indices
        self._time, by_rate = samples.time_s - samples.time_s[0], gains.law.tracks_rate
        self._steps = max(round(self._time[-1] * platform.loop.rate_hz), 1)
        rows = np.searchsorted(self._time, (np.arange(self._steps) + 0.5) * platform.loop.dt) - 1
        targets = samples.target_rates_deg_s if by_rate else samples.targets_deg
        self.targets = np.radians(targets[rows][:, free])
        self._seen = ("body_rate",) if by_rate else ("angle", "sensor.angle_error")
        self._motion = (samples.rates_deg_s if by_rate else samples.angles_deg)[:, free]
        self._commands = samples.commands[:, free]
        self._noise_deg = np.maximum([noise_of(each) for each in self._motion.T], _LEAST_NOISE_DEG)
        # A command that is out by this much would move its axis by a degree in about a second.
        sizes = [abs(axis_sizing(platform, axis).inertia) for axis in range(len(free))]
        stiffness = np.abs(self._gains.array[:, 0]) * (gains.law.name in ("pid", "quaternion"))
        self.command_per_deg = np.radians(np.maximum(sizes, stiffness))
        still = platform.but(manoeuvre=Manoeuvre(duration_s=1.0))
        self._batch = BatchState([still], gains.law, self._gains.array[None])
        self._top_rpm, self._inertia = platform.top_wheel_rpm, platform.wheel_inertia

    def fly(self, states: list[TableState]) -> tuple[BatchState, Array]:
        """Return the batch at the end, and its errors over their noise as [state, error]."""
        platform, batch = (
            self._platform,
            self._batch.anew(self._gains.array[None].repeat(len(states), 0)),
        )
        angles, rates, integrals, speeds = (np.array(each) for each in zip(*states, strict=True))
        momenta = speeds.clip(-self._top_rpm, self._top_rpm) / RPM * self._inertia
        batch.place(np.radians(angles), np.radians(rates), momenta)
        batch.charge(batch.table, integrals)
        batch.write("target", self.targets[0])
        rows = [row for path in ("command", *self._seen) for row in batch.channel_rows(path)]
        _, trace = batch.advance(self._steps, traced_rows=rows, schedule=self.targets)
        at = np.round(self._time * platform.loop.rate_hz).astype(int).clip(0, self._steps)
        commands, *seen = np.split(trace[at].transpose(2, 0, 1), 1 + len(self._seen), axis=2)
        off_deg = short_way(np.degrees(sum(seen)) - self._motion)
        off_commands = (commands - self._commands)[:, :-1] / self.command_per_deg
        errors = np.concatenate([off_deg, 0.3 * off_commands], axis=1) / self._noise_deg
        return batch, np.nan_to_num(errors).reshape(len(states), -1)


def _best_fit(fly: Callable[[Array], tuple[BatchState, Array]], unknowns: int) -> BatchState | None:
    """Return the batch whose first run has the least errors, by Gauss-Newton steps from zero."""
    unit, best, least = np.eye(unknowns), None, math.inf
    shares, step = np.zeros(unknowns), np.zeros(unknowns)
    for _ in range(_MOST_TRIES):
        batch, errors = fly(shares + step + _NUDGE * np.vstack([np.zeros(unknowns), unit]))
        if np.abs(errors).max() < 1e9 and (miss := float(errors[0] @ errors[0])) < least:
            best, least, shares = batch, miss, shares + step
            slopes, left = (errors[1:] - errors[0]) / _NUDGE, errors[0]
            step = -np.linalg.solve(slopes @ slopes.T + 0.1 * unit, slopes @ left)
        else:
            step = step / 3  # a dead band or friction has made the slopes misleading
        if best is None or np.sum((left + step @ slopes) ** 2) > (1 - _LEAST_GAIN) * least - 1:
            break
    return best


def since_last_break(samples: Samples, events: Sequence[Event]) -> Samples:
    """Return the last samples that were flown without a change of arming or gains, or a gap."""
    end_s, begin_s, gains = float(samples.time_s[-1]), -math.inf, None
    for event in (each for each in events if each.time_s <= end_s + 1e-6):
        if event.kind in _BREAKS or (gains and event.gains and event.gains != gains):
            begin_s = event.time_s
        gains = event.gains or gains
    return samples.between(max(begin_s - 1e-6, end_s - HISTORY_S), math.inf)


def state_after(samples: Samples, platform: Platform, gains: Gains | None) -> TableState:
    """Return the state of a table at its newest sample. `gains` are None if it is disarmed.

    No table reports its law's integrals, and some report no wheel speeds. So the model flies the
    last two seconds again, from the state that brings it nearest to what was recorded.
    """
    recent = samples.between(samples.time_s[-1] - HISTORY_S, math.inf)
    newest, free = _as_read(recent, platform), platform.axis_indices
    if gains is None or len(recent) < FEWEST_SAMPLES or platform.body is None:
        return newest
    replay, first = _Replay(recent, platform, gains), _as_read(recent[::-1], platform, 1)
    if not np.isfinite(replay.targets).all():
        return newest
    unseen = ~np.isfinite(_newest(platform.wheel_speeds_in(recent)))
    guessed = unseen * (platform.rigid[1].drive != "torque")  # a torque wheel's speed hardly shows
    one = _on_three_axes(platform, np.ones(len(free)))
    integrals = _on_three_axes(platform, replay.command_per_deg) * bool(gains.law.integral)
    speeds = np.minimum(platform.top_wheel_rpm, _FASTEST_GUESS_RPM) * guessed
    scales = np.concatenate([one, one, 5 * integrals, 0.1 * speeds])
    directions = np.diag(scales)[scales > 0]

    def moved(shares: Array) -> TableState:
        return TableState(*np.split(np.concatenate(first) + shares @ directions, [3, 6, 9]))

    best = _best_fit(lambda tries: replay.fly([moved(each) for each in tries]), len(directions))
    if best is None:
        return newest
    lag_deg = platform.sensors.lag_s * _state_of(best).rates_deg_s
    flown = _state_of(best, _newest(recent.angles_deg[:, free], 1) + lag_deg[free])
    return flown._replace(wheels_rpm=np.where(unseen, flown.wheels_rpm, newest.wheels_rpm))


class Approach(NamedTuple):
    """How a table gets to its manoeuvre's start."""

    state: TableState  # in which it sets out; if it never rests, as if it were put at the start
    comes_to_rest: bool
    hits_stop: bool  # a table that lay on a stop to begin with does not count


def _await_rest(batch: BatchState, platform: Platform) -> bool:
    """Fly until the table rests at its start as a link demands, and return whether it ever does."""
    law, free, dt = batch.law, platform.axis_indices, platform.loop.dt
    moves = [platform.manoeuvre_for(law).size_deg(axis, platform.wraps(law)) for axis in free]
    rows = batch.channel_rows("error") + batch.channel_rows("body_rate")
    bias = np.array(platform.sensors.rate_bias_deg_s)[free]
    steps, calm_steps = math.ceil(arrival.REST_S / dt / _LOOKS_PER_REST), 0
    while (waited_s := batch.step * dt) < arrival.LONGEST_APPROACH_S:
        near = arrival.allowed_deg(moves, patient := waited_s < arrival.PATIENCE_S)
        still = arrival.STILL_DEG_S * near / arrival.NEAR_DEG
        if not (patient or law.tracks_rate):
            near = np.clip(arrival.DERIVATIVE_S * abs(bias), near, arrival.ROUGHLY_NEAR_DEG)
        with np.errstate(over="ignore", invalid="ignore"):
            trace = np.degrees(batch.advance(steps, traced_rows=rows)[1][:, :, 0])
            errors, rates = np.split(trace, 2, axis=1)
            turning = np.minimum(abs(rates.mean(axis=0)), abs(rates.mean(axis=0) - bias))
        calm_steps = calm_steps + steps if ((turning <= still) & (abs(errors) <= near)).all() else 0
        if calm_steps * dt >= arrival.REST_S - 1e-9:
            return True
    return False


def approach(platform: Platform, gains: Gains, state: TableState) -> Approach:
    """Return how these gains take a table from this state to rest at the manoeuvre's start."""
    gains, start = gains.on(platform.axes), np.array(platform.manoeuvre.start_deg)
    case = _started(platform, Manoeuvre(duration_s=1.0), state)
    batch = BatchState([case], gains.law, gains.array[None])
    if not gains.law.tracks_rate:
        batch.write("held_target", np.radians(start)[platform.axis_indices])
    rests = _await_rest(batch, platform)
    stop_deg = (platform.body and platform.body.tilt_stop_deg) or math.inf
    lay_on_it = np.abs(state.angles_deg[:2]).max() > stop_deg - _ON_THE_STOP_DEG
    hits_stop = bool(batch.table[batch.plant_rows("stopped")[0], 0] > 0 and not lay_on_it)
    put_there = state._replace(angles_deg=start, rates_deg_s=np.zeros(3))
    return Approach(_state_of(batch) if rests else put_there, rests, hits_stop)

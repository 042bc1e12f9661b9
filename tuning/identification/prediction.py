"""Simulating a whole log on a twin from its first state, to see how well the twin predicts it."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from model.analysis.sizing import starting_gains
from model.base.arrays import Array
from model.base.errors import InputError
from model.base.numerals import show
from model.base.samples import COLUMNS, TARGETS, TIME, Samples
from model.base.units import AXES, RPM, short_way
from model.config.manoeuvre import Manoeuvre
from model.config.platform import MOST_STEPS, Platform
from model.laws import LAWS
from model.laws.gains import Gains
from model.simulator.batch_state import BatchState
from model.timeseries.metrics import finite, fit_pct
from model.timeseries.run import Run
from tuning.identification.fitting.stretches import (
    Stretch,
    armed_at,
    events_in,
    jumps_in,
    noise_of,
    whole_of,
)

Basis = Literal["targets", "commands"]

_OPENING_SAMPLES, _OPENING_S = 5, 0.2  # over which the first rate is read through its noise
_MOST_PARTS = 1000


@dataclass(frozen=True, eq=False)
class LogPrediction:
    """A platform's prediction of a whole log, beside what was measured at the same times."""

    platform: Platform
    """The platform or twin that made the prediction."""
    measured: Samples
    """The log's samples."""
    predicted: Samples
    """The simulated samples, which are NaN wherever the platform was disarmed."""
    basis: Basis
    """Whether the simulation was driven by the log's "targets" or by its "commands"."""
    gains: Gains | None
    """The gains in force at the start of the log, or None if they are not known."""
    unit: Literal["°", "°/s"]
    """The unit of what `fit_pct` compares: "°" for the angles, or "°/s" for the rates."""
    notes: tuple[str, ...]
    """Sentences about what was assumed, or about breaks in the log."""

    def _compared(self, unit: str) -> tuple[Array, Array]:
        """Return the measured values and the errors of the prediction, as [sample, free axis]."""
        field, free = "angles_deg" if unit == "°" else "rates_deg_s", self.platform.axis_indices
        measured, flown = (
            getattr(each, field)[:, free] for each in (self.measured, self.predicted)
        )
        errors = flown - measured
        if unit == "°":
            errors = short_way(errors) if self.platform.wraps(LAWS["pid"]) else errors
        return np.where(np.isnan(errors), np.nan, measured), errors

    def _rms(self, unit: str, axes: slice = slice(None)) -> float | None:
        errors = self._compared(unit)[1][:, axes]
        known = errors[~np.isnan(errors)]
        return finite(math.sqrt(np.mean(known**2))) if known.size else None

    @property
    def fit_pct(self) -> float | None:
        """The fit 100·(1 − ‖y − ŷ‖/‖y − ȳ‖) over all free axes; None if the log does not move."""
        return fit_pct(*self._compared(self.unit))

    @property
    def rms_deg(self) -> float | None:
        """The root mean square error of the angles; None if the log has none."""
        return self._rms("°")

    @property
    def rms_deg_s(self) -> float | None:
        """The root mean square error of the body rates; None if the log has none."""
        return self._rms("°/s")

    @property
    def axes(self) -> dict[str, dict[str, float | None]]:
        """The values of "fit_pct", "rms_deg" and "rms_deg_s" for each free axis."""
        measured, errors = self._compared(self.unit)
        return {
            axis: {
                "fit_pct": fit_pct(measured[:, [index]], errors[:, [index]]),
                "rms_deg": self._rms("°", slice(index, index + 1)),
                "rms_deg_s": self._rms("°/s", slice(index, index + 1)),
            }
            for index, axis in enumerate(self.platform.axes)
        }

    def __str__(self) -> str:
        what, error = ("angle", self.rms_deg) if self.unit == "°" else ("rate", self.rms_deg_s)
        return (
            f"Flown from the log's {self.basis}, {self.platform.name} predicts the {what} with a "
            f"fit of {show(self.fit_pct, '%')} and an error of {show(error, self.unit, 2)} rms."
        )

    def summary(self) -> dict[str, Any]:
        """Return the results as the `predict` command gives them in JSON."""
        return {
            "platform": self.platform.name,
            "fit_pct": self.fit_pct,
            "rms_deg": self.rms_deg,
            "rms_deg_s": self.rms_deg_s,
            "fit_of": "angles" if self.unit == "°" else "rates",
            "basis": self.basis,
            "duration_s": self.measured.duration_s,
            "axes": self.axes,
            "notes": list(self.notes),
        }

    def side_by_side(self) -> Samples:
        """Return the measured samples, with each prediction in a channel named `predicted_…`."""
        flown = self.predicted
        names = [name for name in (*COLUMNS[1:], *flown.channels) if not name.startswith("target")]
        known = [name for name in names if np.isfinite(flown.column(name)).any()]
        return self.measured.with_columns({f"predicted_{n}": flown.column(n) for n in known})


def predict_log(
    run: Run, platform: Platform, gains: Gains | None = None, basis: Basis | None = None
) -> LogPrediction:
    """Return the simulation of a log's targets, or else of its commands, on a platform.

    The twin is given the log's first state and never looks at it again, unless the platform was
    disarmed, restarted or set in a new place. `gains` stand in for those that the run recorded.
    """
    whole = whole_of(run, platform)
    if whole is None:
        raise InputError(f"{run.name} has fewer than two samples, so there is nothing to predict")
    if (steps := round(whole.duration * platform.loop.rate_hz)) > MOST_STEPS:
        raise InputError(
            f"{run.name} lasts {steps:,} control steps, and the limit is {MOST_STEPS:,}; "
            "predict a shorter log"
        )
    notes: list[str] = []
    given = gains or (None if run.gains_at(0.0) else _assumed_gains(whole, platform, basis, notes))
    first = given or run.gains_at(whole.time[0])
    whole = replace(whole, gains=first and first.on(platform.axes))
    basis = _basis(whole, basis)
    if gains is not None and basis == "commands":
        notes.append("the gains were not used, since the log's commands were flown")
    armed = armed_at(run, whole.time)
    breaks = jumps_in(whole) | events_in(run, whole.time, ["reboot"]) | np.diff(armed)
    edges = [0, *(np.flatnonzero(breaks) + 1), len(whole)]
    parts = [slice(a, b) for a, b in pairwise(edges) if armed[a] and b - a > 1]
    if not parts:
        raise InputError(f"the platform is never armed in {run.name}, so no law was flying it")
    if len(parts) > _MOST_PARTS:
        raise InputError(
            f"the attitude jumps over {_MOST_PARTS} times in {run.name}; check its unit"
        )
    if len(parts) > 1:
        notes.append(
            f"the log breaks off or jumps, so it was flown in {len(parts)} parts, each from its "
            "own first state"
        )
    changes = [] if given else [(e.time_s, e.gains) for e in run.events if e.gains is not None]
    flown = {part.start: _fly(whole[part], platform, basis, changes) for part in parts}
    pieces = [flown.get(a) or Samples.blank(b - a) for a, b in pairwise(edges)]
    predicted = Samples.joined(pieces).with_columns({COLUMNS[TIME]: whole.time})
    rows = np.searchsorted(run.samples.time_s, whole.time)
    measured = Samples(
        run.samples.table[rows], channels={k: v[rows] for k, v in run.samples.channels.items()}
    )
    angles = np.degrees(whole.logged_angles)
    measured = measured.with_columns({f"{a}_deg": angles[:, AXES.index(a)] for a in platform.axes})
    unit: Literal["°", "°/s"] = "°/s" if whole.by_rates else "°"
    return LogPrediction(platform, measured, predicted, basis, whole.gains, unit, tuple(notes))


def _assumed_gains(
    whole: Stretch, platform: Platform, basis: Basis | None, notes: list[str]
) -> Gains | None:
    """Return the platform's starting gains, if it states any and the log has targets for them."""
    if not platform.gains or basis == "commands":
        return None
    if replace(whole, gains=(gains := starting_gains(platform))).steering is None:
        return None
    notes.append(
        f"the log does not say which gains flew, so the starting gains of {platform.name} are "
        "assumed; give the gains if they were others"
    )
    return gains


def _basis(whole: Stretch, wanted: Basis | None) -> Basis:
    """Return what the twin is to fly, or raise an error that says what the log lacks."""
    if whole.steering is not None and wanted != "commands":
        return "targets"
    if whole.commands is not None and wanted != "targets":
        return "commands"
    if wanted == "commands":
        raise InputError(f"{whole.run} has no commands; name them with --column command_yaw=…")
    if whole.targets is None and whole.target_rates is None:
        lacks = "no targets" if wanted else "neither targets nor commands"
        raise InputError(
            f"{whole.run} has {lacks} for the free axes; name their columns, as in "
            "--column target_yaw=1:deg or --column command_yaw=3"
        )
    if whole.gains is None:
        raise InputError(f"{whole.run} does not say which gains flew it; give them with --gains")
    kind = "rates" if whole.gains.law.tracks_rate else "angles"
    raise InputError(
        f"the {whole.gains.law.name} law follows target {kind}, and {whole.run} has none"
    )


def _first_rates(part: Stretch, bias: Array) -> Array:
    """Return the true body rates at the start, from a line or a parabola through a few samples."""
    count = max(_OPENING_SAMPLES, int(np.searchsorted(part.time, part.time[0] + _OPENING_S)))
    time, rates = part.time[:count] - part.time[0], np.zeros(3)
    for axis in np.flatnonzero(part.free):
        if (known := np.isfinite(part.rates[:count, axis])).sum() > 1:
            line = np.polyfit(time[known], part.rates[:count, axis][known], 1)
            first = part.rates[0, axis]
            bends = abs(first - line[1]) > 3 * noise_of([part.rates[:, axis]])
            rates[axis] = (first if bends else line[1]) - bias[axis]
        elif len(time) > 2:
            weights = np.linalg.pinv(np.vander(time, 3))[1]
            slope = weights @ part.angles[:count, axis]
            doubt = noise_of([part.angles[:, axis]]) * np.linalg.norm(weights)
            rates[axis] = slope if abs(slope) > 3 * doubt else 0.0
    return rates


def _begin(part: Stretch, platform: Platform, gains: Gains) -> BatchState:
    """Return a simulation in the state in which a part of the log begins."""
    wheels = platform.wheels
    idle = wheels.bias_rpm if wheels and wheels.drive == "speed" else None
    still = Manoeuvre.model_construct(
        start_deg=tuple(np.degrees(part.angles[0]).tolist()),
        start_wheel_rpm=platform.manoeuvre.start_wheel_rpm if idle is None else idle,
        duration_s=1.0,
    )
    batch = BatchState([platform.but(manoeuvre=still)], gains.law, gains.array[None])
    if wheels is not None:
        speeds = np.array(batch.platform.per_wheel("start_wheel_rpm")) / RPM
        speeds = speeds if part.wheel_speeds is None else part.wheel_speeds[0]
        rates = _first_rates(part, np.radians(platform.sensors.rate_bias_deg_s))
        batch.place(part.angles[:1], rates[None], (speeds * platform.wheel_inertia)[None])
    return batch


def _fly(
    part: Stretch, platform: Platform, basis: Basis, changes: list[tuple[float, Gains]]
) -> Samples:
    """Return the twin's samples at the times of one unbroken part of the log."""
    open_loop, free, start = basis == "commands", platform.axis_indices, part.time[0]
    if open_loop and platform.loop.dt > part.interval:  # no logged command may be averaged away
        flown = platform.but(loop=platform.loop.but(rate_hz=1 / part.interval))
    else:
        flown = platform
    dt = flown.loop.dt
    steps = math.ceil(part.duration / dt - 1e-9) + 1
    times = start + np.arange(steps + 1) * dt
    earlier = [gains for time, gains in changes if time <= start]
    gains = (earlier[-1] if earlier else part.gains) or starting_gains(platform)
    later = {round((time - start) / dt): new for time, new in changes if start < time < times[-2]}
    batch, pieces = _begin(part, flown, gains.on(platform.axes)), []
    for first, last in pairwise(sorted({0, *later, steps})):
        if first in later:
            gains = later[first]
            batch = batch.under(gains.law, gains.on(platform.axes).array[None])
        if open_loop:
            schedule = part.commands_over(times[first : last + 1], platform.loop.dt)
        else:
            _basis(with_gains := replace(part, gains=gains), "targets")
            schedule = with_gains.targets_at(times)[first : last + 1]
        clock, trace = batch.advance(
            last - first,
            traced_rows=batch.telemetry_rows(),
            schedule=schedule[:, free],
            open_loop=open_loop,
        )
        pieces.append(batch.as_samples(start + clock[:-1], trace[:-1, :, 0]))
    return _at_times(Samples.joined(pieces), part, platform, open_loop)


def _at_times(flown: Samples, part: Stretch, platform: Platform, open_loop: bool) -> Samples:
    """Return the flown samples at the log's own times, on the same turn as the log's angles."""
    table = flown.table.copy()
    if platform.body is not None:
        for axis in platform.axis_indices:
            angles = np.unwrap(flown.angles_deg[:, axis], period=360)
            turns = np.round((np.degrees(part.angles[0, axis]) - angles[0]) / 360)
            table[:, COLUMNS.index(f"{AXES[axis]}_deg")] = angles + 360 * turns
    if open_loop:
        table[:, TARGETS] = np.nan

    def at_times(values: Array) -> Array:
        return np.interp(part.time, flown.time_s, values)

    channels = {name: at_times(values) for name, values in flown.channels.items()}
    return Samples(np.column_stack([at_times(column) for column in table.T]), channels=channels)

"""Building a platform that can be saved and tuned on from the fitted parameters."""

import math
from collections.abc import Sequence

import numpy as np

from model.base.arrays import Array
from model.base.units import AXES, RPM
from model.config.platform import Platform
from tuning.identification.fitting import parameters
from tuning.identification.fitting.fitter import SIGNIFICANT
from tuning.identification.fitting.stretches import Stretch, noise_of, resolution_of

_OF_EITHER_SIGN = [*parameters.PRODUCTS, *parameters.IMBALANCE, parameters.YAW_TORQUE]
_POSITIVE = [
    parameters.DRAG,
    parameters.SPRING,
    parameters.FRICTION,
    parameters.DRY_FRICTION,
    parameters.DELAY,
    parameters.LAG,
]
_DIGITS = 5
_FULL_DUTIES = (1, 100, 255, 1023, 4095, 65535)  # the usual counts of a PWM
_LEAST_SPIN_RPM = 100.0


def stand_in(rate_hz: float, axes: Sequence[str] = AXES) -> Platform:
    """Return a base for a fit that has none. Its body and torque limit are only placeholders."""
    table = {
        "name": "table",
        "body": {"axes": list(axes), "inertia_kg_m2": [1.0, 1.0, 1.0]},
        "wheels": {"max_torque_nm": 1.0},
        "loop": {"rate_hz": min(max(float(f"{rate_hz:.3g}"), 0.1), 10_000.0)},
    }
    if len(axes) == len(AXES):
        table["manoeuvre"] = {"start_deg": [-10.0, -10.0, -20.0], "duration_s": 40.0}
    return Platform.parse(table, "the log")


def with_duty_drive(platform: Platform, largest_command: float) -> Platform:
    """Return a stand-in with a small DC motor, whose full duty is the next usual PWM count."""
    full = next((each for each in _FULL_DUTIES if each >= largest_command), largest_command)
    wheels = {
        "drive": "duty",
        "command_gain": 1 / full,
        "stall_torque_nm": 0.01,
        "no_load_rpm": 5000.0,
        "inertia_kg_m2": platform.rigid[1].inertia_kg_m2,
    }
    return Platform.parse(platform.table() | {"wheels": wheels}, "the log")


def pooled(values: Array, sigmas: Array) -> tuple[Array, Array]:
    """Return one value and sigma for all wheels, unless the wheels clearly differ."""
    if not sigmas.all():
        return values, sigmas
    mean = np.average(values, weights=sigmas**-2.0)
    if np.any(np.abs(values - mean) > np.maximum(SIGNIFICANT * sigmas, 0.005 * abs(mean))):
        return values, sigmas
    # Their errors are not independent, so the mean gets the smallest of their sigmas and no less.
    return np.full(len(values), mean), np.full(len(values), sigmas.min())


def insignificant(figures: Array, sigmas: Array) -> list[int]:
    """Return the indices of the optional parameters that the fit cannot tell from zero."""
    sizes = parameters.changed(figures, _OF_EITHER_SIGN, np.abs(figures[_OF_EITHER_SIGN]))
    places = [place for place in _OF_EITHER_SIGN + _POSITIVE if sigmas[place]]
    # A delay is kept on less evidence, since gains that are tuned without it are riskier.
    needed = parameters.changed(SIGNIFICANT * sigmas, parameters.DELAY, sigmas[parameters.DELAY])
    return [place for place in places if sizes[place] < needed[place]]


def _rounded(values: Array | Sequence[float], digits: int = _DIGITS) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def _with_noise(twin: Platform, stretches: Sequence[Stretch]) -> Platform:
    """Return the twin with the noise and the resolution of the readings that were logged."""
    angles, rates = [s.logged_angles for s in stretches], [s.rates for s in stretches]
    found: dict[str, float] = {}
    if any(np.isfinite(each).any() for each in angles):
        step = resolution_of(angles)
        unrounded = math.sqrt(max(noise_of(angles) ** 2 - step**2 / 12, 0.0))
        found |= {"angle_noise_deg": unrounded, "angle_step_deg": step}
    if any(np.isfinite(each).any() for each in rates):
        found["rate_noise_deg_s"] = noise_of(rates)
    values = _rounded(np.degrees(list(found.values())).round(4), 3).tolist()
    sensors = twin.sensors.but(
        rate_bias_deg_s=tuple(_rounded(twin.sensors.rate_bias_deg_s, 3).tolist()),
        yaw_drift_deg_s=float(_rounded([twin.sensors.yaw_drift_deg_s], 3)[0]),
        **dict(zip(found, values, strict=True)),
    )
    return twin.but(sensors=sensors)


def _with_spinning_wheels(twin: Platform, stretches: Sequence[Stretch]) -> Platform:
    """Return the twin with its manoeuvre starting at the wheel speeds at which the rig idles."""
    wheels, speeds = twin.rigid[1], np.array(twin.per_wheel("start_wheel_rpm"))
    logged = (stretches[0].whole or stretches[0]).wheel_speeds
    if wheels.drive == "speed":
        speeds = np.array(twin.per_wheel("bias_rpm"))
    elif wheels.drive == "torque" and logged is not None and not speeds.any():
        speeds = np.where(np.abs(logged[0]) * RPM > _LEAST_SPIN_RPM, (logged[0] * RPM).round(), 0.0)
    speeds = speeds.clip(-twin.top_wheel_rpm, twin.top_wheel_rpm)
    if np.array_equal(speeds, twin.per_wheel("start_wheel_rpm")):
        return twin
    return twin.edited(manoeuvre={"start_wheel_rpm": speeds.tolist()})


def assemble(base: Platform, figures: Array, stretches: Sequence[Stretch]) -> Platform:
    """Return the base with all that was fitted, the sensors' noise, and the gains that flew."""
    stated, (body, wheels) = parameters.figures_of(base), base.rigid
    figures = np.where(figures == stated, stated, _rounded(figures))
    if len(base.axes) == 1 and not np.ptp(body.inertia.diagonal()):
        figures[parameters.INERTIA] = figures[base.axis_indices]  # it was written as one number
    twin = parameters.with_figures(base, figures)
    untouched = {
        key: getattr(wheels, key) for key, p in parameters.SHARED.items() if figures[p] == stated[p]
    }
    name = base.name if base.name.endswith("-twin") else f"{base.name[:190]}-twin"
    runs = list(dict.fromkeys(each.run for each in stretches))
    twin = _with_noise(twin, stretches).but(
        wheels=twin.rigid[1].but(**untouched),
        description=f"Fitted to {', '.join(runs[:5])}{' and others' if runs[5:] else ''}.",
        # These ranges were centred on the base's values, which the fit has replaced.
        uncertainty=base.uncertainty.but(command_gain=None, lag_s=None, delay_s=None),
    )
    if (gains := stretches[-1].gains) is not None and gains.axes == base.axes:
        flown = {"law": gains.law.name, **gains.by_axis()}
        twin = twin.but(gains=base.gains | {"flown": flown}, starting_gains="flown")
    checked = Platform.parse(twin.table() | {"name": name}, "the fitted twin")
    return _with_spinning_wheels(checked, stretches)

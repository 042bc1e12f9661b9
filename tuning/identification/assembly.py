"""From fitted figures to a platform that can be saved and tuned on."""

from collections.abc import Sequence

import numpy as np

from model.arrays import Array
from model.loop import Sensors
from model.platform import Platform
from tuning.identification import figures as fig
from tuning.identification.stretches import Stretch, noise_of

_SIGNIFICANT = 3.0  # sigmas
_OF_EITHER_SIGN = [*fig.PRODUCTS, *fig.IMBALANCE, fig.YAW_TORQUE]
_POSITIVE = [fig.DRAG, fig.FRICTION, fig.DRY_FRICTION, fig.DELAY, fig.LAG]
_DIGITS = 5


def stand_in(rate_hz: float) -> Platform:
    """The base where there is none. Its body and its torque limit are only placeholders."""
    return Platform.parse(
        {
            "name": "table",
            "body": {"inertia_kg_m2": [1.0, 1.0, 1.0]},
            "wheels": {"max_torque_nm": 1.0},
            "loop": {"rate_hz": min(max(float(f"{rate_hz:.3g}"), 0.1), 10_000.0)},
            "manoeuvre": {"start_deg": [-10.0, -10.0, -20.0], "duration_s": 40.0},
        },
        "the log",
    )


def pooled(values: Array, sigmas: Array) -> tuple[Array, Array]:
    """One figure for all three wheels, unless they clearly differ."""
    if not sigmas.all():
        return values, sigmas
    mean = np.average(values, weights=sigmas**-2.0)
    if np.any(np.abs(values - mean) > np.maximum(_SIGNIFICANT * sigmas, 0.005 * abs(mean))):
        return values, sigmas
    return np.full(3, mean), np.full(3, sigmas.min())  # their errors are not independent


def insignificant(figures: Array, sigmas: Array) -> list[int]:
    """The small effects that the data do not establish, which would only add noise to a twin."""
    sizes = fig.changed(figures, _OF_EITHER_SIGN, np.abs(figures[_OF_EITHER_SIGN]))
    places = [place for place in _OF_EITHER_SIGN + _POSITIVE if sigmas[place]]
    # A delay is kept on less evidence, since gains that are tuned without it are the bolder.
    needed = fig.changed(_SIGNIFICANT * sigmas, fig.DELAY, sigmas[fig.DELAY])
    return [place for place in places if sizes[place] < needed[place]]


def _rounded(values: Array | Sequence[float], digits: int = _DIGITS) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def assemble(base: Platform, figures: Array, stretches: Sequence[Stretch]) -> Platform:
    """The base with all that was fitted, the sensors' noise, and the gains that flew."""
    noises = noise_of([s.angles for s in stretches]), noise_of([s.rates for s in stretches])
    angle, rate = _rounded(np.degrees(noises).round(4), 2).tolist()
    has_rates = any(np.isfinite(each.rates).any() for each in stretches)
    name = base.name if base.name.endswith("-twin") else f"{base.name[:190]}-twin"
    runs = list(dict.fromkeys(each.run for each in stretches))
    twin = fig.with_figures(base, _rounded(figures)).but(
        name=name,
        description=f"Fitted to {', '.join(runs[:5])}{' and others' if runs[5:] else ''}.",
        sensors=Sensors(
            angle_noise_deg=angle,
            rate_noise_deg_s=rate if has_rates else base.sensors.rate_noise_deg_s,
        ),
        # These spans were about the base's values, which no longer stand.
        uncertainty=base.uncertainty.but(command_gain=None, lag_s=None, delay_s=None),
    )
    if (gains := stretches[-1].gains) is not None:
        flown = {"law": gains.law.name, **gains.by_axis()}
        twin = twin.but(gains=base.gains | {"flown": flown}, starting_gains="flown")
    return Platform.parse({"name": name, **twin.table()}, "the fitted twin")

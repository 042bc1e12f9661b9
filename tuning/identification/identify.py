"""Fit a twin to runs, by whichever way their columns allow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from model.arrays import Array
from model.errors import InputError, JobError
from model.gains import Gains
from model.numerals import show
from model.platform import Platform
from model.run import Run
from model.sizing import starting_gains
from tuning.identification import figures as fig
from tuning.identification.assembly import assemble, insignificant, pooled, stand_in
from tuning.identification.body_fit import REMEDY, fit_body, named, wheel_torque
from tuning.identification.fitter import Advance, Fitter, HeldBack, angle_error
from tuning.identification.loop_fit import LoopFit, fit_from_attitude, fit_loop
from tuning.identification.regression import body_rates, fit_wheels, peak_torque, smoothed
from tuning.identification.stretches import Stretch, noise_of, stretches_of, windows_of
from tuning.identification.twin import Twin

_LEAST_MOTION = math.radians(0.5)
_VAGUEST = 0.1  # share of a figure that its sigma may reach
_WORST_FIT = 0.2  # share of the motion that the errors may reach, beyond the noise
_LONGEST_S, _PIECE_S = 600.0, 60.0
_LOOP = [*fig.GAIN, *fig.TORQUE_LIMIT, *fig.MOMENTUM_LIMIT, fig.DELAY, fig.LAG]
_FRICTIONS = [fig.FRICTION, fig.DRY_FRICTION]


@dataclass
class _Findings:
    platform: Platform  # the base, with what has been learnt of its wheels and its loop
    figures: Array
    sigmas: Array
    basis: str
    held_back: HeldBack


def identify(
    runs: Sequence[Run],
    base: Platform | None = None,
    gains: Gains | None = None,
    advance: Advance | None = None,
    *,
    wheel_inertia: float | None = None,
) -> Twin:
    """`base` gives what a log cannot show; left out, it is the platform that a run recorded.

    `gains` are those that flew, for runs that do not say.
    """
    base = _base_of(runs, base)
    fitter = Fitter(advance)
    stretches = _usable(fitter, [each for run in runs for each in stretches_of(run, gains)])
    platform = base or stand_in(1 / stretches[0].interval)
    if wheel_inertia is not None:
        platform = platform.edited(wheels={"inertia_kg_m2": wheel_inertia})
    if stretches[0].wheel_speeds is not None or stretches[0].impulse is not None:
        found = _from_wheels(fitter, platform, stretches, has_base=base is not None)
        assumed = False
    else:
        assumed = not any(each.gains for each in stretches)
        stretches = _steerable(fitter, base, stretches)
        found = _from_attitude(fitter, platform, stretches, has_base=base is not None)

    figures, sigmas = found.figures, found.sigmas
    if (vague := sigmas[fig.INERTIA] > _VAGUEST * figures[fig.INERTIA]).any():
        worst = np.max(sigmas[fig.INERTIA] / figures[fig.INERTIA])
        doubt = f"the inertia in {named(vague)} is uncertain by {100 * worst:.0f} %"
        if assumed:
            raise JobError(
                f"{doubt} with the starting gains of {platform.name}, which were assumed; "
                "give the gains that flew (--gains)"
            )
        raise JobError(f"too little excitation: {doubt}; {REMEDY}")
    if sigmas[fig.PENDULUM] > _VAGUEST * abs(figures[fig.PENDULUM]):
        fitter.notes.append("the pendulum torque is small or vague; larger tilts show it better")
    zeroed = insignificant(figures, sigmas)
    return Twin(
        assemble(found.platform, fig.changed(figures, zeroed, 0.0), stretches),
        figures,
        sigmas,
        zeroed,
        found.basis,
        sum(each.duration for each in stretches),
        found.held_back,
        fitter.notes,
        _doubt(found.held_back, stretches),
    )


def _base_of(runs: Sequence[Run], given: Platform | None) -> Platform | None:
    recorded = [run.platform for run in runs if run.platform is not None]
    tables = [p for p in ([given] if given else recorded) if p.body and p.orbit is None]
    if given and not tables:
        raise InputError(f"a twin is of a table on a bearing, and the base {given.name} is none")
    return tables[0] if tables else None


def _usable(fitter: Fitter, stretches: list[Stretch]) -> list[Stretch]:
    """Those with the best columns, if they move enough; of a long log, the liveliest part."""
    if not stretches:
        raise JobError(f"too little excitation: the table is never armed and moving; {REMEDY}")

    def columns(stretch: Stretch) -> tuple[bool, bool]:
        # A log may fill the columns of what it does not measure with zeros.
        speeds, impulse = (
            each is not None and bool(np.ptp(each, axis=0).any())
            for each in (stretch.wheel_speeds, stretch.impulse)
        )
        return speeds, impulse

    speeds, torques = best = max(map(columns, stretches))
    kept = [each for each in stretches if columns(each) == best]
    if poorer := {each.run for each in stretches} - {each.run for each in kept}:
        fitter.notes.append(
            f"left out, for showing less of the wheels: {', '.join(sorted(poorer))}"
        )
    kept = kept if speeds else [replace(each, wheel_speeds=None) for each in kept]
    kept = kept if torques else [replace(each, impulse=None) for each in kept]
    if sum(each.duration for each in kept) > _LONGEST_S:
        pieces = windows_of(kept, _PIECE_S, len(kept) + 10**6)
        kept = pieces[: np.searchsorted(np.cumsum([p.duration for p in pieces]), _LONGEST_S) + 1]
        fitter.notes.append(f"only the liveliest {_LONGEST_S / 60:g} minutes were used")

    travel = np.max([np.ptp(smoothed(each, each.angles), axis=0) for each in kept], axis=0)
    least = max(_LEAST_MOTION, 5 * noise_of([each.angles for each in kept]))
    if (still := travel < least).any():
        raise JobError(
            f"too little excitation: {named(still)} moved by less than "
            f"{show(math.degrees(least), '°', 2)}; {REMEDY}"
        )
    return kept


def _weigh_wheels(
    fitter: Fitter, platform: Platform, stretches: Sequence[Stretch]
) -> tuple[Platform, Array, Array]:
    """Against the torques. Gives the frictions, and the sigmas of the scale and of those."""
    values, sigmas = fit_wheels(stretches)
    if np.any(values[:3] < -3 * sigmas[:3]):
        raise JobError(
            "the wheels speed up with their torques, not against them; check the signs: "
            "a torque is that on the body"
        )
    if (vague := sigmas[:3] >= _VAGUEST * values[:3]).any():
        raise JobError(
            f"too little excitation: the torques do not explain the wheel's speed in "
            f"{named(vague)}; check those columns, or {REMEDY}"
        )
    inertia, spread = pooled(values[:3], sigmas[:3])
    stated = platform.rigid[1].inertia_kg_m2
    if stated is None or np.any(np.abs(inertia - stated) > np.maximum(2 * spread, 1e-4 * inertia)):
        if stated and not np.allclose(inertia, stated, rtol=0.02, atol=0):
            fitter.notes.append(
                f"by the torques, a wheel's inertia is {show(inertia.mean())} kg·m², "
                f"not {show(float(np.mean(stated)))}; the torques were believed"
            )
        platform = platform.edited(wheels={"inertia_kg_m2": [float(f"{i:.5g}") for i in inertia]})
    return platform, values[3:], np.append(np.max(spread / inertia), sigmas[3:])


def _from_wheels(
    fitter: Fitter, platform: Platform, stretches: Sequence[Stretch], *, has_base: bool
) -> _Findings:
    speeds, torques = stretches[0].wheel_speeds is not None, stretches[0].impulse is not None
    wheels, doubts = platform.rigid[1], np.zeros(3)
    frictions = np.array([wheels.friction_nms, wheels.dry_friction_nm])
    if speeds and torques:
        platform, frictions, doubts = _weigh_wheels(fitter, platform, stretches)
    elif speeds and wheels.inertia_kg_m2 is None:
        raise InputError(
            "wheel speeds without torques need the inertia of a wheel; give --wheel-inertia, "
            "or a base platform that has wheels.inertia_kg_m2"
        )
    elif speeds:
        fitter.notes.append(
            f"the scale rests on the wheel's inertia of {show(platform.wheel_inertia.mean())} "
            "kg·m²: any error in it is in every inertia and torque too"
        )
    body, held_back = fit_body(fitter, platform, stretches)
    figures, sigmas = body.figures.copy(), body.sigmas.copy()
    if speeds:
        figures[_FRICTIONS], sigmas[_FRICTIONS] = frictions, doubts[1:]
    basis = "wheel speeds and torques" if speeds and torques else "wheel speeds"
    found = _Findings(platform, figures, sigmas, basis if speeds else "torques", held_back)
    _add_loop(fitter, found, stretches)
    scale = doubts[0] * figures[fig.TORQUE_LIKE] * (sigmas[fig.TORQUE_LIKE] > 0)
    sigmas[fig.TORQUE_LIKE] = np.hypot(sigmas[fig.TORQUE_LIKE], scale)

    torque = wheel_torque(platform)
    peaks = [peak_torque(stretches, torque), np.zeros(3)]
    if speeds:
        peaks[1] = np.max([np.abs(torque(each)).max(axis=0) for each in stretches], axis=0)
    _fill_limits(fitter, found, peaks, has_base=has_base)
    return found


def _add_loop(fitter: Fitter, found: _Findings, stretches: Sequence[Stretch]) -> None:
    platform, wheels = found.platform, found.platform.rigid[1]
    steered = [each for each in stretches if each.gains and each.targets is not None]
    why = "they need the targets in the log, and the gains that flew (--gains)"
    if steered:
        known = fig.changed(found.figures, insignificant(found.figures, found.sigmas), 0.0)
        fit = fit_loop(fitter, platform, steered, known)
        error = angle_error(np.vstack(list(fit.solution.errors.values())))
        motion = np.mean([window.motion / 3 for window in fit.replay.windows])
        figures, sigmas = fit.solution.figures, fit.solution.sigmas
        if error > _WORST_FIT / 2 * motion + 2 * noise_of([each.angles for each in steered]):
            why = f"with these gains the loop misses the log by {show(math.degrees(error), '°', 2)}"
        elif np.any(sigmas[fig.GAIN] > _VAGUEST * figures[fig.GAIN]):
            why = "the targets moved too little"
        else:
            found.figures[_LOOP], found.sigmas[_LOOP] = figures[_LOOP], sigmas[_LOOP]
            gain = pooled(figures[fig.GAIN], sigmas[fig.GAIN])
            found.figures[fig.GAIN], found.sigmas[fig.GAIN] = gain
            _adopt_loop(fitter, found, fit)
            return
    fitter.notes.append(f"the command gain, the delay and the limits were not fitted: {why}")
    found.figures[fig.GAIN] = wheels.command_gain
    found.figures[[fig.DELAY, fig.LAG]] = platform.loop.delay_s, wheels.lag_s


def _adopt_loop(fitter: Fitter, found: _Findings, fit: LoopFit) -> None:
    loop = fit.replay.platform.loop
    if loop.anti_windup != found.platform.loop.anti_windup:
        fitter.notes.append(f"the loop flies with{'' if loop.anti_windup else 'out'} anti-windup")
    found.platform = found.platform.but(loop=loop)
    # A target that changes between two samples is seen late, which hides that much delay.
    unseen = max(window.interval for window in fit.replay.windows) - loop.dt
    found.sigmas[fig.DELAY] = math.hypot(found.sigmas[fig.DELAY], max(unseen, 0.0) / 2)


def _fill_limits(
    fitter: Fitter, found: _Findings, peaks: Sequence[Array], *, has_base: bool
) -> None:
    """A limit that was not reached stays the base's, unless the log went past that."""
    wheels = found.platform.rigid[1]
    limits = (
        ("torque", fig.TORQUE_LIMIT, wheels.max_torque_nm if has_base else (0.0, 0.0, 0.0)),
        ("momentum", fig.MOMENTUM_LIMIT, wheels.max_momentum_nms),
    )
    for (name, places, stated), peak in zip(limits, peaks, strict=True):
        if found.figures[places].max() >= fig.NO_LIMIT and stated is not None:
            passed = np.any(peak > 1.05 * np.array(stated))
            found.figures[places] = np.maximum(stated, peak.max()) if passed else stated
            if passed:
                fitter.notes.append(f"the {name} limit is set to the most that the log shows")


def _steerable(fitter: Fitter, base: Platform | None, stretches: list[Stretch]) -> list[Stretch]:
    lacks = "the runs have no wheel speeds or torques for all three axes, so the fit needs"
    if not (aimed := [each for each in stretches if each.targets is not None]):
        raise InputError(f"{lacks} their targets, and they have none")
    if steered := [each for each in aimed if each.gains]:
        return steered
    if base is None or not base.gains:
        raise InputError(f"{lacks} the gains that flew; give --gains")
    fitter.notes.append(
        f"the runs do not say which gains flew, so the starting gains of {base.name} are assumed; "
        "give --gains if they were others"
    )
    return [replace(each, gains=starting_gains(base)) for each in aimed]


def _from_attitude(
    fitter: Fitter, platform: Platform, stretches: Sequence[Stretch], *, has_base: bool
) -> _Findings:
    fit, held_back = fit_from_attitude(fitter, platform, stretches, limit_known=has_base)
    figures, sigmas = fit.solution.figures.copy(), fit.solution.sigmas.copy()
    found = _Findings(platform, figures, sigmas, "attitude alone", held_back)
    _adopt_loop(fitter, found, fit)
    anchor = f"a command gain of {show(figures[fig.GAIN[0]])} N·m"
    if sigmas[fig.GAIN].any():
        anchor = f"the torque limit of {show(figures[fig.TORQUE_LIMIT[0]])} N·m, which was reached"
    fitter.notes.append(
        "from attitude alone, inertia and torques cannot be separated from the command gain: "
        f"only their ratios show, and the scale rests on {anchor}"
    )
    if any(each.gains and each.gains.of("roll").get("ki") for each in stretches):
        fitter.notes.append(
            "the integral hides a steady torque, so the imbalance cannot be separated from it; "
            "log the wheels, or fly with ki = 0"
        )
    asked = peak_torque(stretches, lambda each: body_rates(each) * figures[fig.INERTIA])
    _fill_limits(fitter, found, [asked, np.zeros(3)], has_base=has_base)
    return found


def _doubt(held_back: HeldBack, stretches: Sequence[Stretch]) -> str:
    noise = math.degrees(noise_of([each.angles for each in stretches]))
    allowed = _WORST_FIT * held_back.motion_deg.max() + 2 * noise
    if not (poor := held_back.rms_deg > allowed).any():
        return ""
    return (
        f"the twin misses held-back data by {show(held_back.rms_deg.max(), '°', 2)} in "
        f"{named(poor)}; check the columns' units and signs, the gains, and that the table was free"
    )

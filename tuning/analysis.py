"""Linear analysis on python-control: responses, Bode plots with margins, and poles.

Margins and linear responses are of one axis while the others are held still. Poles, and with them
the word "stable", are of the whole loop with its axes coupled.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from model.arrays import Array
from model.errors import InputError
from model.frequency import dead_time, frequencies, law_response, plant_response
from model.gains import Gains
from model.laws.law import LinearLaw
from model.laws.pid import PID
from model.loop import Disturbance
from model.manoeuvre import Manoeuvre
from model.metrics import StepFigures, measure_step
from model.numerals import DASH, show
from model.plants import plant_of
from model.platform import MOST_STEPS, Platform
from model.simulation import simulate
from model.stability import LinearLoop, Poles

BROKEN_AT = "the actuator, one axis at a time"
STIMULI = {"step": "Step", "sine": "Sine", "manoeuvre": "The manoeuvre"}
_PADE_ORDER = 3
_TRUSTED_PHASE = 3.5  # of dead time [rad]; beyond it, crossovers are the approximant's own
_WIDEST_DB = 150.0  # a wider margin is a pole or a zero on the imaginary axis
_SLOW_NOTCH = 0.01  # rad/s; faster than any orbit
_SAMPLES = 3000
_SINE_PERIODS = 5
_OPENING = 30  # the first of so many parts of a step response is sampled as finely again


class Crossover(NamedTuple):
    margin: float  # dB or degrees; a negative gain margin is by how much the gain may fall
    frequency: float  # rad/s


def describe(crossovers: list[Crossover], unit: str) -> str:
    """The nearest margin in each direction, with its frequency."""
    nearest = {each.margin > 0: each for each in reversed(crossovers)}
    texts = (
        f"{show(margin, unit)} at {show(frequency, 'rad/s')}"
        for margin, frequency in sorted(nearest.values())
    )
    return ", ".join(texts) or "no crossover"


@dataclass(frozen=True, eq=False)
class OpenLoop:
    """One axis's loop, broken at the actuator. Crossovers come nearest to instability first."""

    omega: Array
    gain_db: Array
    phase_deg: Array
    gain_margins: list[Crossover]
    phase_margins: list[Crossover]

    def summary(self) -> dict[str, Any]:
        return {
            "gain_margins_db": [each.margin for each in self.gain_margins],
            "phase_crossovers_rad_s": [each.frequency for each in self.gain_margins],
            "phase_margins_deg": [each.margin for each in self.phase_margins],
            "gain_crossovers_rad_s": [each.frequency for each in self.phase_margins],
        }


@dataclass(frozen=True, eq=False)
class Analysis:
    stable: bool
    poles: Poles  # the rightmost first
    loops: dict[str, OpenLoop]  # by axis; none for a law that has no linear form
    note: str  # what the linear model leaves out of this law
    fastest: float = math.inf  # rad/s; poles beyond it are those of sampling and delay

    @property
    def rightmost_pole(self) -> str:
        if not len(self.poles):
            return DASH
        pole = self.poles[0]
        swing = f" ± {show(abs(pole.imag), digits=4)}j" if pole.imag else ""
        return f"{show(pole.real, digits=4)}{swing} 1/s"

    @property
    def shown_poles(self) -> Poles:
        """Without the stable ones that die within a control step, which would dwarf the rest."""
        return self.poles[(np.abs(self.poles) < self.fastest) | (self.poles.real > 0)]


@dataclass(frozen=True, eq=False)
class Response:
    time: Array
    angle_deg: Array
    target_deg: Array
    figures: StepFigures
    linear: bool  # else it is a flight of the nonlinear model


def _linear_laws(platform: Platform, gains: Gains) -> list[LinearLaw]:
    """The typical one of each axis, or none at all."""
    by_axis = [gains.law.linearised(gains.of(axis), platform.loop) for axis in platform.axes]
    return [each[0] for each in by_axis] if all(by_axis) else []


def _systems(platform: Platform, axis: int, law: LinearLaw) -> tuple[Any, Any]:
    """The open loop, and the closed loop from target to angle."""
    import control  # slow to import, and not needed to open the window

    late = control.pade(dead_time(platform.loop), _PADE_ORDER)
    forward, behind = map(np.polymul, plant_of(platform).transfer(platform, axis), late)
    pi = np.polymul([law.kp, law.ki], [law.filter_s, 1.0])
    pid = np.polyadd(pi, [law.kd, 0.0, 0.0])
    of_target, common = pid if law.derivative_on_error else pi, np.array([law.filter_s, 1.0, 0.0])
    if law.ki == 0:  # an integrator that nothing drives is no pole
        pid, of_target, common = pid[:-1], of_target[:-1], common[:-1]
    numerator, denominator = np.polymul(forward, pid), np.polymul(behind, common)
    closed = np.polymul(np.polyadd(numerator, denominator), [law.prefilter_s, 1.0])
    return control.tf(numerator, denominator), control.tf(np.polymul(forward, of_target), closed)


def _above_notches(platform: Platform, axis: int) -> float:
    """Momentum kept in orbit puts slow zeros on the imaginary axis. The loop's gain dips through 1
    at each whatever the gains, and that is no margin."""
    zeros = np.roots(plant_of(platform).transfer(platform, axis).numerator)
    notches = (np.abs(zeros.real) < 1e-3 * np.abs(zeros)) & (np.abs(zeros) < _SLOW_NOTCH)
    return 1.5 * float(np.abs(zeros[notches]).max(initial=0.0))


def _open_loop(platform: Platform, axis: int, law: LinearLaw) -> OpenLoop:
    import control

    late = dead_time(platform.loop)
    slowest, trusted = _above_notches(platform, axis), _TRUSTED_PHASE / late if late else math.inf

    def kept(margins: Array, at: Array, widest: float) -> list[Crossover]:
        found = [Crossover(float(m), float(w)) for m, w in zip(margins, at, strict=True)]
        found = [each for each in found if not 0 < each.frequency < slowest]
        real = [each for each in found if abs(each.margin) <= widest and each.frequency < trusted]
        return sorted(real, key=lambda each: abs(each.margin))

    with np.errstate(all="ignore"):
        gain, phase, _, at_180, at_1, _ = control.stability_margins(
            _systems(platform, axis, law)[0], returnall=True, method="poly"
        )
        margins = kept(20 * np.log10(gain), at_180, _WIDEST_DB), kept(phase, at_1, 180.0)
        usual = frequencies(platform)
        marks = [each.frequency for kind in margins for each in kind if each.frequency > 0]
        lowest = min([usual[0], *(each / 3 for each in marks)])
        highest = min(max([usual[-1], *(each * 3 for each in marks)]), trusted)
        omega = np.geomspace(lowest, max(highest, 10 * lowest), 800)
        loop = law_response(law, omega) * plant_response(platform, axis, omega)
        gain_db = 20 * np.log10(np.abs(loop))
    # An undamped resonance turns the phase by exactly half a turn, and that is a lag.
    angle = np.degrees(np.angle(loop))
    turns = (np.diff(angle, prepend=angle[0]) + 200) % 360 - 200
    phase_deg = angle[0] + np.cumsum(turns)
    anchor = np.searchsorted(omega, margins[1][0].frequency) if margins[1] else 0
    phase_deg -= 360 * np.round((phase_deg[min(anchor, len(omega) - 1)] + 180) / 360)
    return OpenLoop(omega, gain_db, phase_deg, *margins)


def analyse(platform: Platform, gains: Gains) -> Analysis:
    gains = gains.on(platform.axes)
    laws, whole = _linear_laws(platform, gains), LinearLoop(platform)
    if not laws:
        note = f"{gains.law.title} with these settings has no linear form, so it has no margins"
        return Analysis(
            simulate(platform, gains, most_samples=1).stable, np.zeros(0, complex), {}, note
        )
    try:
        with np.errstate(all="ignore"):
            poles = whole.poles(laws)
        loops = {axis: _open_loop(platform, i, laws[i]) for i, axis in enumerate(platform.axes)}
    except np.linalg.LinAlgError:
        return Analysis(False, np.zeros(0, complex), {}, "these gains overflow the linear model")
    note = "" if gains.law is PID else f"{gains.law.title} is linearised near its target"
    fastest = math.inf if platform.loop.continuous else platform.loop.rate_hz
    return Analysis(whole.is_stable(gains), poles[np.argsort(-poles.real)], loops, note, fastest)


def usual_period(platform: Platform) -> float:
    """Of a test sine [s]: the manoeuvre's own, or one that fits into it a few times."""
    manoeuvre = platform.manoeuvre
    return manoeuvre.sine_period_s if manoeuvre.sine_frequency else manoeuvre.duration_s / 2


def _test_manoeuvre(platform: Platform, stimulus: str, size: float, period: float) -> Manoeuvre:
    shortest, longest = 4 * platform.loop.dt, MOST_STEPS * platform.loop.dt / _SINE_PERIODS
    if not 0 < abs(size) < 90:
        raise InputError("the size of a step or a sine must be above 0° and below 90°")
    if stimulus == "step":
        return Manoeuvre(target_deg=(size,) * 3, duration_s=platform.manoeuvre.duration_s)
    if not shortest <= period <= longest:
        raise InputError(f"the period must be between {shortest:g} s and {longest:g} s")
    return Manoeuvre(
        sine_amplitude_deg=(size,) * 3, sine_period_s=period, duration_s=_SINE_PERIODS * period
    )


def _flown(platform: Platform, gains: Gains) -> dict[str, Response]:
    flight = simulate(platform, gains, most_samples=_SAMPLES)
    samples = flight.samples
    return {
        axis: Response(
            samples.time_s,
            samples.angles_deg[:, index],
            samples.targets_deg[:, index],
            flight.axes[axis],
            linear=False,
        )
        for axis, index in zip(platform.axes, platform.axis_indices, strict=True)
    }


def _linear(closed: Any, test: Manoeuvre, stable: bool) -> Response:
    import control

    time = np.linspace(0, test.duration_s, _SAMPLES + 1)
    step, omega = test.target_deg[0], test.sine_frequency
    target = step + test.sine_amplitude_deg[0] * np.sin(omega * time)
    with np.errstate(all="ignore"):
        angle = np.asarray(control.forced_response(closed, time, target).outputs)
        if omega:
            following = complex(closed(1j * omega))
            gain, lag = 20 * np.log10(abs(following)), -np.degrees(np.angle(following))
            figures: StepFigures = {"gain_db": gain, "lag_deg": lag} if stable else {}
        else:
            early, rest = time / _OPENING, slice(_SAMPLES // _OPENING + 1, None)
            opening = control.forced_response(closed, early, target).outputs
            time, angle = np.append(early, time[rest]), np.append(opening, angle[rest])
            target = np.full_like(time, step)
            figures = measure_step(time, np.radians(target - angle), math.radians(step))
    if not stable:
        figures |= {"settling_s": None, "steady_error_deg": None}
    return Response(time, angle, target, figures, linear=True)


def respond(
    platform: Platform,
    gains: Gains,
    stimulus: str = "step",
    size_deg: float = 1.0,
    period_s: float | None = None,
) -> dict[str, Response]:
    """By axis. A PID answers a step or a sine on the linear model; all else is flown."""
    gains = gains.on(platform.axes)
    if stimulus == "manoeuvre":
        return _flown(platform, gains)
    period = usual_period(platform) if period_s is None else period_s
    test = _test_manoeuvre(platform, stimulus, size_deg, period)
    if gains.law is not PID:
        return _flown(platform.but(manoeuvre=test, disturbance=Disturbance()), gains)
    laws, stable = _linear_laws(platform, gains), LinearLoop(platform).is_stable(gains)
    return {
        axis: _linear(_systems(platform, index, laws[index])[1], test, stable)
        for index, axis in enumerate(platform.axes)
    }

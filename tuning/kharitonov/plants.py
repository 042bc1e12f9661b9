"""The eight Kharitonov plants of one axis, and the margins of a PI loop around them.

With the derivative closed on the measurement, an axis is G = a0/(b3·s³ + b2·s² + b1·s + b0).
The paper has no b0; here it is the stiffness of a pendulum or a string.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from model.analysis.frequency import Response, dead_time
from model.base.arrays import Array, Flags
from model.base.errors import InputError
from model.config.platform import Platform
from model.laws.gains import Gains
from model.laws.pid import PID
from model.plants import plant_of

NAMES = ("G11", "G12", "G13", "G14", "G21", "G22", "G23", "G24")
BROKEN_AT = "the outer PI loop, with the derivative loop closed"
# Table 1: the end of its interval at which each plant takes a0, b3, b2 and b1.
_ENDS = np.array(
    [(a0, *ends) for a0 in (0, 1) for ends in ((1, 1, 0), (0, 1, 1), (1, 0, 0), (0, 0, 1))]
)


class PlantMargins(NamedTuple):
    """The margins and the stability of the eight plants, as arrays [..., plant]."""

    gain_db: Array  # by how much the gain may rise; NaN where the phase never crosses -180°
    phase_deg: Array  # infinite where the gain never crosses 1
    stable: Flags


def roots(*coefficients: ArrayLike) -> Response:
    """Return the roots of many polynomials as [..., root]. The highest power comes first."""
    leading, *others = np.broadcast_arrays(*coefficients)
    companion = np.tile(np.eye(len(others), k=-1), (*leading.shape, 1, 1))
    companion[..., 0, :] = -np.stack(others, axis=-1) / leading[..., None]
    return np.linalg.eigvals(companion).astype(complex)


@dataclass(frozen=True, eq=False)
class Family:
    """The eight plants of one axis, with each coefficient as an array [plant].

    The methods accept arrays of gains, and their results are then [..., plant].
    """

    a0: Array
    b3: Array
    b2: Array
    b1: Array
    b0: Array

    def response(self, omega: Array) -> Response:
        """Return G(jω) at the frequencies `omega[..., plant]` [rad/s]."""
        s = 1j * omega
        denominator = ((self.b3 * s + self.b2) * s + self.b1) * s + self.b0
        return np.asarray(self.a0 / denominator, complex)

    def characteristic(self, kp: Array, ki: Array) -> tuple[Array, ...]:
        """Return the closed loop's coefficients, for gains that broadcast against [plant]."""
        return self.b3, self.b2, self.b1, self.b0 + self.a0 * kp, self.a0 * ki

    def margins(self, kp: ArrayLike, ki: ArrayLike) -> PlantMargins:
        """Return each plant's exact margins under a PI, from the roots of polynomials in ω²."""
        p, i = (np.asarray(gain, float)[..., None] for gain in (kp, ki))
        a0, b3, b2, b1, b0 = self.a0, self.b3, self.b2, self.b1, self.b0

        def loop_at(x: Array) -> Response:
            omega = np.sqrt(np.where(x > 0, x, np.nan))
            return (p + i / (1j * omega)) * self.response(omega)

        with np.errstate(divide="ignore", invalid="ignore"):
            middle = p * b1 - i * b2
            real = loop_at((middle + np.sqrt(middle**2 + 4 * p * b3 * i * b0)) / (2 * p * b3)).real
            gain_db = -20 * np.log10(-real)

            quartic = b3**2, b2**2 - 2 * b3 * b1, b1**2 - 2 * b2 * b0, b0**2 - (a0 * p) ** 2
            x = np.moveaxis(roots(*quartic, -((a0 * i) ** 2)), -1, 0)
            crossing = loop_at(np.where(x.imag == 0, x.real, np.nan))
            each = np.nan_to_num(np.degrees(np.angle(-crossing)), nan=np.inf)
        phase_deg = np.take_along_axis(each, np.abs(each).argmin(axis=0)[None], axis=0)[0]

        c4, c3, c2, c1, c0 = self.characteristic(p, i)
        stable = (c1 > 0) & (c0 >= 0) & ((c3 * c2 - c4 * c1) * c1 > c3**2 * c0)  # Routh
        return PlantMargins(gain_db, phase_deg, stable)

    def downward_gain_db(self, kp: float, ki: float) -> Array:
        """Return by how much each plant's gain may fall [dB]; infinite unless it is top-heavy."""
        middle = kp * self.b1 - ki * self.b2
        with np.errstate(divide="ignore", invalid="ignore"):
            root = np.sqrt(middle**2 + 4 * kp * self.b3 * ki * self.b0)
            x = (middle - root) / (2 * kp * self.b3)  # ω² at the lower phase crossover
            factor = (self.b2 * x - self.b0) / (self.a0 * kp)
            return np.where(self.b0 < 0, -20 * np.log10(factor), np.inf)

    def locus(self, gain_db: float = 0.0, phase_deg: float = 0.0) -> tuple[Array, Array]:
        """Return kp and ki as [frequency, plant], at which a plant has exactly this margin.

        They solve 1 + A·e^(−jθ)·(kp + ki/s)·G = 0 at s = jω.
        """
        omega = np.geomspace(1e-4, 1.0, 600)[:, None] * np.sqrt(np.abs(self.b1) / self.b3)
        tester = 10 ** (gain_db / 20) * np.exp(-1j * np.radians(phase_deg))
        law = -1 / (tester * self.response(omega))
        return law.real, -omega * law.imag


def has_intervals(platform: Platform) -> bool:
    """Return whether the platform is a rigid body with a range of command gain or of lag."""
    spread = platform.uncertainty
    return platform.body is not None and bool(spread.command_gain or spread.lag_s)


def require_rigid(platform: Platform) -> None:
    """Raise InputError unless the platform is a rigid body with wheels."""
    if platform.body is None:
        raise InputError(
            f"the Kharitonov design needs a rigid body with wheels, and {platform.name} is "
            "a linear plant"
        )


def require_pid(gains: Gains) -> None:
    """Raise InputError unless the gains are for the PID law."""
    if gains.law is not PID:
        raise InputError(f"the Kharitonov design is for PID, not for {gains.law.title}")


def torque_per_output(platform: Platform, axis: str) -> float:
    """Return the torque [N·m] about an axis for one unit of the law's output, from rest."""
    place = platform.axes.index(axis)
    index, strength = platform.axis_indices[place], plant_of(platform).strength(platform, place)
    return float(platform.rigid[0].inertia[index, index] / strength.inertia)


def _gain_interval(platform: Platform, axis: str) -> Array:
    wheels, stated = platform.rigid[1], platform.uncertainty.command_gain
    ends = [wheels.but(command_gain=(end,) * len(wheels.command_gain)) for end in stated or ()]
    return np.array(
        [torque_per_output(platform.but(wheels=end), axis) for end in ends or [wheels] * 2]
    )


def _drive_interval(platform: Platform) -> Array:
    """Return the least and the greatest factor on the drive's gain, and with it on its damping."""
    spread, signs = platform.uncertainty, np.array([-1, 1])
    return {
        "torque": np.ones(2),
        "duty": 1 + signs * spread.stall_torque_pct / 100,
        "speed": 1 / (1 - signs * spread.speed_lag_pct / 100),
    }[platform.rigid[1].drive]


def family(platform: Platform, axis: str, kd: float) -> Family:
    """Return an axis's eight plants. Dead time and the derivative's filter count as further lag."""
    require_rigid(platform)
    (body, wheels), spread, loop = platform.rigid, platform.uncertainty, platform.loop
    place = platform.axes.index(axis)
    index, strength = platform.axis_indices[place], plant_of(platform).strength(platform, place)
    stiffness = body.spring_nm_rad if axis == "yaw" else body.pendulum_nm
    if stiffness and strength.damping:
        raise InputError(
            f"a {wheels.drive} drive cannot hold a steady torque, so with a "
            f"{'string' if axis == 'yaw' else 'pendulum'} {axis} is not of the third order that "
            "the Kharitonov design needs"
        )
    inertia = body.inertia[index, index] * (1 + np.array([-1, 1]) * spread.inertia_pct / 100)
    drive = _drive_interval(platform)
    gain, slowing = _gain_interval(platform, axis) * drive, strength.damping * drive
    late = np.array([dead_time(loop.but(delay_s=d)) for d in spread.delay_s or [loop.delay_s] * 2])
    late += loop.derivative_filter_s
    lag = np.array(spread.lag_s or [strength.lag_s] * 2) + late
    if lag[0] < 1e-9:
        raise InputError(
            "an actuator without lag has no gain margin to design for; "
            "let uncertainty.lag_s begin above 0"
        )
    # The plant is gain / ((J·s + drag + stiffness/s)·(lag·s² + middle·s + slowing)).
    drag, middle = body.drag_nms, 1 + late * slowing
    damping = drag * middle + inertia * slowing + np.sort(stiffness * lag) + np.sort(gain * kd)
    intervals = gain, inertia * lag, inertia * middle + drag * lag, damping
    a0, b3, b2, b1 = (interval[ends] for interval, ends in zip(intervals, _ENDS.T, strict=True))
    b0, sensing = np.full(len(NAMES), stiffness + drag * strength.damping), platform.sensors.lag_s
    # The angle is read through 1 / (sensing·s + 1), whose term in s⁴ is left out.
    return Family(a0, b3 + sensing * b2, b2 + sensing * b1, b1 + sensing * b0, b0)


def plant_margins(platform: Platform, gains: Gains, axis: str) -> PlantMargins:
    """Return the margins of one axis's gains on its eight plants, in the order of `NAMES`."""
    require_pid(gains)
    own = gains.of(axis)
    return family(platform, axis, own["kd"]).margins(own["kp"], own["ki"])

"""How hard the sensors' noise works the wheels of a platform that is at rest."""

import numpy as np

from model.base.numerals import show
from model.config.manoeuvre import Manoeuvre
from model.config.platform import Platform
from model.laws.gains import Gains
from model.laws.loop_settings import Disturbance
from model.simulator.simulation import simulate
from model.timeseries.metrics import finite

HIGH_RIPPLE_PCT = 5.0
_TYPICAL_NOISE = {"angle_noise_deg": 0.05, "rate_noise_deg_s": 0.05}
_STEPS = 3000


def _states_noise(platform: Platform) -> bool:
    sensors = platform.sensors
    return bool(sensors.angle_noise_deg or sensors.rate_noise_deg_s or sensors.angle_step_deg)


def torque_ripple_pct(platform: Platform, gains: Gains) -> float | None:
    """Return the rms of the busiest wheel's torque about its trend, in per cent of its limit.

    The platform holds level, with typical sensor noise if it states none. A plant without wheels
    gives None.
    """
    if platform.body is None:
        return None
    still = platform.but(
        # An imbalance would fill a wheel, which would end the ripple.
        body=platform.body.but(imbalance_nm=(0.0, 0.0)),
        manoeuvre=Manoeuvre(
            start_wheel_rpm=platform.manoeuvre.start_wheel_rpm, duration_s=_STEPS * platform.loop.dt
        ),
        disturbance=Disturbance(),
        sensors=platform.sensors.but(**({} if _states_noise(platform) else _TYPICAL_NOISE)),
    )
    torques = still.wheel_torques_in(simulate(still, gains, noise_seed=0).samples)[_STEPS // 3 :]
    if not np.isfinite(torques).all():
        return None
    trend = np.vander(np.linspace(-1, 1, len(torques)), 3)
    ripple = (torques - trend @ np.linalg.lstsq(trend, torques)[0]).std(axis=0)
    return finite(100 * (ripple / platform.top_wheel_torque_nm).max())


def ripple_remark(platform: Platform, ripple_pct: float) -> str:
    """Return the ripple as a sentence, with a warning if it is high."""
    remark = f"torque ripple at rest is {show(round(ripple_pct, 2), '%', 2)} of the limit"
    if not _states_noise(platform):
        remark += ", with typical sensor noise since the platform states none"
    if ripple_pct >= HIGH_RIPPLE_PCT:
        remark += (
            "; that much will heat and wear the motors, so filter the derivative, ask for more "
            "gain margin, or put a weight on effort"
        )
    return remark

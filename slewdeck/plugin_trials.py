"""Compiles and flies a plug-in's law or plant, to find the faults that loading it cannot show."""

import math

import numpy as np

from model.analysis.output_filter import filter_length, in_steps
from model.analysis.sizing import sized_gains, starting_gains
from model.base.errors import SlewdeckError
from model.config.platform import Platform, load_platform
from model.laws import LAWS
from model.laws.gains import Gains
from model.laws.law import Law
from model.simulator.simulation import simulate

_SMALL_STEP = 0.01  # This is in degrees, or in degrees per second.
_AGREEMENT = 0.1  # A law and its linear form may differ by this share of the command.
_UNMOVED = 1e9  # No command of a small step turns a table of this inertia [kg·m²].
_TABLE = {
    "name": "a plain table",
    "body": {"axes": ["yaw"], "inertia_kg_m2": 1.0},
    "wheels": {"max_torque_nm": 0.2},
    "manoeuvre": {"target_deg": 20.0, "target_deg_s": 5.0, "duration_s": 20.0},
}


def trial(kind: str, name: str) -> str:
    """Return what is wrong with something that a plug-in offers, or nothing if no fault shows."""
    try:
        if kind == "law":
            return _against_linear_form(LAWS[name])
        if kind == "plant":
            platform = load_platform(name)
            if None in simulate(platform, starting_gains(platform)).costs.values():
                return f"the state of {name} does not stay finite under its starting gains"
    except SlewdeckError as error:
        return str(error)
    return ""


def _against_linear_form(law: Law) -> str:
    """Return how a law departs from its linear form on a small step, or nothing if they agree.

    The margins come from the linear form, so they are wrong if the two differ. Both are given
    the same readings, from a table that is rocked from outside, and their commands are compared.
    """
    from scipy.signal import lfilter  # This is slow to import.

    platform = Platform.parse(_TABLE, "the trial")
    gains = sized_gains(platform, law)
    if not simulate(platform, gains).stable:
        return f"the starting values of {law.name} are unstable on a plain table"
    form = law.linear_forms(gains.of("yaw"), platform.loop)[0]
    if (form.inner is not None) != law.tracks_rate:
        return ""  # A cascade has a limit of its own, and no plain PID stands for it.
    kp, ki, kd = form.inner or form[:3]
    twin = {"law": "rate" if law.tracks_rate else "pid", "yaw": {"kp": kp, "ki": ki, "kd": kd}}
    linear = Gains.from_table(twin, law.name).but(
        **({} if law.tracks_rate else {"prefilter_s": form.prefilter_s})
    )
    small = platform.edited(
        body={"inertia_kg_m2": _UNMOVED},
        wheels={"max_torque_nm": _UNMOVED},
        disturbance={"sine_nm": _UNMOVED * math.radians(_SMALL_STEP) / 5},
        manoeuvre={"target_deg": _SMALL_STEP, "target_deg_s": _SMALL_STEP, "duration_s": 10.0},
        loop={
            "derivative": "error" if form.derivative_on_error else "measurement",
            "derivative_filter_s": form.filter_s,
        },
    )
    own, plain = (simulate(small, each).samples.column("command_yaw") for each in (gains, linear))
    expected = lfilter(*in_steps(form, filter_length([form])), plain)
    size = np.maximum(np.abs(expected), np.abs(expected).mean())
    if (apart := (np.abs(own - expected) / size).max()) <= _AGREEMENT:
        return ""
    return (
        f"on a small step, {law.name} and its linear form differ by {100 * apart:.0f} % of the "
        "command, so its margins would be wrong; check its linearised(), and give any lead, lag or "
        "notch as its output_filter"
    )

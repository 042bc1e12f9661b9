"""The C laws against the compiled kernel that the tuner and the simulator fly."""

import numpy as np
import pytest

from hardware.mavlink.protocol import wire_values
from model.analysis.sizing import starting_gains
from model.base.units import RPM
from model.laws import LAWS
from model.simulator.batch_state import BatchState
from tests.hardware.firmware.bench import ARM, Bench
from tests.hardware.firmware.toolchain import build_for_host

EPSILON = float(np.finfo(np.float32).eps)
WIRES = list({each.wire: None for law in LAWS.values() for each in law.parameters})
LOOPS = {
    "plain": {},
    "filtered": {"anti_windup": True, "derivative": "error", "derivative_filter_s": 0.05},
}
CASES = {
    "pid": ("pid", {"ki": 0.8}),
    "prefiltered pid": ("pid", {"ki": 0.8, "prefilter_s": 0.7}),
    **{f"smc layer {layer}": ("smc", {"layer": layer}) for layer in range(4)},
    "mrac": ("mrac", {"ki": 0.1, "gamma": 3.0}),
    "mrac from zero": ("mrac", {"theta_start": 0, "theta_min": 0, "model_settling_s": 0.5}),
}
TARGETS_DEG = [(0, 0, -170), (10, -5, 170), (10, 8, 150)]  # the second is across ±180°
LEG = 300
FIELDS = ("error", "rate", "target", "shortfall", "command")
FIELDS += ("angle", "body_rate", "momentum", "torque")


@pytest.fixture(scope="module", params=LOOPS)
def built(request, airbearing, tmp_path_factory):
    platform = airbearing.edited(
        loop=LOOPS[request.param],
        wheels={"max_momentum_nms": 0.08},
        manoeuvre={"start_deg": [-22, -20, -120]},
    )
    return platform, build_for_host(tmp_path_factory.mktemp("firmware"), platform)


def flown(platform, case):
    """The gains, and each field as [step, axis]."""
    law, changes = CASES[case]
    gains = starting_gains(platform, LAWS[law]).but(**changes)
    flight = BatchState([platform], gains.law, gains.array[None])
    rows, legs = [row for field in FIELDS for row in flight.channel_rows(field)], []
    for target in TARGETS_DEG:
        flight.write("held_target", np.radians(target))
        legs.append(flight.advance(LEG, traced_rows=rows)[1][:-1, :, 0])
    return gains, dict(zip(FIELDS, np.split(np.vstack(legs), len(FIELDS), axis=1), strict=True))


@pytest.mark.parametrize("case", CASES)
def test_law_matches_the_kernel_to_single_precision(built, case):
    platform, path = built
    gains, trace = flown(platform, case)
    start = np.radians([platform.manoeuvre.start_deg])
    moves = np.diff(trace["target"], axis=0, prepend=start)
    moves = np.where(abs(moves) > np.pi, moves - np.sign(moves) * 2 * np.pi, moves)
    shortfall = np.vstack([np.zeros(3), trace["shortfall"][:-1]])
    inputs = np.stack([trace["error"], trace["rate"], moves, shortfall], axis=-1)
    values = wire_values(gains)
    for index, axis in enumerate(gains.axes):
        gain = np.float32([values.get(f"{axis.upper()}_{wire}", 1.0) for wire in WIRES])
        channels = np.ascontiguousarray(inputs[:, index], np.float32)
        commands, expected = np.zeros(len(channels), np.float32), trace["command"][:, index]
        Bench(path).c.replay(
            gains.law.code, gain.ctypes, channels.ctypes, len(channels), commands.ctypes
        )
        worst = abs(commands - expected).max() / abs(expected).max()
        # Roundings add up in the integrals as a random walk does.
        assert worst < EPSILON * np.sqrt(len(channels))


@pytest.mark.parametrize("case", ["prefiltered pid", "smc layer 2", "mrac"])
def test_wheels_get_the_simulators_torque_from_the_same_readings(built, case):
    platform, path = built
    gains, trace = flown(platform, case)
    bench = Bench(path)
    bench.upload(**wire_values(gains), CTL_LAW=gains.law.code)
    bench.angle[:] = trace["angle"][0]
    bench.run(0.0201)  # to just after a step
    orders, torques = bench.order(ARM, 1).pack(bench.mav), []
    for step in range(len(TARGETS_DEG) * LEG):
        if step % LEG == 0:
            orders += bench.target(TARGETS_DEG[step // LEG]).pack(bench.mav)
        bench.angle[:], bench.rate[:] = trace["angle"][step], trace["body_rate"][step]
        bench.rpm[:] = trace["momentum"][step] / platform.wheel_inertia * RPM
        bench.run(platform.loop.dt, orders)
        orders = b""
        torques.append(bench.torque.copy())
    assert abs(trace["momentum"]).max() == pytest.approx(0.08)  # a wheel was full
    np.testing.assert_allclose(torques, trace["torque"], rtol=0, atol=1e-5)

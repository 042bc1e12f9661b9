"""A design study, in cells that VS Code, Spyder and Jupytext run as a notebook.

It fits a twin to a turntable's log, tunes it, and compares the firmware's gains with the new ones.
"""

# %% The files are beside this one.
from pathlib import Path

import control
import matplotlib.pyplot as plt

import slewdeck

HERE = Path(__file__).parent

# %% Fit a twin to one log, and check it on another that the fit has not seen.
twin = slewdeck.identify(HERE / "logs/duty-pulses.csv", base=HERE / "turntable.toml")
assert not twin.doubt, twin.doubt
steps = slewdeck.open_log(
    HERE / "logs/angle-steps.csv", {"target_yaw": "1:deg", "yaw": "2:deg"}, rate_hz=20
)
check = slewdeck.predict(twin.platform, steps, gains="firmware")
print(check)

# %% The first log has no angle, so it cannot show the attitude filter's lag. Allow for some.
rig = slewdeck.load_platform(twin.platform, sensors={"lag_s": 0.08})
best = slewdeck.tune(rig, seed=1, scenarios="mean", evaluations=1000)
assert not best.hazard, best.hazard
sets = {"firmware": slewdeck.load_gains(rig, "firmware"), "tuned": best.gains}

# %% Compare them on the nonlinear model, in the linear analysis and over the uncertainty.
figure, (response, bode) = plt.subplots(2, layout="constrained")
itae = {}
for name, gains in sets.items():
    flight = slewdeck.simulate(rig, gains)
    loop = slewdeck.analyse(rig, gains).loops["yaw"]
    bandwidth = control.bandwidth(slewdeck.closed_loop(rig, gains))
    itae[name] = flight.costs["itae"]
    print(
        f"{name}: ITAE {itae[name]:.2f}, phase margin {loop.margins.phase_deg:.0f}°, bandwidth "
        f"{bandwidth:.1f} rad/s; {slewdeck.monte_carlo(rig, gains, runs=100).verdict()}"
    )
    response.plot(flight.samples.time_s, flight.samples.column("yaw_deg"), label=name)
    bode.semilogx(loop.omega, loop.gain_db)
response.set(xlabel="Time (s)", ylabel="Yaw (°)")
response.legend()
bode.set(xlabel="Frequency (rad/s)", ylabel="Loop gain (dB)")

# %% Keep the results in the current folder.
figure.savefig("study.png")
slewdeck.save(rig, "twin.toml")
slewdeck.save(best.gains, "gains.toml")

"""Fly a platform's manoeuvre on the nonlinear model, and measure it."""

import argparse
from dataclasses import replace

from cli.command import Report, output_path, positive, spare_inputs, whole
from cli.display import flight_text, gains_table
from cli.options import add_gains, add_platform, platform_of
from model.analysis.sizing import load_gains, starting_gains
from model.base.errors import InputError, pick
from model.base.samples import Samples
from model.laws import LAWS
from model.simulator.simulation import Simulation, simulate
from model.timeseries.metrics import SETTLING_BAND
from records.exporting.exports import write_csv


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments to its parser."""
    add_platform(parser)
    add_gains(parser)
    parser.add_argument("--law", metavar="L", help="fly this law with its starting gains")
    parser.add_argument("--noise", type=whole(0), metavar="SEED", help="add the sensors' noise")
    parser.add_argument(
        "--band",
        type=positive,
        default=100 * SETTLING_BAND,
        metavar="PCT",
        help="the settling band, in per cent of the step (default: %(default)g)",
    )
    parser.add_argument("--csv", type=output_path, metavar="F", help="write every sample")


def _for_csv(simulation: Simulation) -> Samples:
    """Return the samples, without the commands where the torque columns already show them.

    That is so for an angle law on a linear plant or on three torque wheels along the body's axes,
    whose files keep the columns that scripts read by position.
    """
    platform, samples = simulation.platform, simulation.samples
    wheels = platform.wheels
    plain = not wheels or (wheels.drive == "torque" and platform.wheel_names == ("x", "y", "z"))
    return (
        replace(samples, channels={}) if plain and not simulation.gains.law.tracks_rate else samples
    )


def run(arguments: argparse.Namespace) -> Report:
    """Fly the manoeuvre, write its samples if that was asked for, and report its metrics."""
    spare_inputs(arguments.csv, arguments.platform, arguments.gains)
    if arguments.band >= 100:
        raise InputError("--band is in per cent of the step, and must be below 100")
    platform = platform_of(arguments)
    if arguments.law and arguments.gains:
        raise InputError("gains name their own law, so give --gains or --law, and not both")
    law = pick("law", arguments.law, LAWS) if arguments.law else None
    gains = starting_gains(platform, law) if law else load_gains(platform, arguments.gains)
    simulation = simulate(
        platform,
        gains,
        noise_seed=arguments.noise,
        band=arguments.band / 100,
        most_samples=None if arguments.csv else 1,
    )
    if arguments.csv:
        write_csv(arguments.csv, _for_csv(simulation))
    about = {"platform": platform.name, "law": gains.law.name, "gains": gains.by_axis()}
    return Report(
        about | simulation.summary(), f"{gains_table(gains)}\n\n{flight_text(simulation)}"
    )

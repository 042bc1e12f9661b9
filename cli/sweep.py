"""Fly the manoeuvre once for each of several values of one parameter, such as MRAC's gamma."""

import argparse

from cli.command import Report
from cli.display import progress_bar, table
from cli.options import add_gains, add_platform, platform_of
from model.analysis.sizing import load_gains
from model.base.numerals import show
from tuning.sweep import parameter_of, parse_values, sweep, sweep_row, usual_values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments to its parser."""
    add_platform(parser)
    parser.add_argument("parameter", help="such as gamma, layer or kp")
    parser.add_argument("values", nargs="*", help="default: some multiples of its present value")
    add_gains(parser)


def run(arguments: argparse.Namespace) -> Report:
    """Fly each value of the parameter, and report a row of metrics for each."""
    platform = platform_of(arguments)
    gains = load_gains(platform, arguments.gains)
    parameter = parameter_of(gains, arguments.parameter)
    values = parse_values(parameter, " ".join(arguments.values) or usual_values(gains, parameter))
    with progress_bar("runs") as advance:
        flights = sweep(platform, gains, parameter, values, advance)
    if len(flights) < len(values):
        raise KeyboardInterrupt
    rows = [
        [value, *map(show, sweep_row(flight).values()), "stable" if flight.stable else "UNSTABLE"]
        for value, flight in flights
    ]
    runs = [{"value": value, **flight.summary()} for value, flight in flights]
    heads = [parameter.name, *sweep_row(flights[0][1]), ""]
    return Report({"parameter": parameter.name, "runs": runs}, table([heads, *rows]))

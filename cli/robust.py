"""Show how robust a set of gains is: margins, poles, the Kharitonov plants and Monte Carlo."""

import argparse
from collections.abc import Sequence
from typing import Any

from cli.command import Report, output_path, spare_inputs, whole
from cli.display import gains_table, margins_table, progress_bar, table
from cli.options import add_gains, add_limits, add_platform, add_wheel_failure, platform_of
from model.analysis.margins import least_of
from model.analysis.sizing import load_gains
from model.base.errors import InputError
from model.base.numerals import show
from model.config.platform import Platform, write_platform
from model.laws.gains import Gains
from model.laws.pid import PID
from tuning.kharitonov import plants
from tuning.kharitonov.responses import Point, examine
from tuning.linear.analysis import BROKEN_AT, MARGIN_TITLES, Analysis, analyse, describe_margins
from tuning.monte_carlo import MOST_RUNS, PERCENTILES, USUAL_RUNS, Study, monte_carlo
from tuning.problem.variation import failing_wheels, with_failed_wheel


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments to its parser."""
    add_platform(parser)
    add_gains(parser)
    add = parser.add_argument
    runs = f"Monte Carlo runs, at most {MOST_RUNS:,}; 0 for none (default: %(default)s)"
    add("--runs", type=whole(0), default=USUAL_RUNS, metavar="N", help=runs)
    add("--seed", type=whole(0), default=0, metavar="N")
    add("--worst", type=output_path, metavar="F", help="write the worst case as a platform file")
    add_wheel_failure(parser, "also check the failure of each spare wheel")
    add_limits(parser)


def _points(platform: Platform, gains: Gains) -> tuple[dict[str, Point], str]:
    """Return each axis's Kharitonov results, or else why there are none if some were expected."""
    if not (plants.has_intervals(platform) and gains.law is PID):
        return {}, ""
    try:
        return {axis: examine(platform, gains, axis) for axis in platform.axes}, ""
    except InputError as error:
        return {}, f"No Kharitonov plants: {error}."


def _axis_data(analysis: Analysis, point: Point | None, axis: str) -> dict[str, Any]:
    actuator = analysis.loops[axis].summary() if analysis.loops else {}
    nearest = {key: actuator.get(key, [])[:1] for key in ("gain_margins_db", "phase_margins_deg")}
    least = analysis.loops[axis].least_margins() if analysis.loops else {}
    return (point.summary() if point else nearest | least) | {"actuator": actuator}


def _analysis_text(analysis: Analysis) -> str:
    lines = [f"The loop is {'stable' if analysis.stable else 'UNSTABLE'}."]
    if len(analysis.poles):
        lines[0] += f" Its rightmost pole is at {analysis.rightmost_pole}."
    if analysis.note:
        lines.append(f"Note: {analysis.note}.")
    if analysis.loops and analysis.stable:
        lines += ["", f"Margins with the loop broken at {BROKEN_AT}:"]
        lines.append(margins_table({axis: loop.margins for axis, loop in analysis.loops.items()}))
    return "\n".join(lines)


def _failures_text(failures: dict[int, Analysis]) -> str:
    rows = [["Failed wheel", "Loop", *MARGIN_TITLES]]
    for number, analysis in failures.items():
        margins = [loop.margins for loop in analysis.loops.values() if loop.margins]
        standing = "stable" if analysis.stable else "UNSTABLE"
        rows.append(
            [str(number), standing, *describe_margins(least_of(margins) if margins else None)]
        )
    return f"The least margins of any axis after a failure:\n{table(rows)}" if failures else ""


def _failure_data(number: int, analysis: Analysis) -> dict[str, Any]:
    axes = {axis: loop.summary() for axis, loop in analysis.loops.items()}
    return {"wheel": number, "stable": analysis.stable, "axes": axes}


def _point_text(axis: str, point: Point, banded: bool) -> str:
    rows: list[Sequence[str]] = [[axis, *plants.NAMES]]
    for title, values in point.figures().items():
        rows.append([title, *(show(value, digits=4) for value in values)])
    rows.append(["Stable", *("yes" if each else "NO" for each in point.margins.stable)])
    if banded:
        rows.append(["Within the bands", *("NO" if each else "yes" for each in point.outside)])
    return table(rows)


def _study_text(study: Study) -> str:
    rows = [
        [title, *(show(value, unit) for value in study.spread(name))]
        for name, (title, unit) in study.titles.items()
    ]
    heads = ["Worst axis", "least", *(f"{each} %" for each in PERCENTILES), "greatest"]
    remarks = (f"- {remark}" for remark in study.remarks())
    return "\n".join([f"Monte Carlo: {study.verdict()}", *remarks, table([heads, *rows])])


def run(arguments: argparse.Namespace) -> Report:
    """Analyse the gains, fly them on random variants of the platform, and report both."""
    spare_inputs(arguments.worst, arguments.platform, arguments.gains)
    if arguments.worst and not arguments.runs:
        raise InputError("--worst needs Monte Carlo runs, and --runs is 0")
    platform = platform_of(arguments)
    gains, study = load_gains(platform, arguments.gains), None
    if arguments.runs:
        with progress_bar("runs") as advance:
            study = monte_carlo(platform, gains, arguments.runs, arguments.seed, advance)
        if arguments.worst:
            write_platform(arguments.worst, study.worst)
    analysis, (points, why_not) = analyse(platform, gains), _points(platform, gains)
    failures = {n: analyse(with_failed_wheel(platform, n), gains) for n in failing_wheels(platform)}

    parts = [gains_table(gains), _analysis_text(analysis), _failures_text(failures), why_not]
    if points:
        parts.append(f"The eight Kharitonov plants, broken at {plants.BROKEN_AT}:")
        banded = bool(platform.margins.table())
        parts += [_point_text(axis, point, banded) for axis, point in points.items()]
    parts.append(_study_text(study) if study else "")
    data = {
        "platform": platform.name,
        "law": gains.law.name,
        "gains": gains.by_axis(),
        "stable": analysis.stable,
        "margins_of": "kharitonov" if points else "actuator",
        "loop_broken_at": plants.BROKEN_AT if points else BROKEN_AT,
        "axes": {axis: _axis_data(analysis, points.get(axis), axis) for axis in platform.axes},
        "poles": [[pole.real, pole.imag] for pole in analysis.poles.tolist()],
        "wheel_failures": [_failure_data(*each) for each in failures.items()],
        "monte_carlo": study and study.summary(),
        "notes": [note for note in (analysis.note, why_not) if note],
    }
    return Report(data, "\n\n".join(filter(None, parts)))

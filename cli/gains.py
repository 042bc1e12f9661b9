"""Read the gains that a platform flies. End a trial, or keep the gains across power-off."""

import argparse

from cli.command import Report, output_path
from cli.display import gains_table
from cli.linking import add_link, linked
from cli.terms import add_terms, terms_of, with_terms
from hardware.connection.upload import end_trial
from hardware.mavlink.protocol import TRIAL
from hardware.session.parameters import Parameters, gains_in_force
from model.base.errors import JobError
from model.config.platform import load_platform
from records.exporting.exports import export_gains


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments to its parser."""
    add_link(parser)
    trial = parser.add_mutually_exclusive_group()
    trial.add_argument("--keep", action="store_true", help="keep the gains that are on trial")
    trial.add_argument("--revert", action="store_true", help="end the trial with the old gains")
    parser.add_argument("--store", action="store_true", help="keep the gains across power-off")
    parser.add_argument(
        "--out", type=output_path, metavar="F", help="write the gains; F.h gives a C header"
    )
    add_terms(parser, with_platform=True)


def run(arguments: argparse.Namespace) -> Report:
    """End a trial or store the gains if that was asked for, and report the gains in force."""
    platform = load_platform(arguments.platform) if arguments.platform else None
    terms, loop = terms_of(arguments, platform)
    notes = []
    with linked(arguments) as link:
        if not link.abilities.reads_back:
            raise JobError("this profile has no command that reads gains")
        if arguments.keep or arguments.revert:
            notes.append(end_trial(link, keep=arguments.keep))
        if arguments.store:
            link.store_gains()
            notes.append("the platform keeps these gains across power-off")
        with link.conversation() as asker:
            parameters = Parameters(asker)
            parameters.await_no_hold()
            gains, trial_s = gains_in_force(parameters), parameters.get(TRIAL) or 0.0
    if trial_s:
        notes.append(f"on trial: the old gains come back in {trial_s:.0f} s unless kept")
    if arguments.out:
        export_gains(arguments.out, gains)
    data = {"law": gains.law.name, "gains": gains.by_axis(), "notes": notes, "trial_s": trial_s}
    report = Report(data, "\n".join([gains_table(gains), *notes]))
    return with_terms(report, gains, terms, loop, arguments.lines)

"""Write gains as a C header, or as lines to paste into a firmware's source in its own terms."""

import argparse

from cli.command import Report, output_path, spare_inputs
from cli.terms import add_terms, terms_of, terms_report
from model.analysis.sizing import load_gains
from model.base.files import typed_path, write_text
from model.config.platform import load_platform
from model.laws.c_source import gains_header
from model.laws.gains import read_gains


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments to its parser."""
    parser.add_argument("gains", metavar="GAINS", help="a gains file, or a set of --platform")
    parser.add_argument(
        "--out", type=output_path, metavar="F", help="write it to F (default: print it)"
    )
    add_terms(parser, with_platform=True)


def run(arguments: argparse.Namespace) -> Report:
    """Write or print the gains as source code."""
    out, name = arguments.out, arguments.gains
    spare_inputs(out, name, arguments.platform)
    platform = load_platform(arguments.platform) if arguments.platform else None
    gains = load_gains(platform, name) if platform else read_gains(typed_path(name))
    terms, loop = terms_of(arguments, platform)
    data = {"header": gains_header(gains)}
    source = data["header"]
    if arguments.lines or terms.stated:
        language = arguments.lines or ("python" if out and out.suffix.lower() == ".py" else "c")
        lines = terms_report(gains, terms, loop, language).data
        data, source = data | lines, lines["firmware"]["lines"]
    if out:
        write_text(out, source)
    return Report(data, "" if out else source.rstrip())

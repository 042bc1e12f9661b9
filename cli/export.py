"""Write gains as a C header."""

import argparse

from cli.command import Report, output_path, spare_inputs
from model.c_source import gains_header
from model.files import typed_path, write_text
from model.gains import read_gains


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("gains", metavar="GAINS", help="a gains file")
    parser.add_argument("--out", type=output_path, metavar="F", help="default: print it")


def run(arguments: argparse.Namespace) -> Report:
    spare_inputs(arguments.out, arguments.gains)
    header = gains_header(read_gains(typed_path(arguments.gains)))
    if arguments.out:
        write_text(arguments.out, header)
    return Report({"header": header}, "" if arguments.out else header.rstrip())

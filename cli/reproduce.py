"""Compute the papers' tables, and show each printed value beside ours."""

import argparse

from cli.command import Report
from cli.display import progress_bar, table
from tuning.papers.reproduction import PAPERS, Reproduction, load_paper, reproduce


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments to its parser."""
    parser.add_argument("paper", nargs="?", help=f"{', '.join(PAPERS)}, or a preset (default: all)")


def _text(result: Reproduction) -> str:
    marks = {reason: f"[{number}]" for number, reason in enumerate(result.reasons, start=1)}
    rows = [[r.quantity, *r.texts(), r.verdict, marks.get(r.reason, "")] for r in result.rows]
    return "\n".join(
        [
            f"{result.paper.title}: {result.tally}",
            result.paper.citation,
            "",
            table([["", "paper", "ours", "", ""], *rows]),
            *(f"{mark} {reason}" for reason, mark in marks.items()),
        ]
    )


def run(arguments: argparse.Namespace) -> Report:
    """Compute the chosen papers' tables, and report each value beside the printed one."""
    papers = [load_paper(name) for name in ([arguments.paper] if arguments.paper else PAPERS)]
    results: list[Reproduction] = []
    with progress_bar("papers") as advance:
        for paper in papers:
            results.append(reproduce(paper, lambda: advance(len(results), len(papers))))
            if not advance(len(results), len(papers)):
                raise KeyboardInterrupt
    data = {"papers": {result.paper.name: result.summary() for result in results}}
    return Report(data, "\n\n".join(map(_text, results)))

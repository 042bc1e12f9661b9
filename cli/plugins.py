"""List the plug-ins that were found, and what each one offers."""

import argparse

from cli.command import Report
from slewdeck.plugins import load_plugins, plugin_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments to its parser."""
    parser.add_argument(
        "--check",
        action="store_true",
        help="also compile and fly each law and plant, and compare a law with its linear form",
    )


def _line(entry: dict[str, str], checked: bool) -> str:
    offer = f"the {entry['kind']} {entry['name']}" if entry["kind"] else "skipped"
    passed = "it passed the check" if checked and entry["kind"] in ("law", "plant") else ""
    return ": ".join(filter(None, (entry["source"], offer, entry["problem"] or passed)))


def run(arguments: argparse.Namespace) -> Report:
    """Return the list. It is a failure if a plug-in was skipped or did not pass its check."""
    from slewdeck.plugin_trials import trial

    found = []
    for source, offers, problem in load_plugins():
        found += [{"source": source, "kind": "", "name": "", "problem": problem}] * (not offers)
        for kind, name in offers:
            fault = trial(kind, name) if arguments.check else ""
            found.append({"source": source, "kind": kind, "name": name, "problem": fault})
    listing = "\n".join(_line(each, arguments.check) for each in found) or "There are no plug-ins."
    faulty = dict.fromkeys(each["source"] for each in found if each["problem"])
    return Report(
        {"folder": str(plugin_folder()), "plugins": found},
        f"{listing}\n\nTheir folder is {plugin_folder()}",
        f"{', '.join(faulty)} must be mended before use" if faulty else "",
    )

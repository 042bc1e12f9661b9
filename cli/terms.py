"""The flags that state a firmware's own terms, and gains shown in those terms."""

import argparse
import math
from typing import Any

from cli.command import Report, positive
from cli.display import table
from model.base.errors import InputError
from model.config.form_fields import entries_of
from model.config.platform import Platform
from model.laws.firmware_terms import FirmwareTerms
from model.laws.gains import Gains
from model.laws.loop_settings import Loop
from model.laws.paste_lines import LANGUAGES, describe_terms, gains_in_terms, paste_lines


def add_terms(parser: argparse.ArgumentParser, *, with_platform: bool) -> None:
    """Add --lines and a flag for each key of [firmware]; also --platform and --rate-hz if asked."""
    add = parser.add_argument_group(
        "the firmware's own terms, over those of [firmware]"
    ).add_argument
    add("--lines", choices=LANGUAGES, type=str.lower, help="give lines to paste into the source")
    if with_platform:
        add("--platform", metavar="P", help="take the terms and the loop from this platform")
        add("--rate-hz", type=positive, metavar="HZ", help="how often the control law runs")
    for entry in entries_of(FirmwareTerms):
        if entry.key != "names":
            flag, meaning = f"--{entry.key.replace('_', '-')}", entry.meaning.replace("%", "%%")
            add(flag, choices=entry.choices or None, help=meaning)
    add("--name", action="append", default=[], metavar="GAIN=VARIABLE", help="as in kp=Kp_{axis}")


def terms_of(
    arguments: argparse.Namespace, platform: Platform | None
) -> tuple[FirmwareTerms, Loop | None]:
    """Return the firmware's terms and its loop: the platform's, with what the flags change."""
    stated: dict[str, Any] = platform.firmware.table() if platform else {}
    for key in FirmwareTerms.model_fields:
        if (value := getattr(arguments, key, None)) is not None:
            stated[key] = value
    for naming in arguments.name:
        gain, equals, variable = naming.partition("=")
        if not equals:
            raise InputError(f"--name takes GAIN=VARIABLE, not {naming[:60]!r}")
        stated.setdefault("names", {})[gain.strip()] = variable.strip()
    terms = FirmwareTerms.parse(stated, "the firmware's terms")
    loop = platform.loop if platform else None
    if rate_hz := getattr(arguments, "rate_hz", None):
        loop = Loop.parse((loop.table() if loop else {}) | {"rate_hz": rate_hz}, "--rate-hz")
    if terms.per_step and loop is None:
        raise InputError(
            "gains that are per step need the loop's rate; give --rate-hz or --platform"
        )
    return terms, loop


def terms_report(
    gains: Gains, terms: FirmwareTerms, loop: Loop | None, language: str | None
) -> Report:
    """Return the gains in the firmware's terms: as lines in `language`, else as a table.

    The report is empty if no terms are stated and no lines are asked for. An infinite Ti is null
    in its JSON. Raises InputError if the terms cannot state the gains.
    """
    if not (terms.stated or language):
        return Report({})
    rate_hz = loop.rate_hz if loop else None
    converted = gains_in_terms(gains, terms, rate_hz)
    data: dict[str, Any] = {
        "terms": terms.model_dump() | {"rate_unit": terms.unit_of("rate"), "rate_hz": rate_hz},
        "gains": {
            axis: {key: None if math.isinf(value) else value for key, value in values.items()}
            for axis, values in converted.items()
        },
    }
    if language:
        data["lines"] = paste_lines(gains, terms, loop, language)
        return Report({"firmware": data}, data["lines"].rstrip())
    rows = [
        [key, *(parameter.text(values[key]) for values in converted.values())]
        for key, parameter in zip(
            terms.parameter_names(gains.law), gains.law.parameters, strict=True
        )
    ]
    heading = f"In the firmware's terms ({describe_terms(terms, gains.law, rate_hz)}):"
    return Report({"firmware": data}, f"{heading}\n{table([['', *gains.axes], *rows])}")


def with_terms(
    report: Report, gains: Gains, terms: FirmwareTerms, loop: Loop | None, language: str | None
) -> Report:
    """Return a report with its gains in the firmware's terms added, or why that cannot be done."""
    try:
        more = terms_report(gains, terms, loop, language)
    except InputError as error:
        text = f"These gains cannot be given in the firmware's terms: {error}."
        more = Report({"firmware": {"error": str(error)}}, text, str(error) if language else "")
    text = "\n\n".join(filter(None, [report.text, more.text]))
    return Report(report.data | more.data, text, report.failure or more.failure)

"""Write the platform's firmware into an Arduino sketchbook: a library, and a sketch to fill in."""

import argparse

from cli.command import Report, warn
from cli.options import add_gains
from hardware.firmware.config import flown_laws
from hardware.firmware.sketchbook import write_sketchbook
from model.analysis.sizing import load_gains
from model.base.errors import InputError
from model.base.files import typed_path
from model.config.platform import load_platform
from model.laws import LAWS

_DEFAULT_PLATFORM = "airbearing"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments to its parser."""
    parser.add_argument("folder", metavar="DIR", help="the sketchbook, such as ~/Arduino")
    parser.add_argument(
        "--platform",
        metavar="P",
        help=f"a TOML file or a preset, for the loop and the limits (default: {_DEFAULT_PLATFORM})",
    )
    add_gains(parser)
    parser.add_argument(
        "--laws",
        type=lambda text: text.lower().replace(",", " ").split(),
        metavar="L,L",
        help=f"of {', '.join(LAWS)}; fewer take less memory (default: all that suit the platform)",
    )


def run(arguments: argparse.Namespace) -> Report:
    """Write the library and the sketch, and report where they are."""
    folder = typed_path(arguments.folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    platform = load_platform(arguments.platform or _DEFAULT_PLATFORM)
    gains = load_gains(platform, arguments.gains)
    written = write_sketchbook(folder, platform, gains, arguments.laws)
    laws = [law.name for law in flown_laws(platform, gains, arguments.laws)]
    if not arguments.platform:
        warn(f"the limits are those of {_DEFAULT_PLATFORM}; give --platform for your own table")
    data = {
        "library": str(written.library),
        "sketch": str(written.sketch),
        "sketch_kept": written.sketch_kept,
        "platform": platform.name,
        "rate_hz": platform.loop.rate_hz,
        "law": gains.law.name,
        "laws": laws,
        "drive": platform.rigid[1].drive,
        "gains": gains.by_axis(),
    }
    advice = "left as it was" if written.sketch_kept else "fill in readSensor and driveWheels"
    text = (
        f"library  {written.library} ({gains.law.title} at {platform.loop.rate_hz:g} Hz)\n"
        f"sketch   {written.sketch} ({advice})\n"
        f"laws     {', '.join(laws)}"
    )
    return Report(data, text)

"""The arguments and the link of the commands that talk to a platform."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from cli.command import positive
from hardware.connection.link import Link
from hardware.profiles.profile import load_profile
from hardware.safety.endings import catching_endings
from hardware.safety.rules import as_at_ctrl_c
from model.base.errors import InputError
from model.base.files import decode, read_bytes, typed_path
from slewdeck.jobs.connecting import USUAL_TIMEOUT_S, open_link

_LARGEST_KEY_BYTES = 10_000


def add_key(parser: argparse.ArgumentParser) -> None:
    """Add the flag that names a file with a signing passphrase."""
    parser.add_argument("--key-file", metavar="F", help="sign frames with the passphrase in F")


def add_link(parser: argparse.ArgumentParser) -> None:
    """Add the URL, and the flags that say how to talk to the platform there."""
    parser.add_argument("url", metavar="URL", help="such as serial:///dev/ttyUSB0:115200")
    parser.add_argument("--profile", metavar="F", help="for a table that keeps its own firmware")
    add_key(parser)
    parser.add_argument(
        "--timeout",
        type=positive,
        default=USUAL_TIMEOUT_S,
        metavar="S",
        help="how long to wait for the platform's heartbeat (default: %(default)g s)",
    )


def passphrase_of(arguments: argparse.Namespace) -> str:
    """Return the passphrase in the key file, or an empty one if no file is named."""
    if (name := arguments.key_file) is None:
        return ""
    if not (text := decode(read_bytes(typed_path(name), _LARGEST_KEY_BYTES), name).strip()):
        raise InputError(f"{name} is empty; write the passphrase in it")
    return text


@contextmanager
def linked(arguments: argparse.Namespace) -> Iterator[Link]:
    """Yield a link whose platform has been heard. Meanwhile, SIGTERM acts as Ctrl+C does."""
    dialect = load_profile(arguments.profile) if arguments.profile else None
    key = passphrase_of(arguments)
    with (
        catching_endings(as_at_ctrl_c),
        open_link(arguments.url, dialect, key, arguments.timeout) as link,
    ):
        yield link

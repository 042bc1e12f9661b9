"""What the commands that talk to a platform share."""

import argparse
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from cli.command import positive
from hardware.connection.link import Link
from hardware.profiles.profile import load_profile
from hardware.safety.endings import catching_endings
from model.base.errors import InputError
from model.base.files import decode, read_bytes, typed_path

_TIMEOUT_S = 5.0
_COMPILING_S = 120.0  # a simulator's first start compiles its kernel
_LARGEST_KEY_BYTES = 10_000


def add_key(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--key-file", metavar="F", help="sign frames with the passphrase in F")


def add_link(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("url", metavar="URL", help="such as serial:///dev/ttyUSB0:115200")
    parser.add_argument("--profile", metavar="F", help="for a table that keeps its own firmware")
    add_key(parser)
    parser.add_argument(
        "--timeout",
        type=positive,
        default=_TIMEOUT_S,
        metavar="S",
        help="how long to wait for the platform's heartbeat (default: %(default)g s)",
    )


def passphrase_of(arguments: argparse.Namespace) -> str:
    if (name := arguments.key_file) is None:
        return ""
    if not (text := decode(read_bytes(typed_path(name), _LARGEST_KEY_BYTES), name).strip()):
        raise InputError(f"{name} is empty; write the passphrase in it")
    return text


def _as_at_ctrl_c() -> None:
    """A closed terminal or a `kill` must not leave a table armed, or an upload half done."""
    handler = signal.getsignal(signal.SIGINT)
    (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, None)


@contextmanager
def linked(arguments: argparse.Namespace) -> Iterator[Link]:
    """A link on which the platform has been heard."""
    dialect = load_profile(arguments.profile) if arguments.profile else None
    key = passphrase_of(arguments)
    with catching_endings(_as_at_ctrl_c), Link(arguments.url, dialect=dialect, key=key) as link:
        link.wait_until_present(_COMPILING_S if link.simulated else arguments.timeout)
        yield link

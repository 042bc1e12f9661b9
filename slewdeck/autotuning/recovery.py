"""The note that an autotune keeps while it runs, and putting a table right by one that was left."""

import hashlib
import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from hardware.connection.link import Link
from hardware.connection.upload import flies, read_gains_in_force
from hardware.mavlink.protocol import as_float32, wire_values
from model.base.errors import InputError
from model.base.files import read_toml, write_toml
from model.base.home import home, home_path
from model.laws.gains import Gains
from slewdeck.autotuning.restoring import persistently, restore, stop_surely, write_link_loss

_FOLDER = "autotune"
_PATIENCE_S = 10.0


def _path(url: str) -> Path:
    return home_path(_FOLDER, f"{hashlib.sha256(url.encode()).hexdigest()[:16]}.toml")


@dataclass(frozen=True)
class RecoveryNote:
    """What must be undone on the table at a URL if its autotune never ends in order."""

    url: str
    proven: Gains
    unproven: Gains | None = None
    """Gains that the table may have been given, and must not keep."""
    link_loss_s: float | None = None
    """The table's own `CTL_LOSS_S`, if the autotune has changed that."""
    token: str = field(default_factory=lambda: secrets.token_hex(8))
    """Tells one autotune's note from the next one's."""

    def write(self) -> None:
        """Write the note to the user's folder, in place of any other. Raises InputError."""
        table = {"url": self.url, "token": self.token, "link_loss_s": self.link_loss_s}
        sets = {"proven": self.proven.table(), "unproven": self.unproven and self.unproven.table()}
        home(_FOLDER)
        write_toml(_path(self.url), {k: v for k, v in (table | sets).items() if v is not None})

    def discard(self) -> None:
        """Delete the note, unless a later autotune has put its own there."""
        with suppress(OSError, InputError):
            if (found := read_note(self.url)) and found.token == self.token:
                _path(self.url).unlink()


def read_note(url: str) -> RecoveryNote | None:
    """Return any note that is kept for a URL. Raises InputError if it is spoilt."""
    if not (path := _path(url)).is_file():
        return None
    try:
        table = read_toml(path)
        sets = {k: Gains.from_table(table[k], k) for k in ("proven", "unproven") if k in table}
        loss_s = float(table["link_loss_s"]) if "link_loss_s" in table else None
        return RecoveryNote(url, sets["proven"], sets.get("unproven"), loss_s, table["token"])
    except (InputError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"an autotune of {url} did not end in order, and its note is spoilt; check the "
            f"table's gains, and delete {path}"
        ) from error


def _has_unproven_gains(link: Link, left: RecoveryNote) -> bool:
    """Return whether the table may fly the unproven gains or some of them, and not newer ones."""
    if left.unproven is None:
        return False
    if not link.abilities.reads_back or (held := read_gains_in_force(link)) is None:
        return True
    ours = {
        (name, as_float32(value))
        for gains in (left.proven, left.unproven)
        for name, value in wire_values(gains).items()
    }
    # A text table prints its gains rounded, and in its own unit.
    known = (
        any(name == other and abs(value - near) <= 0.01 * abs(near) for other, near in ours)
        for name, value in wire_values(held).items()
    )
    return all(known) and not flies(held, left.proven)


def put_right(link: Link, left: RecoveryNote, note: Callable[[str], object]) -> bool:
    """Give STOP and undo what a note lists. Return whether gains had to be put back.

    The note is then deleted, unless someone must still paste the proven gains. Raises JobError.
    """
    restored = False

    def undo() -> None:
        nonlocal restored
        stop_surely(link)
        if link.abilities.takes_gains and _has_unproven_gains(link, left):
            restored = True
            restore(link, left.proven, note)
        if left.link_loss_s is not None:
            write_link_loss(link, left.link_loss_s)

    persistently(link, undo, _PATIENCE_S)
    if link.abilities.takes_gains or left.unproven is None:
        left.discard()
    return restored

"""A link profile: its file, and what the table that it describes can be asked."""

import re
from itertools import chain
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from hardware.dialect import Abilities, Translator
from hardware.profiles.gain_lines import GainLines
from hardware.profiles.renaming import Renamer
from hardware.profiles.sections import (
    TERMS,
    UNITS,
    Column,
    Commands,
    GainCommands,
    Lines,
    MavlinkNames,
)
from hardware.profiles.templates import blanks, pattern
from hardware.profiles.text import TextTranslator
from model.errors import InputError, unknown
from model.files import read_toml, typed_path, write_toml
from model.home import home
from model.schema import Section
from model.units import AXES

_NAME = re.compile(r"\w[\w -]{0,59}")


class Profile(Section):
    """Either `mavlink`, or `lines` with the rest."""

    mavlink: MavlinkNames | None = None
    lines: Lines | None = None
    columns: dict[str, Column] = Field(default_factory=dict)
    commands: Commands = Field(default_factory=Commands)
    gains: GainCommands = Field(default_factory=GainCommands)

    @property
    def angles(self) -> list[str]:
        return [axis for axis in AXES if axis in self.columns]

    @property
    def abilities(self) -> Abilities:
        if self.lines is None:
            return Abilities()
        return Abilities(
            stops=bool(self.commands.stop),
            confirms_stop=bool(self.commands.stop) and "armed" in self.columns,
            arms=bool(self.commands.arm),
            aims=bool(self.commands.target),
            takes_gains=bool(self.gains.write),
            reads_back=bool(self.gains.read),
            sets_rate=False,
        )

    def translator(self) -> Translator:
        if self.lines is None:
            return Renamer(self.mavlink or MavlinkNames())
        gains = GainLines(self.gains, self.angles)
        return TextTranslator(self.lines, self.columns, self.commands, gains)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.lines is not None and self.mavlink is None:
            self._check_columns(self.lines)
            self._check_gains()
        elif self.mavlink is None or self.model_fields_set != {"mavlink"}:
            raise ValueError("a profile has either [lines] and [columns], or [mavlink] alone")
        return self

    def _check_columns(self, lines: Lines) -> None:
        places = [str(place + 1) for place in range(lines.count)]
        for quantity, column in self.columns.items():
            if quantity not in UNITS:
                raise ValueError(f"columns: {unknown('quantity', quantity, UNITS)}")
            key, units = f"columns.{quantity}", UNITS[quantity]
            if column.unit and column.unit not in units:
                choice = " or ".join(units) or "left out"
                raise ValueError(f"{key}.unit must be {choice}, not {column.unit[:40]!r}")
            if lines.style == "delimited" and column.source not in places:
                raise ValueError(f"{key} must be a column from 1 to {lines.count}")
            if quantity == "time" and column.scale < 0:
                raise ValueError(f"{key}.scale must be positive")
        if not self.angles:
            raise ValueError("columns needs at least one of roll, pitch and yaw")
        for template in self.commands.target:
            for axis in sorted(set(blanks(template)) - set(self.angles)):
                raise ValueError(f"commands.target has {{{axis}}}, so columns needs {axis} too")

    def _check_gains(self) -> None:
        writes = self.gains.spelt_out(self.gains.write, self.angles)
        replies = self.gains.spelt_out(self.gains.reply, self.angles)
        for key, spelt in (("write", writes), ("reply", replies)):
            if not all(map(blanks, spelt)):
                raise ValueError(f"gains.{key} needs a gain in each line, such as {{value}}")
            if len({pattern(line) for line in spelt}) < len(spelt):
                raise ValueError(f"gains.{key} is the same for two gains; add {{axis}} or {{term}}")
        written, shown = (set(chain(*spelt.values())) for spelt in (writes, replies))
        needed = {f"{name.partition('_')[0]}_{term.upper()}" for name in written for term in TERMS}
        if needed - written:
            raise ValueError(f"gains.write never sends {{{min(needed - written).lower()}}}")
        if replies and written - shown:
            raise ValueError(f"gains.reply never shows {{{min(written - shown).lower()}}}")


def saved_profiles() -> list[str]:
    return sorted((path.stem for path in home("profiles").glob("*.toml")), key=str.casefold)


def saved_path(name: str) -> Path:
    """Where the user's own profile of this name is kept."""
    if not _NAME.fullmatch(name):
        raise InputError("name the profile with up to 60 letters, digits, spaces and hyphens")
    return home("profiles") / f"{name}.toml"


def load_profile(name_or_path: str | Path) -> Profile:
    text = str(name_or_path)
    path = typed_path(text)
    if not path.is_file() and text in (saved := saved_profiles()):
        path = home("profiles") / f"{text}.toml"
    elif not path.exists() and _NAME.fullmatch(text):
        none = f"there is no profile {text!r}; give a TOML file, or make one in the window"
        raise InputError(unknown("profile", text, saved) if saved else none)
    return Profile.parse(read_toml(path), str(path))


def write_profile(path: Path, profile: Profile) -> None:
    write_toml(path, profile.table())

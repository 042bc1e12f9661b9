"""What the window remembers from one start to the next."""

from contextlib import suppress
from typing import Any, TypeVar

from model.base.errors import InputError
from model.base.files import NewerFormat, read_toml, write_toml
from model.base.home import home

_Value = TypeVar("_Value")


class Settings:
    """The values in `settings.toml`. If it is unreadable, they are empty and `problem` says why."""

    def __init__(self) -> None:
        self.problem, self._writable = "", True
        self._values: dict[str, Any] = {}
        try:
            if (path := home() / "settings.toml").exists():
                self._values = read_toml(path)
        except NewerFormat as error:
            self.problem, self._writable = f"{error}; nothing is remembered meanwhile", False
        except InputError as error:
            self.problem = f"the settings could not be read, so they start afresh: {error}"
            with suppress(InputError, OSError):
                (home() / "settings.toml").replace(home() / "settings.damaged")
                self.problem = "the settings were damaged, and are set aside as settings.damaged"

    def get(self, key: str, otherwise: _Value) -> _Value:
        """Return the value of a key, or `otherwise` if it is missing or of another type."""
        value = self._values.get(key)
        return value if isinstance(value, type(otherwise)) else otherwise

    def put(self, key: str, value: object) -> None:
        """Set a value, which is kept in memory until `save` is called."""
        self._values[key] = value

    def save(self) -> None:
        """Write the settings, unless a newer release wrote them. A failure is ignored."""
        if self._writable:
            with suppress(InputError, UnicodeError):  # a full disk must not keep the window open
                write_toml(home() / "settings.toml", self._values)

"""The base of everything that is read from a file, and errors that name the key at fault."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from model.base.errors import InputError, one_line, unknown
from model.base.extents import check_extent

_Section = TypeVar("_Section", bound="Section")

LARGEST = 1e12  # far beyond any real platform, and far short of overflow

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=LARGEST)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=LARGEST)]
Switch = Annotated[bool, Field(strict=True)]


def _three(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return (value,) * 3
    if len(value) != 3:
        raise ValueError("must be one number, or three: [roll, pitch, yaw]")
    return value


def _interval(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be an interval: [lowest, highest]")
    if all(isinstance(end, int | float) for end in value) and value[0] > value[1]:
        raise ValueError(f"is reversed: write [{value[1]}, {value[0]}]")
    return value


def one_if_alike(values: Any) -> Any:
    """Return one number in place of several equal ones, which keeps a written file short."""
    if not isinstance(values, list | tuple):
        return values
    return values[0] if len(set(values)) == 1 else list(values)


Triple = Annotated[tuple[Number, Number, Number], BeforeValidator(_three)]
PerWheel = Annotated[
    tuple[Positive, Positive, Positive],
    BeforeValidator(_three),
    PlainSerializer(one_if_alike),
]
OneOrThree = Annotated[Triple, PlainSerializer(one_if_alike)]
Interval = Annotated[tuple[Number, Number], BeforeValidator(_interval)]
PositiveInterval = Annotated[tuple[Positive, Positive], BeforeValidator(_interval)]
NonNegativeInterval = Annotated[tuple[NonNegative, NonNegative], BeforeValidator(_interval)]


class Section(BaseModel):
    """The base class of a file's sections, which are checked when read and never change.

    A key's name ends with its unit. Properties without such an ending are in SI units.
    """

    model_config = ConfigDict(frozen=True, defer_build=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            for key in table:
                if key not in cls.model_fields:
                    raise ValueError(cls._misplaced(key) or unknown("key", key, cls.model_fields))
        return table

    @classmethod
    def _misplaced(cls, key: str) -> str | None:
        for name, field in cls.model_fields.items():
            for kind in (field.annotation, *get_args(field.annotation)):
                if key in getattr(kind, "model_fields", ()):
                    return f"key '{key}' belongs under [{name}]"
        return None

    @classmethod
    def parse(cls: type[_Section], table: Any, source: str) -> _Section:
        """Return the checked section. Raises InputError, naming `source` and the key at fault."""
        try:
            check_extent(table)
            return cls.model_validate(table)
        except ValidationError as error:
            problem = _describe(error.errors(include_url=False)[0])
            raise InputError(f"{source}: {one_line(problem, 600)}") from error
        except ValueError as error:
            raise InputError(f"{source}: {error}") from error

    def but(self: _Section, **changes: Any) -> _Section:
        """Return a copy with some values changed, without checking them."""
        return self.model_copy(update=changes)

    def table(self) -> dict[str, Any]:
        """Return the dictionary that `parse` reads, without the keys that have their default."""
        return self.model_dump(mode="json", exclude_defaults=True)


_PHRASES = {
    "missing": "is missing",
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotes",
    "finite_number": "must be a finite number",
    "greater_than": "must be greater than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be less than {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "model_type": "must be a section, or keys in braces",
    "dict_type": "must be a section, or keys in braces",
    "tuple_type": "must be a list",
    "too_long": "takes at most {max_length} values",
    "too_short": "takes at least {min_length} values",
    "literal_error": "must be {expected}",
}


def _describe(problem: ErrorDetails) -> str:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    context = problem.get("ctx", {})
    if problem["type"] == "value_error":
        phrase = str(context["error"])
        if phrase.startswith(f"{key}."):  # it names a key of this section in full
            return phrase
        continues_the_key = phrase.startswith(("must ", "is ", "has ", "needs "))
        return f"{key}{' ' if continues_the_key else ': '}{phrase}" if key else phrase
    phrase = _PHRASES.get(problem["type"], "").format(**context) or problem["msg"].lower()
    given = problem["input"]
    if isinstance(given, int | float | str):
        phrase += f", not {repr(given)[:40]}"
    return f"{key} {phrase}".strip()

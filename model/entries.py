"""A table of a platform file as the entries of a form: title, unit, meaning and shape."""

from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

import numpy as np

from model.schema import Section

_UNITS = {
    "_kg_m2": "kg·m²",
    "_kg_m3": "kg/m³",
    "_a_m2": "A·m²",
    "_deg_s": "°/s",
    "_nms": "N·m·s",
    "_deg": "°",
    "_rpm": "rpm",
    "_pct": "%",
    "_nm": "N·m",
    "_hz": "Hz",
    "_km": "km",
    "_db": "dB",
    "_m2": "m²",
    "_m": "m",
    "_s": "s",
}


@dataclass(frozen=True)
class Entry:
    key: str
    title: str
    unit: str
    meaning: str
    kind: Literal["numbers", "tensor", "switch", "choice", "other"]
    count: int = 1  # of its numbers
    choices: tuple[str, ...] = ()
    required: bool = False


def _bare(annotation: Any) -> Any:
    """Without `Annotated` and `| None`."""
    parts = get_args(annotation)
    return annotation if get_origin(annotation) in (None, tuple, Literal, dict) else _bare(parts[0])


def _shape(annotation: Any) -> dict[str, Any]:
    kind = _bare(annotation)
    parts = get_args(kind)
    if get_origin(kind) is Literal:
        return {"kind": "choice", "choices": parts}
    if get_origin(kind) is tuple and all(p is not ... and _bare(p) is float for p in parts):
        return {"kind": "numbers", "count": len(parts)}
    if get_origin(kind) is tuple and len(parts) == 3 and get_origin(parts[0]) is tuple:
        return {"kind": "tensor", "count": 6}
    return {"kind": {float: "numbers", bool: "switch"}.get(kind, "other")}


def entries_of(section: type[Section]) -> list[Entry]:
    entries = []
    for key, field in section.model_fields.items():
        suffix = next((each for each in _UNITS if key.endswith(each)), "")
        title = key.removesuffix(suffix).replace("_", " ").capitalize()
        meaning = " ".join((field.description or "").split())
        shape = _shape(field.annotation)
        entries.append(
            Entry(
                key, title, _UNITS.get(suffix, ""), meaning, required=field.is_required(), **shape
            )
        )
    return entries


def tensor_numbers(stated: list[Any]) -> list[float]:
    """xx, yy, zz, xy, xz and yz, from three moments or three rows."""
    tensor = np.diag(stated) if np.ndim(stated) == 1 else np.array(stated)
    return [*tensor.diagonal().tolist(), *tensor[np.triu_indices(3, 1)].tolist()]


def tensor_rows(numbers: list[float]) -> list[list[float]]:
    xx, yy, zz, xy, xz, yz = numbers
    return [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]

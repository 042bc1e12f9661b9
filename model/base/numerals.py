"""Numbers as people type and read them."""

import math

DASH = "–"  # stands for a value that does not exist


def parse_number(text: str) -> float:
    """Return the finite number in text with a decimal point or comma. Raises ValueError."""
    try:
        value = float(text.strip().replace(",", ".").replace("−", "-"))
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a number") from None
    if not math.isfinite(value):
        raise ValueError(f"{text[:40]!r} is not a finite number")
    return value


def show(value: float | None, unit: str = "", digits: int = 3) -> str:
    """Return a number and its unit as text, to `digits` significant digits.

    Large numbers below ten million are written out in full. None, NaN and infinity give a dash.
    """
    if value is None or not math.isfinite(value):
        return DASH
    text = f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e7 else f"{value:.{digits}g}"
    return f"{text}{unit}" if unit in ("", "°") else f"{text} {unit}"

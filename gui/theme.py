"""The dark and the light theme. Axis colours follow Okabe and Ito, for colour-blind readers."""

from dataclasses import asdict, dataclass
from string import Template

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

import resources

# The colours of wheels that lie along no axis. None of them is the colour of an axis.
# fmt: off
_DARK_WHEELS = ("#ee8fc4", "#e8e05a", "#a78bfa", "#d9dee5", "#ff8257", "#9ad34f", "#6e8bff",
                "#b08d6a")
_LIGHT_WHEELS = ("#c2418f", "#8c8400", "#6d43d1", "#39424e", "#d4491b", "#4d8a0b", "#2a46c8",
                 "#80593a")
# fmt: on


@dataclass(frozen=True)
class Theme:
    """A named set of colours, each given as "#rrggbb" under the role that it plays."""

    name: str
    window: str
    panel: str
    raised: str
    field: str
    border: str
    text: str
    muted: str
    faint: str
    accent: str
    selection: str
    good: str
    warning: str
    danger: str
    roll: str
    pitch: str
    yaw: str
    wheels: tuple[str, ...] = _LIGHT_WHEELS


# fmt: off
THEMES = {
    "dark": Theme(
        "dark", window="#0e1218", panel="#171c24", raised="#242b36", field="#0e1218",
        border="#323b48", text="#e3e9f0", muted="#97a3b3", faint="#5f6b7a", accent="#2f74e0",
        selection="#20395e", good="#4cc27a", warning="#e8b339", danger="#ff6b6b",
        roll="#f0a61f", pitch="#2fc79b", yaw="#56b4e9", wheels=_DARK_WHEELS,
    ),
    "light": Theme(
        "light", window="#eceff3", panel="#ffffff", raised="#f1f3f6", field="#ffffff",
        border="#ccd3dc", text="#1c232c", muted="#566170", faint="#98a2af", accent="#1f62c9",
        selection="#d8e6fb", good="#1a7f4b", warning="#8f6100", danger="#c4202b",
        wheels=_LIGHT_WHEELS, **resources.PRINT_COLOURS,
    ),
}
# fmt: on

_Role = QPalette.ColorRole
_PALETTE = {
    "window": (_Role.Window,),
    "field": (_Role.Base,),
    "raised": (_Role.Button, _Role.AlternateBase, _Role.ToolTipBase),
    "text": (_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText),
    "muted": (_Role.PlaceholderText,),
    "border": (_Role.Mid, _Role.Dark, _Role.Light, _Role.Midlight),
    "accent": (_Role.Highlight, _Role.Link, _Role.Accent),
}
_WHEEL = "wheel "
_current = THEMES["dark"]


def current_theme() -> Theme:
    """Return the theme that was applied last."""
    return _current


def wheel_role(index: int) -> str:
    """Return the name of the colour of a numbered wheel, counted from 0."""
    return f"{_WHEEL}{index}"


def colour(role: str, opacity: float = 1.0) -> QColor:
    """Return the present theme's colour for a role, such as "muted" or "roll"."""
    wheel = role.removeprefix(_WHEEL)
    chosen = QColor(getattr(_current, role) if wheel == role else _current.wheels[int(wheel)])
    chosen.setAlphaF(opacity)
    return chosen


def apply_theme(name: str) -> None:
    """Restyle the whole application with the theme "dark" or "light"."""
    global _current
    _current = THEMES[name]
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    # Replacing a sheet restyles a widget once for each ancestor, which takes three times as long.
    application.setStyleSheet("")
    palette = QPalette(colour("raised"), colour("window"))
    for role, places in _PALETTE.items():
        for place in places:
            palette.setColor(place, colour(role))
    palette.setColor(_Role.HighlightedText, QColor("white"))
    for place in _PALETTE["text"]:
        palette.setColor(QPalette.ColorGroup.Disabled, place, colour("faint"))
    application.setPalette(palette)
    sheet = (resources.FOLDER / "theme.qss").read_text(encoding="utf-8")
    application.setStyleSheet(
        Template(sheet).substitute(asdict(_current), folder=resources.FOLDER.as_posix())
    )

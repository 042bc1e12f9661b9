"""Labels, buttons, cards and rows, made in one line each."""

import html
from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

_Widget = TypeVar("_Widget", bound=QWidget)

GAP = 8
STRETCH = None
Part = QWidget | QLayout | None | tuple[QWidget | QLayout, int]  # with a number, its stretch


def set_role(widget: QWidget, role: str) -> None:
    """Choose among the looks that the theme's style sheet defines."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def is_in_view(widget: QWidget) -> bool:
    """Return whether a widget is shown, in a window that is not minimised or out of sight."""
    window = widget.window()
    handle = window.windowHandle()
    return widget.isVisible() and not window.isMinimized() and handle.isExposed()


def tip(text: str) -> str:
    """Return text as a tooltip that wraps, escaped so that it is never read as markup."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def hinted(widget: _Widget, hint: str) -> _Widget:
    """Give a widget `hint` as its tooltip, and return the widget."""
    widget.setToolTip(tip(hint))
    return widget


def sentence(message: str) -> str:
    """Return a message with a capital first letter, unless it begins with a file name or a key."""
    first = message.partition(" ")[0]
    return message[:1].upper() + message[1:] if first.removesuffix(",").isalpha() else message


def without_flags(message: str) -> str:
    """Return a message without those of its clauses that name a flag of the command line."""
    first, *advice = message.split("; ")
    return "; ".join([first, *(clause for clause in advice if " --" not in clause)])


class Label(QLabel):
    """A label that shows plain text, never markup, in the style that `role` names."""

    def __init__(self, text: str = "", role: str = "", *, wrap: bool = False) -> None:
        super().__init__(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
        self.setProperty("role", role)
        if wrap:  # a long word must not widen the page
            policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            policy.setHeightForWidth(True)
            self.setSizePolicy(policy)

    def say(self, text: str, role: str = "") -> None:
        """Set the text together with its style, such as "muted", "good", "warning" or "error"."""
        self.setText(text)
        set_role(self, role)


def button(
    text: str, pressed: Callable[[], object], hint: str = "", *, primary: bool = False
) -> QPushButton:
    """Return a button that calls `pressed` when it is clicked, with `hint` as its tooltip."""
    made = hinted(QPushButton(text, autoDefault=False), hint)
    made.setProperty("role", "primary" if primary else "")
    made.clicked.connect(lambda _checked=False: pressed())
    return made


def fill(layout: QBoxLayout, *parts: Part) -> None:
    """Add widgets and layouts to a layout, in order.

    `STRETCH` adds empty space that grows, and a pair (part, number) gives a part its stretch.
    """
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, stretch)
        else:
            layout.addWidget(item, stretch)


def _filled(layout: QBoxLayout, parts: tuple[Part, ...], gap: int, margin: int) -> QBoxLayout:
    layout.setSpacing(gap)
    layout.setContentsMargins(margin, margin, margin, margin)
    fill(layout, *parts)
    return layout


def row(*parts: Part, gap: int = 6, margin: int = 0) -> QBoxLayout:
    """Return a layout with the parts side by side. `gap` and `margin` are in pixels."""
    return _filled(QHBoxLayout(), parts, gap, margin)


def column(*parts: Part, gap: int = GAP, margin: int = 0) -> QBoxLayout:
    """Return a layout with the parts from top to bottom. `gap` and `margin` are in pixels."""
    return _filled(QVBoxLayout(), parts, gap, margin)


class Card(QFrame):
    """A titled panel. `header` takes controls beside the title, and `body` the rest."""

    def __init__(self, title: str, *parts: Part) -> None:
        super().__init__()
        self.setObjectName("card")
        self.title = Label(title.upper(), "heading")
        self.header = row(self.title, STRETCH)
        self.body = column(self.header, *parts, gap=6)
        self.body.setContentsMargins(10, 8, 10, 8)
        self.setLayout(self.body)


def side_column(width: int, *parts: Part) -> QScrollArea:
    """Return a column of cards, `width` pixels wide, that scrolls if the window is too low."""
    content = QWidget()
    content.setObjectName("column")
    content.setLayout(column(*parts))
    area = QScrollArea(widgetResizable=True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    area.setFixedWidth(width)
    return area

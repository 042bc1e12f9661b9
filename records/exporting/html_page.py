"""The parts of a report in one HTML file. Every text that they are given stays text."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import resources
from model.base.files import write_text
from records.exporting.plots import rendered


def tag(name: str, text: str, kind: str = "") -> str:
    """Return an element that holds this text, with the style sheet's class `kind`."""
    opening = f'{name} class="{kind}"' if kind else name
    return f"<{opening}>{escape(text)}</{name}>"


def table(heads: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "figures") -> str:
    """Return a table of texts. One of "figures" has all but its first column on the right."""
    head = "".join(tag("th", each) for each in heads)
    body = "".join(f"<tr>{''.join(tag('td', cell) for cell in row)}</tr>" for row in rows)
    return f'<table class="{kind}"><tr>{head}</tr>{body}</table>'


def picture(figure: Any, about: str) -> str:
    """Return a matplotlib figure as an image that needs no other file."""
    data = base64.b64encode(rendered(figure, "svg")).decode()
    return f'<img alt="{escape(about)}" src="data:image/svg+xml;base64,{data}">'


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    """Write a page with this title, whose body is these elements."""
    page = Template((resources.FOLDER / "report.html").read_text(encoding="utf-8"))
    text = page.substitute(title=escape(title), body="\n".join(parts), version=resources.VERSION)
    write_text(path, text.encode(errors="replace").decode())

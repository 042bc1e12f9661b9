"""The icon as pixels, for the places that take no SVG."""

from pathlib import Path

from PIL import Image
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from places import ROOT, WORK

SVG = ROOT / "resources" / "icon.svg"
_SIDE = 256  # This is in pixels, and is the most that an .ico holds.


def windows_icon() -> Path:
    """Draw the icon as an .ico file, and return its path."""
    image = QImage(_SIDE, _SIDE, QImage.Format.Format_RGBA8888)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(SVG)).render(painter)
    path = WORK / "slewdeck.ico"
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.frombytes("RGBA", (_SIDE, _SIDE), bytes(image.constBits())).save(path)
    return path

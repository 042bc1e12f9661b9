"""The shapes of an air-bearing table, in body axes: x forward, y right, z down."""

from typing import NamedTuple

import numpy as np

from model.arrays import Array

SIDES = 28


class Solid(NamedTuple):
    """Convex, so its faces need no sorting: those that face the eye never overlap."""

    role: str  # its colour in the theme
    centre: Array
    bands: Array  # [face, corner, xyz]
    caps: Array  # [2, corner, xyz]
    band_normals: Array
    cap_normals: Array


def ring(axis: int, radius: float, at: float = 0.0, sides: int = SIDES) -> Array:
    angle = (np.arange(sides) + 0.5) * 2 * np.pi / sides
    points = np.column_stack([np.full(sides, at), radius * np.cos(angle), radius * np.sin(angle)])
    return np.roll(points, axis, axis=1)


def turned(
    role: str,
    axis: int,
    centre: tuple[float, float, float],
    profile: list[tuple[float, float]],
    sides: int = SIDES,
) -> Solid:
    """A body of revolution about `axis`, from its (distance along it, radius) in order."""
    rings = np.array([ring(axis, radius, at, sides) for at, radius in profile]) + centre
    ahead = np.roll(rings, -1, axis=1)
    bands = np.stack([rings[:-1], ahead[:-1], ahead[1:], rings[1:]], axis=2).reshape(-1, 4, 3)
    normals = np.cross(bands[:, 2] - bands[:, 0], bands[:, 3] - bands[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    along = np.eye(3)[axis]
    return Solid(role, np.array(centre), bands, rings[[0, -1]], normals, np.array([-along, along]))


def _wheel(role: str, axis: int, centre: tuple[float, float, float]) -> Solid:
    return turned(role, axis, centre, [(-0.045, 0.21), (0.045, 0.21)], 20)


_DOME = [(0.03 + 0.3 * np.sin(a), 0.3 * np.cos(a)) for a in np.linspace(0, 1.35, 5)]

STAND = [
    turned("border", 2, (0, 0, 0), [(0.92, 0.46), (0.99, 0.46)]),
    turned("faint", 2, (0, 0, 0), [(0.24, 0.13), (0.92, 0.17)], 16),
]
BEARING = turned("muted", 2, (0, 0, 0), _DOME, 16)
DECK = turned("faint", 2, (0, 0, 0), [(-0.03, 1.0), (0.03, 1.0)], 44)
# Each wheel spins about the axis whose colour it has.
FITTINGS = [
    _wheel("roll", 0, (0.62, 0.0, -0.25)),
    _wheel("pitch", 1, (0.0, 0.62, -0.25)),
    _wheel("yaw", 2, (0.0, 0.0, -0.09)),
    turned("muted", 2, (-0.42, -0.42, -0.12), [(-0.09, 0.24), (0.09, 0.24)], 4),
]
RIM = ring(2, 1.12, sides=60)

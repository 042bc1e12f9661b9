"""The shapes of a rig and of its wheels, in body axes: x forward, y right, z down."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gui.theme import wheel_role
from model.base.arrays import Array
from model.base.units import AXES

SIDES = 28
_UPRIGHT = 0.99  # a wheel whose axis is this near the deck's normal lies flat
_APART = np.radians(40)  # wheels that are nearer than this about the deck would touch


class Solid(NamedTuple):
    """A convex shape. Its visible faces never overlap, so they can be painted in any order."""

    role: str  # its colour in the theme
    centre: Array
    bands: Array  # [face, corner, xyz]
    caps: Array  # [2, corner, xyz]
    band_normals: Array
    cap_normals: Array

    def moved(self, rotation: Array, shift: Array | float = 0.0) -> "Solid":
        """Return a copy that is rotated about the origin, and then shifted."""
        centre, bands, caps = (each @ rotation.T + shift for each in self[1:4])
        return Solid(self.role, centre, bands, caps, *(each @ rotation.T for each in self[4:]))


class Scene(NamedTuple):
    """A rig as layers along `up`, so that they are painted in that order or in its reverse."""

    stand: list[Solid]  # stays still, below the body
    body: list[Solid]  # from the bearing to the deck
    fittings: list[Solid]  # on the deck
    overhead: list[Solid]  # stays still, above the body
    up: Array
    rim: Array  # [point, xyz]: the outline that shows the target
    pointers: tuple[int, ...]  # the body's axes that are marked at the rim


def ring(axis: int, radius: float, at: float = 0.0, sides: int = SIDES) -> Array:
    """Return the corners of a regular polygon about `axis`, at `at` along it, as [corner, xyz]."""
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
    """Return a solid of revolution about `axis`, from ordered (distance along it, radius) pairs."""
    rings = np.array([ring(axis, radius, at, sides) for at, radius in profile]) + centre
    ahead = np.roll(rings, -1, axis=1)
    bands = np.stack([rings[:-1], ahead[:-1], ahead[1:], rings[1:]], axis=2).reshape(-1, 4, 3)
    normals = np.cross(bands[:, 2] - bands[:, 0], bands[:, 3] - bands[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    along = np.eye(3)[axis]
    return Solid(role, np.array(centre), bands, rings[[0, -1]], normals, np.array([-along, along]))


def wheel_roles(axes: Sequence[str], spin_axes: Array) -> list[str]:
    """Return each wheel's colour: its axis's if there is one along each, and else its number's."""
    along = np.eye(3)[[AXES.index(axis) for axis in axes]]
    if along.shape == spin_axes.shape and np.allclose(along, spin_axes):
        return list(axes)
    return [wheel_role(index) for index in range(len(spin_axes))]


def _pointing(direction: Array) -> Array:
    """Return a rotation that takes the z axis to this unit vector."""
    across = np.cross(np.eye(3)[np.argmin(np.abs(direction))], direction)
    across /= np.linalg.norm(across)
    return np.column_stack([across, np.cross(direction, across), direction])


def _wheel_places(spin_axes: Array, reach: float) -> Array:
    """Return [wheel, xy] on the deck. A wheel stands on the side that its axis leans to."""
    flat = np.abs(spin_axes[:, 2]) > _UPRIGHT
    around = np.flatnonzero(~flat) if flat.sum() == 1 else np.arange(len(flat))
    bearings = np.arctan2(spin_axes[around, 1], spin_axes[around, 0])
    gaps = np.diff(np.sort(bearings), append=bearings.min(initial=np.inf) + 2 * np.pi)
    if gaps.min(initial=np.inf) < _APART:
        bearings = bearings[0] + 2 * np.pi * np.arange(len(around)) / len(around)
    places = np.zeros((len(flat), 2))
    places[around] = reach * np.column_stack([np.cos(bearings), np.sin(bearings)])
    return places


def _wheels(spin_axes: Array, roles: list[str], deck: float, room: float) -> list[Solid]:
    """Return the wheels, standing on a deck of radius `room` whose top is at z = `deck`."""
    radius = room * {1: 0.62, 2: 0.3}.get(len(roles), min(0.21, 1.35 / len(roles)))
    solids = []
    for axis, role, place in zip(
        spin_axes, roles, _wheel_places(spin_axes, 0.62 * room), strict=True
    ):
        height = radius * np.hypot(*axis[:2]) + 0.045 * abs(axis[2]) + 0.01
        disc = turned(role, 2, (0, 0, 0), [(-0.045, radius), (0.045, radius)], 20)
        solids.append(disc.moved(_pointing(axis), np.array([*place, deck - height])))
    return solids


def _column(role: str, *profile: tuple[float, float], sides: int = SIDES) -> Solid:
    return turned(role, 2, (0, 0, 0), list(profile), sides)


def _air_bearing_table(spin_axes: Array, roles: list[str]) -> Scene:
    dome = [(0.03 + 0.3 * np.sin(a), 0.3 * np.cos(a)) for a in np.linspace(0, 1.35, 5)]
    stand = [
        _column("border", (0.92, 0.46), (0.99, 0.46)),
        _column("faint", (0.24, 0.13), (0.92, 0.17), sides=16),
    ]
    body = [_column("muted", *dome, sides=16), _column("faint", (-0.03, 1), (0.03, 1), sides=44)]
    fittings = _wheels(spin_axes, roles, -0.03, 1.0)
    for x, y in ((-0.42, -0.42), (0.0, 0.0)):  # the electronics go where there is room
        if all(np.hypot(*(each.centre[:2] - (x, y))) > 0.5 for each in fittings):
            fittings.append(turned("muted", 2, (x, y, -0.12), [(-0.09, 0.24), (0.09, 0.24)], 4))
            break
    return Scene(stand, body, fittings, [], -np.eye(3)[2], ring(2, 1.12, sides=60), (0, 1))


def _one_axis_rig(axis: int, spin_axes: Array, roles: list[str], *, hangs: bool) -> Scene:
    """Return a box on a spindle or on a string. It is built about z, and turned to its axis."""
    frame = np.roll(np.eye(3), axis + 1, axis=0)
    if axis < 2:
        frame = frame * (1, -1, -1)  # so that the wheel is on the side that the eye starts on
    box = _column("faint", (-0.2, 0.8), (0.4, 0.8), sides=4).moved(frame)
    wheels = [each.moved(frame) for each in _wheels(spin_axes @ frame, roles, -0.2, 0.62)]
    stand = [_column("muted", (0.4, 0.09), (0.92, 0.09), sides=12).moved(frame)]
    overhead = []
    if axis < 2:
        foot = 0.92 * frame[:, 2]
        post = _column("border", (-0.16, 0.17), (0.92, 0.17), sides=4)
        plate = _column("border", (0.92, 0.4), (0.99, 0.4))
        stand = [plate.moved(np.eye(3), foot), post.moved(np.eye(3), foot), *stand]
    elif hangs:
        stand, overhead = [], [_column("muted", (-1.15, 0.012), (-0.3, 0.012), sides=6)]
    else:
        stand = [_column("border", (0.85, 0.6), (0.92, 0.6)), *stand]
    pointers = tuple(each for each in range(3) if each != axis)
    return Scene(stand, [box], wheels, overhead, -frame[:, 2], ring(axis, 1.12, sides=60), pointers)


def scene_of(axes: Sequence[str], spin_axes: Array, *, hangs: bool = False) -> Scene:
    """Return the shapes of a rig that turns about these axes, and that may hang on a string.

    `spin_axes` is [wheel, xyz]. If it is empty, one wheel lies along each free axis.
    """
    lengths = np.linalg.norm(spin_axes, axis=1, keepdims=True)
    spin_axes = (spin_axes / np.where(lengths > 0, lengths, 1))[lengths[:, 0] > 0]
    if not len(spin_axes):
        spin_axes = np.eye(3)[[AXES.index(axis) for axis in axes]]
    roles = wheel_roles(axes, spin_axes)
    if len(axes) > 1:
        return _air_bearing_table(spin_axes, roles)
    return _one_axis_rig(AXES.index(axes[0]), spin_axes, roles, hangs=hangs)


# The parts of the usual table, which has three free axes and a wheel along each.
_TABLE = scene_of(AXES, np.eye(3))
STAND, (BEARING, DECK), FITTINGS, RIM = _TABLE.stand, _TABLE.body, _TABLE.fittings, _TABLE.rim

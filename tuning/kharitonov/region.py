"""The part of the kp-ki plane in which all eight plants keep both margins within their bands."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model.base.arrays import Array, Flags
from model.base.errors import InputError
from model.base.numerals import show
from model.config.platform import Platform
from tuning.kharitonov.plants import Family, family

_GRID = 40
_ZOOMS = 3
_FAR = 1e3  # the slack of an unstable point, in dB or degrees


class Edge(NamedTuple):
    """One end of the band within which a margin must lie."""

    kind: str  # "gain" or "phase"
    sense: int  # 1 for the least margin, -1 for the greatest
    value: float

    def text(self, value: float | None = None) -> str:
        """Return the edge's value, or another `value`, as text with the margin's unit."""
        unit = "dB" if self.kind == "gain" else "°"
        return show(self.value if value is None else value, unit, 4)

    @property
    def title(self) -> str:
        """The edge's name, such as "least gain margin"."""
        return f"{'least' if self.sense > 0 else 'greatest'} {self.kind} margin"


class Box(NamedTuple):
    """A rectangle in the kp-ki plane, as the lowest and highest value of each gain."""

    kp: tuple[float, float]
    ki: tuple[float, float]

    def grid(self) -> Array:
        """Return an even grid over the box, as [kp or ki, index of kp, index of ki]."""
        return np.array(np.meshgrid(*(np.linspace(*side, _GRID) for side in self), indexing="ij"))

    def widened(self, share: float) -> "Box":
        """Return the box grown by this share of its size on every side, but not below zero."""
        return Box(*((max(a - share * (b - a), 0.0), b + share * (b - a)) for a, b in self))


def edges_of(platform: Platform) -> tuple[Edge, ...]:
    """Return both ends of the platform's two margin bands. Raises InputError if one is missing."""
    gain, phase = platform.margins.gain_db, platform.margins.phase_deg
    if gain is None or phase is None:
        raise InputError(
            f"the Kharitonov design needs a band for each margin, and {platform.name} lacks one; "
            "give margins.gain_db and margins.phase_deg as [least, greatest]"
        )
    if gain[1] > 200:
        raise InputError("margins.gain_db must end at 200 dB or below")
    bands = {"gain": gain, "phase": phase}
    return tuple(
        Edge(kind, sense, end)
        for kind, band in bands.items()
        for sense, end in zip((1, -1), band, strict=True)
    )


def slacks(plants: Family, edges: tuple[Edge, ...], kp: Array, ki: Array) -> Array:
    """Return how far the worst plant is inside each edge [dB or deg], as [edge, ...]."""
    margins = plants.margins(kp, ki)
    values = {"gain": margins.gain_db, "phase": margins.phase_deg}
    each = np.array([(edge.sense * (values[edge.kind] - edge.value)).min(-1) for edge in edges])
    usable = margins.stable.all(axis=-1) & ~np.isnan(each)
    return np.where(usable, each, -_FAR).clip(-_FAR, _FAR)


@dataclass(frozen=True, eq=False)
class Region:
    """The kp and ki of one axis for which all eight plants keep both margins in their bands."""

    axis: str
    plants: Family
    edges: tuple[Edge, ...]
    box: Box  # around the region; if it is empty, around the point that comes nearest
    centre: tuple[float, float]  # the point that is deepest inside, or nearest
    why_empty: str  # why no gains are admissible; "" if some are

    def depth(self, kp: Array, ki: Array) -> Array:
        """Return how far the gains are inside the nearest edge [dB or deg]; negative outside."""
        return slacks(self.plants, self.edges, kp, ki).min(axis=0)

    def shading(self, pixels: int = 600) -> Flags:
        """Return which pixels of `box` are inside the region, as [kp, ki]."""
        from scipy.ndimage import zoom

        each = slacks(self.plants, self.edges, *self.box.grid())
        return np.all([zoom(slack, pixels / _GRID, order=1) >= 0 for slack in each], axis=0)

    def loci(self) -> list[tuple[Edge, Array, Array]]:
        """Return each edge with the curves of kp and ki that meet it, as [frequency, plant]."""
        testers = [(e.value, 0.0) if e.kind == "gain" else (0.0, e.value) for e in self.edges]
        return [
            (edge, *self.plants.locus(*tester))
            for edge, tester in zip(self.edges, testers, strict=True)
        ]


def _survey(plants: Family, greatest_gain_db: float) -> Array:
    """Return a logarithmic grid over all the stable gains that could matter."""
    ultimate = np.abs((plants.b1 * plants.b2 / plants.b3 - plants.b0) / plants.a0).min()
    most_ki = (plants.b1**2 / (4 * plants.b3 * plants.a0)).min()
    least = 10 ** (-greatest_gain_db / 20)
    kp = ultimate * np.geomspace(least / 10, 1, _GRID)
    ki = most_ki * np.append(0, np.geomspace(least / 1000, 1, _GRID - 1))
    return np.array(np.meshgrid(kp, ki, indexing="ij"))


def _around(grid: Array, chosen: Flags, cells: int) -> Box:
    sides = []
    for line, places in zip((grid[0, :, 0], grid[1, 0]), np.nonzero(chosen), strict=True):
        ends = np.clip([places.min() - cells, places.max() + cells], 0, _GRID - 1)
        sides.append((float(line[ends[0]]), float(line[ends[1]])))
    return Box(*sides)


def _why_empty(edges: tuple[Edge, ...], seen: Array) -> str:
    """Return which edges make the region empty, given the slacks `seen[edge, point]`."""
    if np.all(seen == -_FAR):
        return "no kp and ki keep all eight plants stable; raise kd or narrow the intervals"
    remedies = []
    for index, edge in enumerate(edges):
        others_met = np.all(np.delete(seen, index, axis=0) >= 0, axis=0)
        if others_met.any():
            lacking = -seen[index, others_met].max()
            enough = edge.value - edge.sense * np.ceil(10 * lacking) / 10
            text = f"the {edge.title} of {edge.text()} ({edge.text(enough)} would open it)"
            remedies.append((lacking, text))
    if remedies:
        return "it is emptied by " + ", or by ".join(text for _, text in sorted(remedies))
    nearest = seen[:, seen.min(axis=0).argmax()]
    missed = [
        f"the {edge.title} of {edge.text()} by {edge.text(-slack)}"
        for edge, slack in zip(edges, nearest, strict=True)
        if slack < 0
    ]
    return f"no single limit empties it: the nearest gains miss {' and '.join(missed)}"


def find_region(platform: Platform, axis: str, kd: float) -> Region:
    """Return one axis's admissible region at this kd, found on ever finer grids."""
    plants, edges = family(platform, axis, kd), edges_of(platform)
    if not np.all(plants.b1 > 0):
        raise InputError(f"the Kharitonov design keeps kd as it is, and {axis}.kd damps too little")
    grid, seen = _survey(plants, edges[1].value), []
    for _ in range(_ZOOMS):
        each = slacks(plants, edges, *grid)
        seen.append(each.reshape(len(edges), -1))
        depth = each.min(axis=0)
        kp, ki = grid.reshape(2, -1)[:, depth.argmax()]
        box = _around(grid, depth >= min(depth.max(), 0), cells=3)
        grid = box.grid()
    why = "" if depth.max() >= 0 else _why_empty(edges, np.hstack(seen))
    if why:
        box = Box((kp / 2, 1.5 * kp), (0.0, max(2 * ki, box.ki[1])))
    why = why and f"the admissible region of {axis} is empty: {why}"
    return Region(axis, plants, edges, box, (float(kp), float(ki)), why)


class Chart(NamedTuple):
    """A region together with the pixels that a plot shades."""

    region: Region
    inside: Flags  # [kp, ki], the pixels of the region's box


def chart(platform: Platform, axis: str, kd: float) -> Chart:
    """Return one axis's admissible region at this kd, ready to be plotted."""
    region = find_region(platform, axis, kd)
    return Chart(region, region.shading())

"""Where the objects of each kind lie, and what shapes they have."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from itk_sobolev_rc._automatic.network import targets
from itk_sobolev_rc._base.arrays import Array

from . import painting
from .chance import SIDE, Chance, X, Y

_TURN = np.arange(painting.ANGLES) * 2 * np.pi / painting.ANGLES
_OUTLINES = 12  # Different ones in a scene.
_MOST_TRIES = 6000
_POINTS = 24  # Along a tube.


@dataclass
class Layout:
    kind: str
    labels: Array
    intended_radius: float
    spread_out: bool = False  #: whether they are flat cells with arms
    sheaths: Array | None = None  #: labels of thick walls, each with the object that it holds
    widths: Array | None = None  #: the radius at each pixel, of structures that taper and branch
    must_be_told: bool = False

    @cached_property
    def inside(self) -> Array:
        return np.asarray(self.labels > 0, np.float32)

    @cached_property
    def depth(self) -> Array:
        """The distance to the nearest outline, on both sides of it."""
        return targets.depths(self.inside if self.kind == "thin" else self.labels, np.ones(2))

    @cached_property
    def radii(self) -> Array:
        if self.widths is not None:
            return np.asarray(self.widths.clip(0.5))
        return np.asarray(targets.radii(self.labels, self.depth)[self.labels])

    @cached_property
    def radius(self) -> float:
        if not self.labels.any():
            return self.intended_radius
        if self.widths is not None:
            return float(np.median(self.radii[self.labels > 0]))
        return targets.typical_radius(self.labels, self.depth)

    @cached_property
    def height(self) -> Array:
        """From 0 at the outline to 1 in the middle."""
        return np.asarray((self.depth / self.radii).clip(0, 1) * self.inside)

    @cached_property
    def dome(self) -> Array:
        """The thickness of a round body."""
        return np.asarray(np.sqrt(1 - np.square(1 - self.height)))

    @cached_property
    def core(self) -> Array:
        return self.inside if self.kind == "thin" else targets.cores(self.labels, self.depth)

    @cached_property
    def seams(self) -> Array:
        return np.zeros_like(self.inside) if self.kind == "thin" else targets.seams(self.labels)

    def hide(self, hidden: Array) -> None:
        """Take these pixels out of what the network should find."""
        self.core, self.inside = self.core * ~hidden, self.inside * ~hidden

    def each(self, chance: Chance, spread: float) -> Array:
        """A normally distributed number for each object."""
        values = spread * chance.rng.normal(size=self.labels.max() + 1).clip(-2.3, 2.3)
        return np.asarray(values.astype(np.float32)[self.labels])


def draw(chance: Chance, kind: str, radius: float) -> Layout:
    layout = {"compact": _compact, "elongated": _elongated, "enclosed": _enclosed, "thin": _thin}[kind](chance, radius)
    return replace(layout, labels=0 * layout.labels, sheaths=None) if chance.of(0.05) else layout


def _places(chance: Chance, count: float, radius: float) -> Array:
    """Everywhere, or in colonies."""
    places = chance.rng.uniform(-radius, SIDE + radius, (min(int(count) + 1, _MOST_TRIES), 2))
    if count < 6 or chance.of(0.5):
        return places
    fertility = chance.noise(radius * chance.scale(1.5, 5))[tuple(places.clip(0, SIDE - 1).astype(int).T)]
    fertile = fertility >= np.quantile(fertility, chance.between(0.15, 0.85))
    return np.asarray(places[fertile | (chance.rng.random(len(places)) < 0.01)])


def _wavy(chance: Chance, roughness: float) -> Array:
    orders = np.arange(2, 9)[:, None]
    waves = chance.rng.normal(size=orders.shape) * np.cos(orders * _TURN + chance.rng.uniform(0, 7, orders.shape))
    return np.asarray(np.exp(roughness * (waves / orders**1.1).sum(axis=0)))


def _angular(chance: Chance, sharpness: float) -> Array:
    count = chance.rng.integers(4, 8)
    normals = (np.arange(count) + chance.rng.uniform(-0.3, 0.3, count)) * 2 * np.pi / count
    nearness = np.cos(_TURN - normals[:, None]).clip(0) / chance.rng.uniform(0.8, 1.25, (count, 1))
    return np.asarray((nearness**sharpness).sum(axis=0) ** (-1 / sharpness)).clip(None, 2)


def _armed(chance: Chance, length: float) -> Array:
    count = chance.rng.integers(0, 4)
    directions = np.append(chance.rng.normal((0, np.pi), 0.3), chance.rng.uniform(0, 2 * np.pi, count))[:, None]
    off = np.abs((_TURN - directions + np.pi) % (2 * np.pi) - np.pi)
    arms = np.exp(-off / chance.rng.uniform(0.1, 0.45, directions.shape)) * chance.rng.random(directions.shape)
    return np.asarray((0.85 + length * arms.max(axis=0)) * _wavy(chance, 0.12))


def _blobs(
    chance: Chance, radius: float, outlines: list[Array], tries: float, aspect: float, overlap: float, colonies: bool
) -> tuple[Array, Array]:
    count = tries * (SIDE + 2 * radius) ** 2 / (np.pi * radius**2)
    everywhere = chance.rng.uniform(-radius, SIDE + radius, (min(int(count) + 1, _MOST_TRIES), 2))
    places = _places(chance, count, radius) if colonies else everywhere
    spread = chance.between(0.35, 0.7) if chance.of(chance.graded(0.3, 0.4)) else chance.between(0.04, 0.3)
    short = (radius * np.exp(spread * chance.rng.normal(-spread, 1, len(places)))).clip(min(2.8, radius), 5 * radius)
    if spread > 0.35:  # The large ones come early, or they would find no room.
        short = short[np.argsort(-short * np.exp(chance.rng.normal(0, 0.35, len(short))))]
    long = short * chance.rng.uniform(1, aspect, len(places))
    angles = chance.between(0, 7) + chance.scale(0.2, 10) * chance.rng.normal(size=len(places))
    shapes = np.column_stack([places, short, long, angles, chance.rng.integers(len(outlines), size=len(places))])
    return painting.blobs(shapes, np.array(outlines), overlap, colonies and chance.of(0.3))


def _grown(labels: Array, distance: float) -> Array:
    if not labels.any():
        return labels
    away, nearest = ndimage.distance_transform_edt(labels == 0, return_indices=True)
    return np.asarray(labels[tuple(nearest)] * (away <= distance))


def _warped(chance: Chance, labels: Array, wavelength: float, strength: float) -> Array:
    places = ((axis + strength * wavelength * chance.noise(wavelength)).round() for axis in (Y, X))
    return np.asarray(labels[tuple(place.clip(0, SIDE - 1).astype(int) for place in places)])


def _whole(labels: Array) -> Array:
    """Without the slivers that others have cut off an object."""
    from skimage.measure import label

    pieces = label(labels, connectivity=1)
    return np.asarray(pieces * (np.bincount(pieces.ravel()) >= 6)[pieces])


def _compact(chance: Chance, radius: float) -> Layout:
    family = chance.rng.choice(("round", "angular", "armed"), p=(0.6, 0.16, 0.24))
    make, amount = {
        "round": (_wavy, chance.scale(0.01, 0.25)),
        "angular": (_angular, chance.scale(3, 30)),
        "armed": (_armed, chance.between(0.5, 1.8)),
    }[family]
    outlines = [make(chance, amount) for _ in range(_OUTLINES)]
    aspect = chance.between(1.2, 2.6) if family == "armed" else chance.scale(1.05, 2.6)
    tries = chance.scale(0.02, 0.3) if chance.of(chance.graded(0.35, 0.25)) else chance.scale(0.3, 10)
    overlap = chance.between(chance.graded(0.02, 0.06), 0.3)
    labels = _blobs(chance, radius, outlines, tries / aspect, aspect, overlap, colonies=True)[0]
    if chance.of(0.15):
        labels = _grown(labels, radius * chance.between(0.1, 0.5))
    if family == "armed" or chance.of(0.2):
        labels = _warped(chance, labels, radius * chance.between(0.5, 1.3), chance.between(0.05, 0.25))
    return Layout("compact", _whole(labels), radius, spread_out=family == "armed")


def _spines(chance: Chance, middles: Array, angles: Array, lengths: Array, bend: float) -> Array:
    """Curves as (tube, point, y or x)."""
    turns = chance.rng.normal(size=(len(middles), 1)) + 0.5 * chance.rng.normal(size=(len(middles), _POINTS)).cumsum(1)
    directions = (bend * turns / _POINTS).cumsum(axis=1)
    directions += angles[:, None] - directions[:, [_POINTS // 2]]
    steps = np.stack([np.sin(directions), np.cos(directions)], axis=-1) * lengths[:, None, None] / _POINTS
    points = steps.cumsum(axis=1)
    return np.asarray(points - points[:, [_POINTS // 2]] + middles[:, None])


def _elongated(chance: Chance, radius: float) -> Layout:
    worms = chance.of(0.45)
    length = chance.between(10, 32) if worms else chance.scale(2, 12)
    tries = chance.scale(0.06, 1) if worms else chance.scale(0.1, 1) if chance.of(0.3) else chance.scale(1, 150)
    middles = _places(chance, tries * SIDE**2 / (2 * radius**2 * (length + 2)), 2 * radius)
    grain = chance.noise(chance.between(20, 60))[tuple(middles.clip(0, SIDE - 1).astype(int).T)]
    angles = chance.between(0, 7) + chance.between(0.1, 1) * grain
    angles = angles + chance.scale(0.05, 3) * chance.rng.normal(size=len(middles))
    lengths = radius * length * chance.rng.uniform(0.75 if worms else 0.45, 1.25, len(middles))
    points = _spines(chance, middles, angles, lengths, chance.scale(0.2, 2.5) if worms else chance.scale(0.02, 0.6))
    taper = chance.between(0.3, 0.8) if worms or chance.of(0.1) else 0
    profile = 1 - taper * np.abs(np.linspace(-1, 1, _POINTS)) ** chance.between(2, 4)
    radii = radius * np.exp(chance.between(0.03, 0.15) * chance.rng.normal(size=(len(middles), 1))) * profile
    overlap = chance.between(0.05, 0.3) if worms else chance.between(0.02, 0.15)
    labels = painting.tubes(np.dstack([points, radii]), overlap, worms and chance.of(0.5))[0]
    if not worms and chance.of(0.25):
        labels = _grown(labels, radius * chance.between(0.1, 0.3))
    return Layout("elongated", labels if worms else _whole(labels), radius)


def _cells(chance: Chance, radius: float, gaps: bool) -> Array:
    """Blobs that have grown until they meet. From small ones the walls come out straight."""
    outlines = [_wavy(chance, 0.1) for _ in range(_OUTLINES)]
    aspect, in_colonies = chance.scale(1.05, 3), chance.of(0.3)
    labels, closeness = _blobs(chance, 0.85 * radius, outlines, 5, aspect, chance.between(0.05, 0.3), in_colonies)
    kept = 1 if gaps else chance.between(0.25, 1)
    reach = chance.between(0.05, 0.5) if gaps else 1.8 - kept if in_colonies else SIDE
    labels = _grown(labels * (closeness < kept), reach * radius)
    if chance.of(0.7):
        labels = _warped(chance, labels, radius * chance.scale(0.3, 1.5), chance.scale(0.04, 0.3))
    return _whole(labels)


def _enclosed(chance: Chance, radius: float) -> Layout:
    if not chance.of(0.25):
        return Layout("enclosed", _cells(chance, radius, gaps=chance.of(0.25)), radius)
    wall = chance.between(0.2, 0.45)  # As a share of the outer radius.
    outer = Layout("enclosed", _cells(chance, radius / (1 - wall), gaps=chance.of(0.85)), radius)
    thickness = wall * np.sqrt(outer.radii * outer.radius) * np.exp(outer.each(chance, 0.15))
    thickness *= 1 + chance.between(0, 0.2) * chance.noise(radius / 2)
    return Layout("enclosed", _whole(outer.labels * (outer.depth > thickness)), radius, sheaths=outer.labels)


def _thin(chance: Chance, radius: float) -> Layout:
    if chance.of(0.2):
        cells = Layout("enclosed", _cells(chance, radius * chance.between(3.5, 9), gaps=False), radius)
        widths = radius * np.exp(0.15 * chance.noise(15))
        return Layout("thin", (cells.depth < widths).astype(np.int32), radius, widths=widths, must_be_told=True)
    count = int(chance.scale(0.03, 0.18) * SIDE / radius) + 1
    bend, spread = chance.scale(0.3, 3), chance.between(0.05, 0.45)
    middles, angles = chance.rng.uniform(0, SIDE, (count, 2)), chance.rng.uniform(0, 7, count)
    points = _spines(chance, middles, angles, chance.rng.uniform(1, 2, count) * SIDE, bend)
    radii = radius * np.exp(spread * chance.rng.normal(size=(count, 1))) * np.linspace(1.15, 0.85, _POINTS)
    spines = np.dstack([points, radii])
    for _ in range(chance.rng.integers(0, 3)):  # Branches
        roots = spines[chance.rng.integers(len(spines), size=2 * count), chance.rng.integers(4, 20, 2 * count)]
        angles, lengths = chance.rng.uniform(0, 7, len(roots)), chance.rng.uniform(0.2, 0.9, len(roots)) * SIDE
        points = _spines(chance, roots[:, :2], angles, lengths, bend)
        radii = roots[:, 2:] * chance.rng.uniform(0.35, 0.8, (len(roots), 1)) * np.linspace(1, 0.6, _POINTS)
        spines = np.vstack([spines, np.dstack([points - points[:, :1] + roots[:, None, :2], radii.clip(0.9)])])
    must_be_told = chance.of(0.12)
    if must_be_told:  # In a section of a volume, most filaments are cut across.
        middles, angles = chance.rng.uniform(0, SIDE, (3 * count, 2)), chance.rng.uniform(0, 7, 3 * count)
        points = _spines(chance, middles, angles, radius * chance.rng.exponential(3, len(middles)), bend)
        spines = np.vstack([spines[: count // 3], np.dstack([points, np.full(points.shape[:2], radius)])])
    labels, _, widths = painting.tubes(spines, 1.0, False)
    return Layout("thin", labels, radius, widths=widths, must_be_told=must_be_told)

"""How much each place in a frame looks like a part of the structure."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import boxes
from .boxes import Box
from .frames import Frame
from .grid import Grid
from .spreading import Lattice

P = dict(
    reach=1.35,
    toll=0.09,
    mix=0.7,
    so=0.25,
    pe=0.3,
    wG=4.0,
    cap=6.0,
    veto=8.0,
    vb=0.0,
    wL=2.0,
    wL0=0.5,
    we=2.0,
    ec=0.9,
    pull=15,
    leak=0.5,
    seed=5,
    hull=1.0,
    bias=-0.2,
    px=0.0,
    rounds=12,
    lsig=1.0,
    sm=0.0,
    gin=0.5,
    wm=0.5,
    ring=1.2,
    thick=0.4,
)
_BINS = 32


@dataclass(frozen=True)
class Subject:
    """One structure's marks in an image."""

    pixels: Array  #: the whole image, with a channel axis
    spacing: Array
    forbidden: Array | None
    inside: Array  #: rows of indices
    others: "Marks"
    number: int
    box: Box | None
    alone: bool = True
    fast: bool = True


class Marks:
    """The marked pixels of all structures and of the outside, which is number -1, sorted to be found by place."""

    def __init__(self, inside: list[Array], outside: Array) -> None:
        pixels = np.concatenate([outside, *inside])
        numbers = np.repeat(np.arange(-1, len(inside)), [len(part) for part in (outside, *inside)])
        order = np.argsort(pixels[:, 0], kind="stable")
        self._pixels, self._numbers, self._rows = pixels[order], numbers[order], pixels[order, 0]
        self.outside = outside

    def within(self, box: Box) -> tuple[Array, Array]:
        first, last = self._rows.searchsorted([box[0].start, box[0].stop])
        found = np.ones(last - first, bool)
        for axis in range(1, len(box)):
            line = self._pixels[first:last, axis]
            found &= (line >= box[axis].start) & (line < box[axis].stop)
        return self._pixels[first:last][found], self._numbers[first:last][found]


@dataclass(frozen=True)
class Potential:
    grid: Grid
    odds: Array  #: for each cell; positive in the structure
    values: Array
    radii: Array
    walls: Array
    rivals: int


def potential(subject: Subject, frame: Frame, side: float, bias: float = 0.0) -> Potential | None:
    spacing, radius = subject.spacing, frame.radius
    grid = Grid(_window(subject, frame), spacing, side)
    image, walls = grid.sample(subject.pixels, subject.forbidden)
    radii = frame.radii_on(grid, spacing)
    inside = grid.marked(subject.inside) if len(subject.inside) else radii <= max(0.15, radii.min())
    walls &= ~inside
    lattice = Lattice(walls, grid.steps / radius)
    if radii[inside].max() > 0.8:
        radii = np.minimum(radii, 0.8 + lattice.distances(inside) * (P["reach"] - 0.8) / P["thick"])

    pixels, numbers = subject.others.within(grid.box)
    marks = grid.marked(pixels[numbers != subject.number])
    rivals = len(np.unique(numbers[(numbers != subject.number) & (numbers >= 0)]))
    if subject.box is not None:
        marks |= grid.beyond(subject.box)
    outside = (marks | (radii > min(P["reach"], 0.92 * radii[~walls].max()))) & ~inside & ~walls
    if not outside.any():
        return None
    ring = outside & (radii <= P["ring"] * max(P["reach"], radii[outside].min()))
    ground = ring.astype(np.float32)
    if subject.box is None:
        drawn = grid.marked(pixels[numbers < 0]) & outside
        ground += drawn * np.float32(P["wm"] * ring.sum() / max(drawn.sum(), 20))

    near = (radii < 1.2) & ~walls | inside
    values, linear = _compressed(image, inside, ring, near)
    drawn = grid.marked(pixels[numbers != subject.number]) & outside
    to_inside, to_drawn, to_rest = lattice.paths(values, P["toll"], inside, drawn, outside & ~drawn)
    nearness = _balance(to_inside, np.minimum(to_drawn, to_rest))
    share = _logistic(6 * (nearness + P["pe"] * (0.9 - radii))) * ~(outside | walls)
    share[inside] = 1
    guide = _discriminant(values, share, (1 - share) * (near | ring))
    if values.shape[-1] > 1:
        nearness = (nearness + _balance(*lattice.paths(guide[..., None], P["toll"], inside, outside))) / 2
    likeness = _likeness(guide, share, ground)

    target = P["wL"] * likeness + P["we"] * (P["ec"] - radii) + P["gin"] * nearness
    target[inside], target[outside] = P["seed"], -P["seed"]
    pull = np.where(inside | outside, 1e5, P["pull"])
    odds = P["wG"] * nearness + lattice.diffused(guide, P["leak"], pull, target, P["rounds"]) + P["wL0"] * likeness
    odds += P["bias"] + bias + P["px"] * spacing.prod() ** (1 / len(spacing)) / radius
    odds = odds.clip(-6, 6)
    odds[outside | walls], odds[inside] = -6, 6
    veto = P["veto"] * _balance(to_inside, to_drawn) + P["vb"]
    odds = np.minimum(np.minimum(_between(odds), odds + P["cap"]), np.maximum(odds, veto))
    odds[outside] = -6
    parts, count = ndimage.label(odds > 0)
    joined = np.zeros(count + 1, bool)
    joined[parts[inside]] = True
    return Potential(grid, np.where(joined[parts], odds, -np.abs(odds)), linear, radii, walls, rivals)


def _window(subject: Subject, frame: Frame) -> Box:
    spacing = subject.spacing
    half = 1.1 * P["reach"] * np.sqrt(frame.form.diagonal()) / spacing
    low, high = frame.centre / spacing - half, frame.centre / spacing + half
    if len(subject.inside):
        margin = 1.1 * P["thick"] * frame.radius / spacing + 1
        low, high = (
            np.minimum(low, subject.inside.min(axis=0) - margin),
            np.maximum(high, subject.inside.max(axis=0) + margin),
        )
    if subject.box is not None:
        margin = 0.08 * np.array(boxes.shape_of(subject.box))
        low = np.maximum(low, boxes.starts(subject.box) - margin)
        high = np.minimum(high, boxes.stops(subject.box) - 1 + margin)
    return boxes.between(low, high, subject.pixels.shape[:-1])


def _median(rows: Array) -> Array:
    rows = np.sort(rows[:: 1 + len(rows) // 2000], axis=0)
    return np.asarray(rows[len(rows) // 2])


def _compressed(image: Array, inside: Array, ring: Array, near: Array) -> tuple[Array, Array]:
    own, ground, seen = _median(image[inside]), _median(image[ring]), image[near]
    seen = seen[:: 1 + len(seen) // 2000]
    floor = np.maximum(0.02 * np.ptp(seen, axis=0) * P.get("floor", 0.1), 1e-9 * np.abs(own)) + 1e-300
    from_ground = _median(np.abs(seen - ground)) + P["so"] * np.abs(ground - own) + floor
    from_own = _median(np.abs(seen - own)) + floor
    first, second = (
        ((image - centre) / unit).clip(-1e4, 1e4).astype(np.float32)
        for centre, unit in ((ground, from_ground), (own, from_own))
    )
    values = (P["mix"] * np.arcsinh(first) + (1 - P["mix"]) * np.arcsinh(second)) / np.float32(np.sqrt(image.shape[-1]))
    return values, first * (from_ground / (from_ground + from_own)).astype(np.float32)


def _balance(a: Array, b: Array) -> Array:
    return np.asarray((b - a) / (a + b))


def _logistic(x: Array) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(x / 2))


def _discriminant(values: Array, first: Array, second: Array) -> Array:
    count = values.shape[-1]
    if count == 1:
        return values[..., 0]
    rows, means, scatter = values.reshape(-1, count), [], np.zeros((count, count))
    for weights in (first.ravel(), second.ravel()):
        weights = weights / max(weights.sum(), 1e-9)
        means.append(weights @ rows)
        scatter += ((rows - means[-1]).T * weights) @ (rows - means[-1])
    direction = np.linalg.solve(scatter + (0.1 * scatter.trace() / count + 1e-9) * np.eye(count), means[0] - means[1])
    return np.asarray(values @ (direction / (np.linalg.norm(direction) + 1e-30)).astype(np.float32))


def _likeness(guide: Array, first: Array, second: Array) -> Array:
    counted = guide[(first > 0) | (second > 0)]
    low, high = counted.min(), counted.max()
    bins = ((guide - low) * (_BINS / (high - low + 1e-6))).clip(0, _BINS - 1).astype(np.intp)
    bell = np.exp(-0.5 * (np.arange(-5, 6) / P["lsig"]) ** 2)
    p, q = (np.convolve(np.bincount(bins.ravel(), w.ravel(), _BINS) / w.sum(), bell, "same") for w in (first, second))
    return np.asarray(((p - q) / (p + q + 1e-9)).astype(np.float32)[bins])


def _between(odds: Array) -> Array:
    filled = np.full_like(odds, np.inf)
    for axis in range(odds.ndim):
        np.minimum(filled, np.maximum.accumulate(odds, axis), out=filled)
        np.minimum(filled, np.flip(np.maximum.accumulate(np.flip(odds, axis), axis), axis), out=filled)
    return filled

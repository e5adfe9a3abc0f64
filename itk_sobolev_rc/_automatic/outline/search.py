"""Find a structure's size by trying frames around its marks, and average the outlines that the image supports."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import boxes
from .frames import Frame, enclosure
from .grid import Grid
from .potential import P, Potential, Subject, potential

P.update(
    rough=18,
    side=30,
    slack=1.08,
    bb=0.7,
    sb=0.3,
    grow=1.1,
    level=-0.1,
    align=36.0,
    size=0.8,
    tiny=30.0,
    cut=2.5,
    off=4.0,
    solid=7.0,
    enc=3.0,
    box=3.0,
    temp=1.0,
    top=0.86,
    skip=0.66,
)
_PLANE = 2.2


@dataclass(frozen=True)
class Shape:
    """Where a structure is expected."""

    grid: Grid
    belief: Array  #: for each cell, from -1 to 1; positive in the structure
    frame: Frame

    def at(self, lines: list[Array]) -> Array:
        return self.grid.interpolate(self.belief + 1, lines) - 1


def find_shape(subject: Subject) -> Shape:
    scores, shapes = [], []
    for score, shape in _candidates(subject):
        scores.append(score)
        shapes.append(shape)
    if not shapes:
        return _everything(subject)
    weights = np.exp(P["temp"] * (np.array(scores) - max(scores)))
    kept = np.flatnonzero(weights > 0.05)
    best = shapes[int(weights.argmax())]
    if len(kept) == 1:
        grid, belief = best.grid, best.belief
    else:
        grid = Grid(boxes.around([shapes[k].grid.box for k in kept]), subject.spacing, _side(subject, 1.6 * P["side"]))
        belief = sum(float(weights[k] / weights[kept].sum()) * shapes[k].at(grid.centres) for k in kept)
    belief = belief - np.float32(P["level"]) * (1 - belief**2)
    return Shape(grid, belief, _frame_of(grid, belief > 0, subject.spacing) if belief.max() > 0 else best.frame)


def _side(subject: Subject, side: float) -> float:
    return side * (_PLANE if len(subject.spacing) == 2 else 1)


def _frame_of(grid: Grid, cells: Array, spacing: Array) -> Frame:
    return Frame.of_cells(grid.positions(cells) * spacing, grid.steps)


def _everything(subject: Subject) -> Shape:
    grid = Grid(subject.box or tuple(slice(0, size) for size in subject.pixels.shape[:-1]), subject.spacing, 8)
    return Shape(grid, np.zeros(grid.shape, np.float32), _frame_of(grid, np.ones(grid.shape, bool), subject.spacing))


def _candidates(subject: Subject) -> Iterator[tuple[float, Shape]]:
    spacing = subject.spacing
    best, largest = -np.inf, np.inf
    closed = enclosure(subject.inside, subject.others.outside, subject.box, subject.pixels.shape[:-1], spacing)
    if closed is not None:
        frame = Frame.in_box(*closed[:2]).scaled(1 if subject.box else 1 / P["slack"])
        largest = frame.radius
        found = potential(subject, frame, _side(subject, P["side"]), P["bb"] if subject.box else 0)
        if found is not None and (subject.alone or not found.rivals):
            score, shape = _judged(subject, found)
            best = score + P["enc"] + P["box"] * (subject.box is not None)
            yield best, shape
            found = potential(subject, shape.frame.scaled(P["grow"], spacing), _side(subject, P["side"]))
            if found is not None:
                yield _judged(subject, found)
            if not len(subject.inside) or (
                closed[2] == 1 and shape.frame.radius > P["skip"] * largest and subject.fast
            ):
                return

    marked = Frame.of_cells(subject.inside * spacing, spacing)
    margin = max(2.2 * spacing.prod() ** (1 / len(spacing)), 0.3 * np.sqrt(np.linalg.eigvalsh(marked.form)[-1]))
    while True:
        frame = marked.scaled(0.75, margin)
        rough = potential(subject, frame, _side(subject, P["rough"]))
        if rough is not None:
            fitted = _frame_of(rough.grid, rough.odds > 0, spacing).scaled(P["grow"], spacing)
            found = potential(subject, fitted, _side(subject, P["side"]), P["sb"])
            if found is not None:
                score, shape = _judged(subject, found)
                best = max(best, score)
                yield score, shape
        if rough is None or rough.radii.max() < P["reach"] or frame.radius > largest or rough.rivals > 12:
            return
        margin *= 1.6


def _judged(subject: Subject, found: Potential) -> tuple[float, Shape]:
    grid, mask, spacing = found.grid, found.odds > 0, subject.spacing
    frame = _frame_of(grid, mask, spacing)
    F = features(subject, found, frame)
    score = P["align"] * min(F["align"], P["top"]) - sum(P[k] * F[k] for k in ("size", "tiny", "cut", "off", "solid"))
    return score, Shape(grid, np.tanh(found.odds / 4), frame)


def features(subject, found, frame):
    grid, mask, spacing = found.grid, found.odds > 0, subject.spacing
    ndim, cells = mask.ndim, int(mask.sum())
    pixels = cells * grid.widths.prod()
    cut = sum(
        np.count_nonzero(mask.take(end, axis))
        for axis, (part, size) in enumerate(zip(grid.box, subject.pixels.shape, strict=False))
        for end, reached in ((0, part.start == 0), (-1, part.stop == size))
        if reached
    )
    ball = np.pi if ndim == 2 else 4 / 3 * np.pi
    return dict(
        align=_alignment(mask, found.values, grid.steps),
        size=np.log(pixels) / ndim,
        tiny=pixels**-0.5,
        cut=cut / cells ** (1 - 1 / ndim),
        off=np.minimum(frame.radii_at(subject.inside * spacing) ** 2, 2).mean() if len(subject.inside) else 0,
        solid=np.log((cells * grid.steps.prod() / ball) ** (1 / ndim) / frame.radius),
    )


def _alignment(mask: Array, values: Array, steps: Array) -> float:
    """The mean cosine between the outline's normal and the image's gradient, either way round."""
    soft = ndimage.gaussian_filter(mask.astype(np.float32), 1.0, mode="nearest", truncate=2)
    rim = np.nonzero((soft > 0.1) & (soft < 0.9))
    if not len(rim[0]):
        return 0.0
    normals, slopes = [], []
    for axis, step in enumerate(steps):
        before, after = list(rim), list(rim)
        before[axis], after[axis] = np.maximum(rim[axis] - 1, 0), np.minimum(rim[axis] + 1, mask.shape[axis] - 1)
        normals.append((soft[tuple(after)] - soft[tuple(before)]) / step)
        slopes.append((values[tuple(after)] - values[tuple(before)]) / step)
    normal, slope = np.array(normals), np.array(slopes)
    areas = np.sqrt((normal**2).sum(axis=0))
    across = np.sqrt((np.einsum("an,anc->nc", normal, slope) ** 2).sum(axis=1))
    steepness = np.sqrt((slope**2).sum(axis=(0, 2)))
    total = areas.sum() + 1e-12
    return float((across / (steepness + P.get("eps", 0.1) * (areas @ steepness) / total + 1e-12)).sum() / total)

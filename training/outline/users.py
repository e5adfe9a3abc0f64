"""A simulated user, who marks a structure in one of the usual ways and then corrects what the network has found."""

from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from itk_sobolev_rc._automatic.outline import boxes, framing, paths
from itk_sobolev_rc._automatic.outline.boxes import Box
from itk_sobolev_rc._automatic.outline.features import features
from itk_sobolev_rc._automatic.outline.subject import Subject
from itk_sobolev_rc._automatic.outline.window import Window

from .chance import Random, log_uniform, noise
from .painter import Part
from .scenes import GeneratedScan


class Lesson(NamedTuple):
    shown: np.ndarray
    truth: np.ndarray  #: each cell's share in the structure
    size: float  #: of the whole structure, in cells


def _depths(mask: np.ndarray, spacing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of indices of a mask's pixels, thinned out if they are many, and the depth of each."""
    box = boxes.of_mask(mask)
    stride = 1 + int((np.prod(boxes.shape_of(box)) / 20000) ** (1 / mask.ndim))
    part = mask[box][(slice(None, None, stride),) * mask.ndim]
    if not part.any():
        return np.argwhere(mask)[:1], np.ones(1)
    depths = paths.distances(~np.pad(part, 1), spacing * stride)[(slice(1, -1),) * mask.ndim]
    return np.argwhere(part) * stride + boxes.starts(box), depths[part]


def _click(random: Random, pixels: np.ndarray, depths: np.ndarray, count: int = 1) -> np.ndarray:
    deep = pixels[depths >= depths.max() * random.choice((0.95, 0.7, 0.5, 0.25), p=(0.4, 0.3, 0.2, 0.1))]
    return deep[random.integers(len(deep), size=count)]


def _loose(random: Random, box: Box, shape: tuple[int, ...], most: float) -> Box:
    slack = random.uniform(0, most, (2, len(box))) * boxes.shape_of(box) + random.uniform(-0.5, 0.5, (2, len(box)))
    low, high = boxes.starts(box) - slack[0].round(), boxes.stops(box) - 1 + slack[1].round()
    return boxes.between(np.minimum(low, boxes.starts(box)), np.maximum(high, boxes.stops(box) - 1), shape)


def _cutting(random: Random, box: Box, click: np.ndarray) -> Box:
    """With some of its sides moved into the structure."""
    cuts = random.uniform(0.1, 0.4, (2, len(box))) * (random.random((2, len(box))) < 0.35) * boxes.shape_of(box)
    low, high = np.minimum(boxes.starts(box) + cuts[0], click[0]), np.maximum(boxes.stops(box) - 1 - cuts[1], click[0])
    return boxes.between(low.round(), high.round(), tuple(boxes.stops(box)))


def _strokes(random: Random, truth: np.ndarray, pixels: np.ndarray, depths: np.ndarray) -> list[np.ndarray]:
    """A line and a loop on one or on all planes through a click. The loop is a rectangle or follows the outline."""
    click, marks = _click(random, pixels, depths)[0], np.zeros(truth.shape, np.int8)
    frame = _loose(random, boxes.widened(boxes.of_mask(truth), 2, truth.shape), truth.shape, random.uniform(0.1, 0.45))
    normals = [None] if truth.ndim == 2 else [0, 1, 2] if random.random() < 0.55 else [random.choice((0, 0, 1, 2))]
    follows = random.random() < 0.4
    for normal in normals:
        plane = tuple(click[axis] if axis == normal else part for axis, part in enumerate(frame))
        own, drawn = truth[plane], marks[plane]
        at = np.array([click[axis] - part.start for axis, part in enumerate(frame) if axis != normal])
        if follows:
            away = paths.distances(ndimage.binary_fill_holes(own))
            loop = np.abs(away - 2 - random.uniform(0, 0.15) * max(own.shape)) < 0.6
        else:
            loop = np.pad(np.zeros(np.maximum(np.array(own.shape) - 2, 0), bool), 1, constant_values=True)
        drawn[loop[: own.shape[0], : own.shape[1]] & ~own] = -1
        angle, steps = random.uniform(0, np.pi), np.arange(max(own.shape))[:, None]
        for sign in (-1, 1):
            line = (at + sign * steps * (np.sin(angle), np.cos(angle))).round().astype(int)
            line = line[boxes.holds(boxes.whole(own.shape), line)]
            length = np.append(own[tuple(line.T)], False).argmin()
            drawn[tuple(line[: max(int(length * random.uniform(0.4, 0.9)), 1)].T)] = 1
    inside, outside = (np.argwhere(marks[frame] == side) + boxes.starts(frame) for side in (1, -1))
    inside, style = inside if len(inside) else click[None], random.random()
    if style < 0.15:
        outside = outside[:0]
    elif style < 0.27 and len(outside):  # Dabs.
        inside = _click(random, pixels, depths, int(random.integers(1, 5)))
        outside = outside[random.integers(len(outside), size=random.integers(1, 9))]
    return [inside, outside]


def _one_slice(random: Random, truth: np.ndarray, pixels: np.ndarray, spacing: np.ndarray) -> list[np.ndarray]:
    """An outline on one of the structure's larger slices. It may err a little, and leave a band undecided."""
    normal = 0 if spacing[0] > 1 else random.integers(3)
    areas = np.bincount(pixels[:, normal])
    index = random.choice(np.flatnonzero(areas >= areas.max() * random.choice((0.95, 0.5))))
    own = truth.take(index, normal)
    depth = paths.distances(~own).clip(max=99) - paths.distances(own)
    erring = depth + random.choice((0, 0.1, 0.2)) * depth.max() * noise(random, own.shape, 4)
    band = random.choice((0, 0.2, 0.4)) * depth.max()
    inside = (erring > band) & own | (depth == depth.max())
    return [np.insert(np.argwhere(mask), normal, index, axis=1) for mask in (inside, (erring < -band) & ~own)]


def _first_marks(random: Random, subject: Subject, truth: np.ndarray, part: Part) -> Subject:
    pixels, depths = _depths(truth, subject.spacing)
    kind, click = random.random(), _click(random, pixels, depths)
    if part.core is not None and (part.core & part.mask).any() and random.random() < 0.25:
        return replace(subject, inside=np.argwhere(part.core & part.mask) + boxes.starts(part.box))
    if kind < 0.33:
        return replace(subject, inside=click)
    if kind < (0.55 if truth.ndim == 3 else 0.68):
        box = _loose(random, boxes.of_mask(truth), truth.shape, random.choice((0.05, 0.1, 0.2, 0.2, 0.3, 0.5)))
        box = _cutting(random, box, click) if random.random() < 0.08 else box
        return replace(subject, inside=click[: int(part.is_wall or random.random() < 0.5)], box=box)
    if kind < 0.8 and truth.ndim == 3:
        inside, outside = _one_slice(random, truth, pixels, subject.spacing)
        return replace(subject, inside=inside, outside=outside, surrounded=False)
    inside, outside = _strokes(random, truth, pixels, depths)
    return replace(subject, inside=inside, outside=outside)


def _first_window(random: Random, subject: Subject, truth: np.ndarray) -> Window:
    window = framing.enclosure(subject)
    if window is not None and subject.surrounded and (subject.box is not None or random.random() < 0.65):
        return window
    box, middle = boxes.of_mask(truth), boxes.centre(boxes.of_pixels(subject.inside))
    needed = (np.maximum(middle - boxes.starts(box), boxes.stops(box) - middle) * subject.spacing).max()
    factor = log_uniform(random, 0.85, 1.9) if random.random() < 0.55 else log_uniform(random, 0.15, 5)
    return framing.rung(subject, float(np.clip(needed * factor, 4, 1.2 * truth.shape[-1])))


def _others_outline(random: Random, scene: GeneratedScan, truth: np.ndarray) -> np.ndarray:
    """What another tool might have made of it: merged with a neighbour, or with a piece too much or too little."""
    box, wrong = boxes.of_mask(truth), truth.copy()
    for other in scene.parts:
        if boxes.overlap(other.box, box) and random.random() < 0.4:
            wrong[other.box] |= other.mask
    if np.array_equal(wrong, truth):
        pixels, depths = _depths(truth, scene.spacing)
        centre = random.choice(pixels[depths <= np.median(depths)]) * scene.spacing
        lines: tuple[np.ndarray, ...] = np.indices(truth.shape, sparse=True)
        away = np.sqrt(sum((x * step - at) ** 2 for x, step, at in zip(lines, scene.spacing, centre, strict=True)))
        radius = (depths.max() + 2) * random.uniform(0.5, 1.8)
        wrong[away < radius * (1 + 0.2 * noise(random, truth.shape, radius / 2))] = random.random() < 0.5
    return wrong


def _corrected(random: Random, subject: Subject, truth: np.ndarray, found: np.ndarray) -> tuple[Subject, np.ndarray]:
    """With a mark deep in the largest error, which is also returned."""
    errors = [_depths(error, subject.spacing) for error in (truth & ~found, found & ~truth) if error.any()]
    click = _click(random, *max(errors or [_depths(truth, subject.spacing)], key=lambda error: error[1].max()))
    if truth[tuple(click[0])]:
        return replace(subject, inside=np.vstack([subject.inside, click])), click
    return replace(subject, outside=np.vstack([subject.outside, click])), click


def lessons(random: Random, scene: GeneratedScan, part: Part) -> Generator[Lesson, np.ndarray, None]:
    """One structure's lessons. Each is answered with the chances that the network gave the cells."""
    truth, nowhere = np.zeros(scene.image.shape, bool), np.empty((0, scene.image.ndim), int)
    truth[part.box] = part.mask
    subject = Subject(scene.image[..., None], scene.spacing, None, nowhere, nowhere)

    def lesson(window: Window, earlier: np.ndarray | None) -> Lesson:
        size = np.count_nonzero(truth[part.box]) / window.widths.prod()
        return Lesson(features(subject, window, earlier), window.share(truth, 1), size)

    if random.random() < 0.015:  # A false find, which a click in its middle is to remove.
        found, truth = truth, np.zeros_like(truth)
    elif random.random() < 0.08:
        if random.random() < 0.5:
            subject = replace(subject, inside=_click(random, *_depths(truth, scene.spacing)))
        found = _others_outline(random, scene, truth)
    else:
        subject = _first_marks(random, subject, truth, part)
        window = _first_window(random, subject, truth)
        chances = yield lesson(window, None)
        while random.random() < 0.35 and chances.max() > 0.5:  # Further looks, as the search takes them.
            first, window = window, framing.fitted(subject, window.box_of(chances > 0.5, truth.shape))
            chances = yield lesson(window, first.interpolate(chances, window.lines))
        if random.random() < 0.6:
            return
        found = _in_pixels(window, chances, np.zeros_like(truth))

    anew = len(subject.inside) > 1 and random.random() < 0.4  # The marks are given again, without the outline.
    while found.any():
        subject, click = _corrected(random, subject, truth, found)
        if anew:
            window = _first_window(random, subject, truth)
        elif random.random() < 0.7:
            box = boxes.around([boxes.of_mask(found), boxes.of_pixels(click)])
            window = framing.fitted(subject, box, log_uniform(random, 0.15, 0.6))
        else:
            reach = max(boxes.shape_of(part.box)) * log_uniform(random, 0.25, 0.9)
            window = framing.rung(replace(subject, inside=click), max(reach, 6))
        chances = yield lesson(window, None if anew else window.share(found, 1))
        if random.random() < 0.45 or not truth.any():
            return
        found = _in_pixels(window, chances, found)


def _in_pixels(window: Window, chances: np.ndarray, beyond: np.ndarray) -> np.ndarray:
    box, found = window.box(beyond.shape), beyond.copy()
    found[box] = window.interpolate(chances, boxes.lines(box)) > 0.5
    return found

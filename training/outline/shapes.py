"""The shapes of structures, each as the depth below its surface in a box of pixels."""

from collections.abc import Callable

import numpy as np

from itk_sobolev_rc._automatic.outline import boxes
from itk_sobolev_rc._automatic.outline.boxes import Box

from .chance import Random, log_uniform, noise

Shape = Callable[[Random, Box, np.ndarray, float], np.ndarray]


def ellipsoid(random: Random, box: Box, centre: np.ndarray, radii: np.ndarray, bend: float) -> np.ndarray:
    """About the depth below its surface, in pixels; negative outside."""
    turn = np.linalg.qr(random.normal(size=(len(box),) * 2))[0].astype(np.float32)
    lines = np.ix_(*((line - at).astype(np.float32) for line, at in zip(boxes.lines(box), centre, strict=True)))
    along = [sum(row[k] * lines[k] for k in range(len(box))) / float(r) for row, r in zip(turn, radii, strict=True)]
    along[np.argmin(radii)] += bend * (along[np.argmax(radii)] ** 2 - 0.3)
    power = 4 if random.random() < 0.15 else 2
    squares = sum(x * x if power == 2 else (x * x) ** 2 for x in along)
    return (1 - np.sqrt(squares if power == 2 else np.sqrt(squares))) * float(np.sqrt(radii.min() * np.median(radii)))


def tube(random: Random, box: Box, centre: np.ndarray, radius: float) -> np.ndarray:
    """A vessel, a bowel or a long muscle."""
    width = max(radius * log_uniform(random, 0.12, 0.7), 0.9)
    radii = np.array([random.uniform(1.6, 3) * radius] + [width] * (len(box) - 1))
    return ellipsoid(random, box, centre, radii, random.normal() * random.choice((0.3, 1)) * radius / width)


def _plate(random: Random, box: Box, centre: np.ndarray, radius: float) -> np.ndarray:
    """A flat muscle, or a lesion that follows a tract."""
    radii = np.array([random.uniform(0.4, 1.3), 1.7, random.uniform(0.15, 0.45)])[-len(box) :] * radius
    return ellipsoid(random, box, centre, radii.clip(1), random.normal() * random.choice((0.3, 1.5)))


def _crescent(random: Random, box: Box, centre: np.ndarray, radius: float) -> np.ndarray:
    """What lies around another organ: the edge of a lung, an effusion, the blade of a bone."""
    depth = ellipsoid(random, box, centre, radius * random.uniform(1, 1.7, len(box)), 0)
    direction = random.normal(size=len(box))
    steps = direction / np.linalg.norm(direction) / radius
    ramp = sum(np.ix_(*((line - at) * step for line, at, step in zip(boxes.lines(box), centre, steps, strict=True))))
    thickness = (ramp + random.uniform(-0.3, 0.7)) * max(radius * random.uniform(0.15, 0.6), 1.5)
    return np.minimum(depth, thickness - depth).astype(np.float32)


def _branched(random: Random, box: Box, centre: np.ndarray, radius: float) -> np.ndarray:
    """A vertebra, a pelvis or a confluent lesion."""
    depth = ellipsoid(random, box, centre, radius * random.uniform(0.4, 0.8, len(box)), 0)
    for _ in range(random.integers(2, 6)):
        limb = _plate if random.random() < 0.6 else tube
        place = centre + random.normal(0, 0.45 * radius, len(box))
        depth = np.maximum(depth, limb(random, box, place, radius * random.uniform(0.3, 0.7)))
    return depth


def _blob(random: Random, box: Box, centre: np.ndarray, radius: float) -> np.ndarray:
    """Most organs, lesions and cells."""
    ndim = len(box)
    radii = radius * np.exp(random.normal(0, random.choice((0.08, 0.2, 0.4)), ndim).clip(-0.8, 0.5))
    depth = ellipsoid(random, box, centre, radii, random.normal() * random.choice((0, 0.3, 1.2)))
    for _ in range(random.choice((0, 0, 0, 1, 2, 3))):
        lobe = radius * random.uniform(0.2, 0.8, ndim)
        depth = np.maximum(depth, ellipsoid(random, box, centre + random.normal(0, 0.5 * radius, ndim), lobe, 0))
    for _ in range(random.choice((0, 0, 0, 0, 0, 2, 4))):  # Processes and spicules.
        arm = np.array([radius * random.uniform(0.6, 1.2)] + [max(radius * random.uniform(0.08, 0.3), 1)] * (ndim - 1))
        depth = np.maximum(depth, ellipsoid(random, box, centre + random.normal(0, 0.4 * radius, ndim), arm, 0))
    if random.random() < 0.3:  # A hilum, or the hollow of a crescent.
        direction, size = random.normal(size=ndim), random.uniform(0.4, 1.1)
        middle = centre + direction / np.linalg.norm(direction) * radius * random.uniform(0.35, 0.9)
        depth = np.minimum(depth, -ellipsoid(random, box, middle, size * radii, 0))
    return depth


def oval(random: Random, box: Box, centre: np.ndarray, radius: float) -> np.ndarray:
    """So plain that a person completes its outline where the image shows none."""
    radii = radius * np.exp(random.normal(0, 0.2, len(box)).clip(-0.5, 0.35))
    depth = ellipsoid(random, box, centre, radii, 0.2 * random.normal())
    return depth + radius * random.uniform(0, 0.09) * noise(random, depth.shape, 0.6 * radius)


def irregular(random: Random, box: Box, centre: np.ndarray, radius: float) -> np.ndarray:
    form = (_blob, _plate, _crescent, _branched)[random.choice(4, p=(0.6, 0.16, 0.12, 0.12))]
    depth = form(random, box, centre, radius)
    roughness = radius * random.choice((0.02, 0.06, 0.12, 0.2)) * (1 if form is _blob else 0.4)
    depth += float(roughness) * noise(random, depth.shape, radius * random.uniform(0.3, 0.7))
    if random.random() < 0.3:
        depth += 0.06 * radius * noise(random, depth.shape, max(radius / 8, 1))
    return depth


def bone(random: Random, box: Box, centre: np.ndarray, radius: float) -> np.ndarray:
    return (_branched, _blob, _plate, tube)[random.choice(4, p=(0.55, 0.2, 0.1, 0.15))](random, box, centre, radius)


def any_shape(random: Random) -> Shape:
    return oval if random.random() < 0.35 else irregular

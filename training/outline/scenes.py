"""Generated scans: organs packed in a body, lesions, bones, vessels, walls and cells, as a scanner would show them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from itk_sobolev_rc._automatic.outline import boxes

from . import shapes
from .chance import Random, log_uniform, noise
from .painter import Painter, Part

_HOLLOW = {2: 0.35, 3: 0.12}  # The share of the scenes that have a hollow organ in their middle.


@dataclass
class GeneratedScan:
    image: np.ndarray
    spacing: np.ndarray
    parts: list[Part]


def scene(random: Random, ndim: int, most_parts: int) -> GeneratedScan:
    side = int(random.integers(52, 73) if ndim == 3 else log_uniform(random, 64, 260))
    stretch = random.uniform(1.5, 2.6) if ndim == 3 and random.random() < 0.22 else 1
    painter = Painter(random, (side if stretch == 1 else 44, *(side,) * (ndim - 1)))
    kind = random.random()
    if kind < (0.08 if ndim == 2 else 0.02):
        painter.sheet(log_uniform(random, 7, side / 5))
    elif kind < 0.12:
        _uptake(random, painter)
    else:
        _anatomy(random, painter, is_packed=kind < 0.65 or stretch > 1)
    clean, candidates = _stretched(painter.image, painter.parts, stretch)
    image = _scanned(random, clean, is_emission=painter.is_emission)

    smooth = ndimage.uniform_filter(image, 2)
    slopes = np.abs(np.gradient(smooth)).sum(axis=0)
    chances = [random.random() ** (1 / _appeal(part, image.shape)) for part in candidates]
    parts: list[Part] = []
    for k in np.argsort(chances)[::-1]:
        part = _largest_piece(candidates[k])
        if _shows(part, smooth, slopes):
            parts.append(part)
        if len(parts) == most_parts:
            break
    whole = GeneratedScan(image, np.ones(ndim), parts)
    return _in_thick_slices(random, whole) if ndim == 3 and random.random() < 0.25 else whole


def _anatomy(random: Random, painter: Painter, is_packed: bool) -> None:
    """Organs that are packed closely, or a few in a wide tissue; then vessels and lesions."""
    side, ndim = painter.shape[-1], len(painter.shape)
    if random.random() < 0.3:
        painter.body()
    organs = random.integers(8, 26) * (ndim - 1) if is_packed else random.integers(0, 5)
    middle = painter.shape * random.uniform(0.4, 0.6, ndim)
    if random.random() < _HOLLOW[ndim]:
        painter.hollow(side * log_uniform(random, 0.12, 0.33), middle)
    elif not organs or random.random() < 0.5:
        radius = side * random.uniform(0.13, 0.36)
        painter.add(shapes.any_shape(random), radius, is_packed and random.random() < 0.6, middle)
        if random.random() < 0.45:
            painter.attach(radius, middle)
    for _ in range(random.integers(2, 5) * (is_packed and random.random() < 0.35)):
        painter.bone(side * log_uniform(random, 0.14, 0.35))
    for radius in sorted((side * log_uniform(random, 0.07, 0.3) for _ in range(organs)), reverse=True):
        painter.add(shapes.tube if random.random() < 0.15 else shapes.any_shape(random), radius, random.random() < 0.9)
    for _ in range(random.choice((0, 2, 8))):
        painter.add(shapes.tube, side * log_uniform(random, 0.04, 0.12), random.random() < 0.75)
    for _ in range(random.integers(1, 7)):
        painter.add(shapes.any_shape(random), log_uniform(random, 2, side / 6), False)
    if ndim == 2 and random.random() < 0.12:
        painter.streaks()


def _uptake(random: Random, painter: Painter) -> None:
    """A tracer or a dye: a few things glow, each unevenly, on a faint ground."""
    side = painter.shape[-1]
    painter.dim_ground()
    for _ in range(random.integers(2, 6)):
        painter.glow(log_uniform(random, 3, side / 3.5))


def _stretched(image: np.ndarray, parts: list[Part], factor: float) -> tuple[np.ndarray, list[Part]]:
    """Along the first axis, as muscles, vessels and bones run along the body."""
    if factor == 1:
        return image, parts
    places = np.arange(0, len(image) - 1, 1 / factor)
    tents = np.maximum(1 - np.abs(places[:, None] - np.arange(len(image))), 0).astype(np.float32)
    longer = []
    for part in parts:
        mask = np.tensordot(tents[:, part.box[0]], part.mask, 1) > 0.5
        if mask.any():
            rows = boxes.widened(boxes.of_mask(mask), 2, mask.shape)[0]
            longer.append(replace(part, box=(rows, *part.box[1:]), mask=mask[rows], core=None))
    return np.tensordot(tents, image, 1), longer


def _scanned(random: Random, clean: np.ndarray, is_emission: bool) -> np.ndarray:
    """With blur, shading and noise, which may be speckle."""
    shape, blur = clean.shape, random.choice((0.3, 0.5, 0.7, 1.0, 1.6), p=(0.25, 0.3, 0.25, 0.12, 0.08))
    blur = random.uniform(0.7, 1.6) if is_emission else blur
    image = ndimage.gaussian_filter(clean, blur * random.uniform(0.8, 1.25, clean.ndim), truncate=2.5)
    if is_emission:
        return image + np.sqrt(image.clip(0)) * log_uniform(random, 0.04, 0.3) * noise(random, shape, blur)
    image += log_uniform(random, 0.01, 0.35) * noise(random, shape, 18)
    if random.random() < (0.25 if clean.ndim == 2 else 0.1):
        echo = np.logaddexp(0, 2 * (image + random.uniform(0, 1.5))) / 2
        speckle = ndimage.uniform_filter1d(noise(random, shape, random.choice((0.7, 1.2))), random.integers(1, 6))
        image = echo * np.exp(random.uniform(0.1, 0.4) * speckle)
    if random.random() < 0.97:
        image += log_uniform(random, 0.015, 0.3) * noise(random, shape, random.choice((0, 0, 0.7, 1.2)))
    return image


def _shows(part: Part, image: np.ndarray, slopes: np.ndarray) -> bool:
    """Whether enough of its border can be seen for anyone to outline it."""
    inner = ndimage.minimum_filter(part.mask, 3, mode="nearest")
    values, rim = image[part.box], part.mask & ~inner
    beyond = ndimage.maximum_filter(part.mask, 5) & ~part.mask
    if not beyond.any() or np.count_nonzero(rim) < 3**image.ndim:
        return False
    level = np.median(values[part.mask])
    if np.count_nonzero(inner) < 4:  # It is all border, so only its brightness can tell.
        spread = np.median(np.abs(values[rim] - level))
        return bool(np.mean(np.abs(values[beyond] - level) > 2 * spread) > 0.7)
    differs = np.mean(np.abs(values[beyond] - level) > 1.5 * np.median(np.abs(values[inner] - level)))
    return bool(
        differs > (0.45 if part.is_plain else 0.55)
        or np.median(slopes[part.box][rim]) > 1.5 * np.median(slopes[part.box][inner])
    )


def _appeal(part: Part, shape: tuple[int, ...]) -> float:
    """Large parts are asked for more often, and those at the image's edge less."""
    at_edge = sum(line.start == 0 or line.stop == side for line, side in zip(part.box, shape, strict=True))
    return float(part.weight * (np.count_nonzero(part.mask) + 1) ** (1 / part.mask.ndim) * 0.55**at_edge)


def _largest_piece(part: Part) -> Part:
    pieces, count = ndimage.label(part.mask)
    if count > 1:
        part.mask = pieces == np.bincount(pieces[part.mask]).argmax()
    return part


def _in_thick_slices(random: Random, thin: GeneratedScan) -> GeneratedScan:
    step = int(random.integers(2, 5))
    count = len(thin.image) // step

    def thick(array: np.ndarray) -> np.ndarray:
        return array[: count * step].reshape(count, step, *array.shape[1:]).mean(axis=1, dtype=np.float32)

    parts = []
    for part in thin.parts:
        mask = np.zeros(thin.image.shape, bool)
        mask[part.box] = part.mask
        mask = thick(mask) > random.uniform(0.1, 0.5)
        if mask.sum() > 8:
            parts.append(Part(boxes.of_mask(mask), mask[boxes.of_mask(mask)]))
    return GeneratedScan(thick(thin.image), np.array([step, 1.0, 1.0]), parts)

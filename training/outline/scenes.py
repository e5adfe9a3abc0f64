"""Generated scans: organs packed in a body, lesions, vessels, walls and cells, as a scanner would show them."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from itk_sobolev_rc._automatic.outline import boxes
from itk_sobolev_rc._automatic.outline.boxes import Box

Random = np.random.Generator

_HOLLOW = {2: 0.4, 3: 0.15}  # The share of the scenes that have a hollow organ in their middle.
_MOST_MOTTLE = {2: 0.7, 3: 0.45}


@dataclass
class Part:
    """Something that a user might ask for."""

    box: Box
    mask: np.ndarray
    weight: float = 1.0  #: how often, beside the others
    core: np.ndarray | None = None  #: a nucleus or a dead middle, which looks different


@dataclass
class GeneratedScan:
    image: np.ndarray
    spacing: np.ndarray
    parts: list[Part]


def log_uniform(random: Random, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


_GRAINS = (0.0, 0.7, 1.2, 2.0, 3.5, 6.0, 10.0, 18.0)


@functools.cache
def _noise_bank(ndim: int, grain: float) -> np.ndarray:
    white = np.random.default_rng(int(10 * grain)).normal(size=(128,) * 3 if ndim == 3 else (768,) * 2)
    smooth = np.fft.irfftn(ndimage.fourier_gaussian(np.fft.rfftn(white), grain, len(white)))
    return ((smooth - smooth.mean()) / smooth.std()).astype(np.float32)


def noise(random: Random, shape: tuple[int, ...], grain: float) -> np.ndarray:
    """A smooth random field of unit variance, whose features are about ``grain`` pixels wide."""
    bank = _noise_bank(len(shape), min(_GRAINS, key=lambda known: abs(known - grain)))
    corner = random.integers(len(bank) - np.array(shape) + 1)
    return bank[boxes.shifted(boxes.whole(shape), corner)] * np.float32(random.choice((-1, 1)))


def _ellipsoid(random: Random, box: Box, centre: np.ndarray, radii: np.ndarray, bend: float) -> np.ndarray:
    """About the depth below its surface, in pixels; negative outside."""
    turn = np.linalg.qr(random.normal(size=(len(box),) * 2))[0].astype(np.float32)
    lines = np.ix_(*((line - at).astype(np.float32) for line, at in zip(boxes.lines(box), centre, strict=True)))
    along = [sum(row[k] * lines[k] for k in range(len(box))) / float(r) for row, r in zip(turn, radii, strict=True)]
    along[np.argmin(radii)] += bend * (along[np.argmax(radii)] ** 2 - 0.3)
    power = 4 if random.random() < 0.15 else 2
    squares = sum(x * x if power == 2 else (x * x) ** 2 for x in along)
    return (1 - np.sqrt(squares if power == 2 else np.sqrt(squares))) * float(np.sqrt(radii.min() * np.median(radii)))


def _tube(random: Random, box: Box, centre: np.ndarray, radius: float) -> np.ndarray:
    """A vessel, a bowel or a long muscle."""
    width = max(radius * log_uniform(random, 0.12, 0.7), 0.9)
    radii = np.array([random.uniform(1.6, 3) * radius] + [width] * (len(box) - 1))
    return _ellipsoid(random, box, centre, radii, random.normal() * random.choice((0.3, 1)) * radius / width)


def _plate(random: Random, box: Box, centre: np.ndarray, radius: float) -> np.ndarray:
    """A flat muscle, or a lesion that follows a tract."""
    radii = np.array([random.uniform(0.4, 1.3), 1.7, random.uniform(0.15, 0.45)])[-len(box) :] * radius
    return _ellipsoid(random, box, centre, radii.clip(1), random.normal() * random.choice((0.3, 1.5)))


def _crescent(random: Random, box: Box, centre: np.ndarray, radius: float) -> np.ndarray:
    """What lies around another organ: the edge of a lung, an effusion, the blade of a bone."""
    depth = _ellipsoid(random, box, centre, radius * random.uniform(1, 1.7, len(box)), 0)
    direction = random.normal(size=len(box))
    steps = direction / np.linalg.norm(direction) / radius
    ramp = sum(np.ix_(*((line - at) * step for line, at, step in zip(boxes.lines(box), centre, steps, strict=True))))
    thickness = (ramp + random.uniform(-0.3, 0.7)) * max(radius * random.uniform(0.15, 0.6), 1.5)
    return np.minimum(depth, thickness - depth).astype(np.float32)


def _branched(random: Random, box: Box, centre: np.ndarray, radius: float) -> np.ndarray:
    """A vertebra, a pelvis or a confluent lesion."""
    depth = _ellipsoid(random, box, centre, radius * random.uniform(0.4, 0.8, len(box)), 0)
    for _ in range(random.integers(2, 6)):
        limb = _plate if random.random() < 0.6 else _tube
        place = centre + random.normal(0, 0.45 * radius, len(box))
        depth = np.maximum(depth, limb(random, box, place, radius * random.uniform(0.3, 0.7)))
    return depth


def _blob(random: Random, box: Box, centre: np.ndarray, radius: float) -> np.ndarray:
    """Most organs, lesions and cells."""
    ndim = len(box)
    radii = radius * np.exp(random.normal(0, random.choice((0.08, 0.2, 0.4)), ndim).clip(-0.8, 0.5))
    depth = _ellipsoid(random, box, centre, radii, random.normal() * random.choice((0, 0.3, 1.2)))
    for _ in range(random.choice((0, 0, 0, 1, 2, 3))):
        lobe = radius * random.uniform(0.2, 0.8, ndim)
        depth = np.maximum(depth, _ellipsoid(random, box, centre + random.normal(0, 0.5 * radius, ndim), lobe, 0))
    for _ in range(random.choice((0, 0, 0, 0, 0, 2, 4))):  # Processes and spicules.
        arm = np.array([radius * random.uniform(0.6, 1.2)] + [max(radius * random.uniform(0.08, 0.3), 1)] * (ndim - 1))
        depth = np.maximum(depth, _ellipsoid(random, box, centre + random.normal(0, 0.4 * radius, ndim), arm, 0))
    if random.random() < 0.3:  # A hilum, or the hollow of a crescent.
        direction, size = random.normal(size=ndim), random.uniform(0.4, 1.1)
        middle = centre + direction / np.linalg.norm(direction) * radius * random.uniform(0.35, 0.9)
        depth = np.minimum(depth, -_ellipsoid(random, box, middle, size * radii, 0))
    return depth


def _shape(random: Random, box: Box, centre: np.ndarray, radius: float, tube: bool) -> np.ndarray:
    if tube:
        return _tube(random, box, centre, radius)
    form = (_blob, _plate, _crescent, _branched)[random.choice(4, p=(0.64, 0.14, 0.1, 0.12))]
    depth = form(random, box, centre, radius)
    roughness = radius * random.choice((0.02, 0.06, 0.12, 0.2)) * (1 if form is _blob else 0.4)
    depth += float(roughness) * noise(random, depth.shape, radius * random.uniform(0.3, 0.7))
    if random.random() < 0.3:
        depth += 0.06 * radius * noise(random, depth.shape, max(radius / 8, 1))
    return depth


class _Painter:
    """Values are in units of a usual contrast between tissues."""

    def __init__(self, random: Random, shape: tuple[int, ...]) -> None:
        self.random, self.shape = random, shape
        self.parts: list[Part] = []
        self.tissues = random.normal(0, 1, random.choice((1, 1, 2, 2, 3, 4)))
        self.tissues += 0.5 * np.sign(self.tissues)
        self.jitter = log_uniform(random, 0.06, 0.5)
        self.mottle = log_uniform(random, 0.02, _MOST_MOTTLE[len(shape)])
        self.rims, self.cores = random.choice((0.05, 0.15, 0.6)), random.choice((0.05, 0.15, 0.5))
        self.image = self.texture(shape, shape[-1] / 4)
        self.taken = np.full(shape, -100, np.float32)  # The depth in what later parts must give way to.

    def value(self) -> float:
        if self.random.random() < 0.12:  # Air, bone or metal.
            return float(self.random.choice((-1, 1)) * log_uniform(self.random, 2, 10))
        return float(self.random.choice(self.tissues) + self.jitter * self.random.normal())

    def texture(self, shape: tuple[int, ...], radius: float) -> np.ndarray:
        random, field = self.random, np.zeros(shape, np.float32)
        for _ in range(2):
            layer = noise(random, shape, log_uniform(random, 0.8, max(radius / 2, 1)))
            kind = random.random()
            if kind < 0.25:  # Spots.
                layer = 3 * (layer - random.uniform(1, 2)).clip(0, 1) * float(random.choice((-1, 1)))
            elif kind < 0.35:  # Septa.
                layer = 2 * (1 - 4 * np.abs(layer)).clip(0) * float(random.choice((-1, 1)))
            field += self.mottle * log_uniform(random, 0.25, 1.6) * layer
        return field

    def body(self) -> None:
        """Surround all with air, or with the dark beyond a probe's or a lens's field."""
        box, size = boxes.whole(self.shape), np.array(self.shape)
        radii = size.max() * self.random.uniform(0.4, 0.75, len(size))
        depth = _ellipsoid(self.random, box, size * self.random.uniform(0.4, 0.6, len(size)), radii, 0)
        self.image[depth < 0] = self.random.choice((-1, 1)) * log_uniform(self.random, 1, 10)
        wall = self.random.choice((0, 2, 5))  # Of fat and muscle.
        muscle = (depth - wall / 2).clip(0, 1) * (1.5 * wall - depth).clip(0, 1)
        self.image += muscle * (float(self.tissues[0]) - self.image)
        self.taken = np.maximum(self.taken, 1.5 * wall - depth)

    def add(self, radius: float, gives_way: bool, tube: bool = False, centre: np.ndarray | None = None) -> None:
        random = self.random
        if centre is None:
            places = random.uniform(0.08, 0.92, (3, len(self.shape))) * self.shape
            centre = places[self.taken[tuple(places.astype(int).T)].argmin() if gives_way else 0]
        reach = (3 if tube else 1.9) * radius + 2
        box = boxes.between(centre - reach, centre + reach, self.shape)
        depth = _shape(random, box, centre, radius, tube)
        if gives_way:
            depth = np.minimum(depth, -self.taken[box] - float(random.choice((0, 0, 0.6, 1, 1.5, 2.5))))
        if not (depth > 0.5).any():
            return
        self.taken[box] = np.maximum(self.taken[box], depth)
        tight = boxes.widened(boxes.of_mask(depth > 0), 2 + radius / 4, depth.shape)
        box, depth = boxes.shifted(tight, boxes.starts(box)), depth[tight]
        self._paint(box, depth, radius, gives_way, 0.6 if tube else 1)

    def hollow(self, radius: float, centre: np.ndarray) -> None:
        """A smooth structure with a wall or a shell, such as a heart's chamber, a bladder or a head."""
        random = self.random
        box = boxes.between(centre - 1.5 * radius, centre + 1.5 * radius, self.shape)
        depth = _ellipsoid(random, box, centre, radius * random.uniform(0.8, 1.2, len(box)), 0.1 * random.normal())
        depth += radius * random.uniform(0, 0.05) * noise(random, depth.shape, radius / 2)
        self.taken[box] = np.maximum(self.taken[box], depth)
        look = self.texture(depth.shape, radius) * random.uniform(0.7, 2.5) + self.value() * random.choice((0.2, 1))
        look += random.uniform(-2, 2) * (noise(random, depth.shape, radius / 10) - random.uniform(0.8, 3)).clip(0, 1)
        whole = Part(box, depth > -0.1, 4)
        parts = [whole, *self._rim(look, depth, whole)]
        self.image[box] += (0.5 + depth).clip(0, 1) * (look - self.image[box])
        for part in parts[:2]:
            part.weight *= 4
        self.parts += parts

    def _paint(self, box: Box, depth: np.ndarray, radius: float, gives_way: bool, weight: float) -> None:
        random, deepest = self.random, float(depth.max())
        value = self.value()
        if not gives_way and random.random() < 0.6:  # A lesion differs from whatever it lies in.
            value = float(self.image[box][depth > 0].mean() + random.choice((-1, 1)) * log_uniform(random, 0.3, 3))
        contrast = value - float(np.median(self.image[box][depth > 0]))
        look = value + self.texture(depth.shape, radius)
        if random.random() < 0.3:  # Uneven uptake or pigment.
            look += contrast * random.uniform(0.1, 0.35) * noise(random, depth.shape, radius * random.uniform(0.1, 0.5))
        if random.random() < 0.2:  # It fades towards its edge.
            look += contrast * random.uniform(0.3, 1.5) * (depth / deepest).clip(0)
        softness = 1.0 if random.random() < 0.75 else max(deepest * random.uniform(0.1, 0.6), 1)
        # People count the fringe of a lesion, as far as it stands out.
        fringe = 0.1 if gives_way else random.uniform(0, 0.8) + random.uniform(0, 0.3) * (softness - 1)
        parts = [Part(box, depth > -fringe, weight)]
        if deepest > 3 and random.random() < self.cores:
            inner = depth + 0.15 * deepest * noise(random, depth.shape, radius / 2)
            parts[0].core = (inner > deepest * random.uniform(0.5, 0.75)) & parts[0].mask
            look[parts[0].core] += random.normal(0, 0.7) * max(abs(contrast), 0.5)
        if deepest > 2.5 and random.random() < self.rims:
            parts += self._rim(look, depth, parts[0])
        self.image[box] += (0.5 + depth / softness).clip(0, 1) * (look - self.image[box])
        if not gives_way:
            self._cover(parts[0])
        self.parts += parts

    def _rim(self, look: np.ndarray, depth: np.ndarray, whole: Part) -> list[Part]:
        """A capsule, a skull or a cortex, which may have gaps; or a wall that is a structure of its own."""
        random, deepest = self.random, float(depth.max())
        is_wall = deepest > 5 and random.random() < 0.5
        width = max(deepest * (random.uniform(0.15, 0.42) if is_wall else random.uniform(0.04, 0.18)), 1)
        uneven = noise(random, depth.shape, deepest * 0.6)
        share = (0.5 + width * (1 + 0.2 * uneven) - depth).clip(0, 1)
        if not is_wall:
            share *= (random.uniform(0.4, 2) + uneven).clip(0, 1)
            look += share * float(random.choice((-1, 1)) * log_uniform(random, 0.6, 4))
            return []
        middle = float(look[depth > 0].mean())
        step = float(random.choice((-1, 1)) * log_uniform(random, 0.7, 3))
        if random.random() < 0.5:  # It lies between the values on its two sides, or near the outer one.
            step = (float(np.median(self.image[whole.box])) - middle) * random.uniform(0.5, 1.2)
        look += share * (middle + step + 0.5 * self.texture(depth.shape, deepest) - look)
        whole.weight, whole.core = 0.4, None
        return [Part(whole.box, whole.mask & (share > 0.5), 2), Part(whole.box, whole.mask & (share <= 0.5), 0.6)]

    def _cover(self, new: Part) -> None:
        """A part loses what a new one covers, unless that is a small thing within it, such as a vessel or a cyst."""
        size = new.mask.sum()
        for part in self.parts:
            if boxes.overlap(part.box, new.box):
                own, other = part.mask[boxes.within(new.box, part.box)], new.mask[boxes.within(part.box, new.box)]
                shared = np.count_nonzero(own & other)
                if shared and (
                    shared > 0.12 * np.count_nonzero(part.mask) or (shared < 0.7 * size and new.weight == 1)
                ):
                    own &= ~other

    def sheet(self, radius: float) -> None:
        """Cells that share their walls, with or without nuclei."""
        random, side = self.random, self.shape[-1]
        counts = np.maximum(np.array(self.shape) / (2 * radius), 1).astype(int)
        centres = (np.argwhere(np.ones(counts)) + random.uniform(0.2, 0.8, (counts.prod(), len(counts)))) / counts
        seeds = np.ones(self.shape, bool)
        seeds[tuple((centres * self.shape).astype(int).T)] = False
        away, places = ndimage.distance_transform_edt(seeds, return_indices=True)
        cells = ndimage.label(~seeds)[0][tuple(places)] * (away < radius * random.choice((0.95, 1.15, 9, 9)))
        walls = ndimage.maximum_filter(cells, 2) != ndimage.minimum_filter(cells, 2)
        walls = ndimage.gaussian_filter(walls.astype(np.float32), random.uniform(0.5, 0.5 + radius / 12))
        values = random.choice((0, 1)) * self.tissues[0] + self.jitter * random.normal(size=cells.max() + 1)
        self.image += values[cells] * (cells > 0)
        strength = (1 + 0.3 * noise(random, self.shape, side / 20)) * random.choice((-2, 2)) * random.uniform(0.3, 1)
        self.image += walls / max(walls.max(), 1e-6) * strength * (random.random() < 0.85 or not values.any())
        nuclei = away < radius * random.uniform(0.2, 0.45)
        self.image += nuclei * random.normal() * (random.random() < 0.5)
        for value, box in enumerate(ndimage.find_objects(cells), 1):
            if box is not None:
                self.parts.append(Part(box, cells[box] == value, 1, (cells[box] == value) & nuclei[box]))


def _scanned(random: Random, clean: np.ndarray) -> np.ndarray:
    """With blur, shading and noise, which may be speckle."""
    shape, blur = clean.shape, random.choice((0.3, 0.5, 0.7, 1.0, 1.6), p=(0.25, 0.3, 0.25, 0.12, 0.08))
    image = ndimage.gaussian_filter(clean, blur * random.uniform(0.8, 1.25, clean.ndim), truncate=2.5)
    image += log_uniform(random, 0.01, 0.35) * noise(random, shape, 18)
    if random.random() < (0.25 if clean.ndim == 2 else 0.1):
        echo = np.logaddexp(0, 2 * (image + random.uniform(0, 1.5))) / 2
        speckle = ndimage.uniform_filter1d(noise(random, shape, random.choice((0.7, 1.2))), random.integers(1, 6))
        image = echo * np.exp(random.uniform(0.1, 0.4) * speckle)
    if random.random() < 0.97:
        image += log_uniform(random, 0.015, 0.35) * noise(random, shape, random.choice((0, 0, 0.7, 1.2)))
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
    return bool(differs > 0.55 or np.median(slopes[part.box][rim]) > 1.5 * np.median(slopes[part.box][inner]))


def scene(random: Random, ndim: int, most_parts: int) -> GeneratedScan:
    side = int(random.integers(52, 73) if ndim == 3 else log_uniform(random, 64, 260))
    painter, kind = _Painter(random, (side,) * ndim), random.random()
    if random.random() < 0.35:
        painter.body()
    if kind < (0.08 if ndim == 2 else 0.02):
        painter.sheet(log_uniform(random, 7, side / 5))
    else:
        organs = random.integers(8, 30) * (ndim - 1) if kind < 0.65 else random.integers(0, 5)
        middle = side * random.uniform(0.4, 0.6, ndim)
        if random.random() < _HOLLOW[ndim]:
            painter.hollow(side * log_uniform(random, 0.12, 0.33), middle)
        elif not organs or random.random() < 0.4:
            painter.add(side * random.uniform(0.15, 0.38), kind < 0.65, centre=middle)
        for radius in sorted((side * log_uniform(random, 0.07, 0.3) for _ in range(organs)), reverse=True):
            painter.add(radius, random.random() < 0.85, random.random() < 0.15)
        for _ in range(random.choice((0, 2, 8))):
            painter.add(side * log_uniform(random, 0.04, 0.12), random.random() < 0.5, tube=True)
        for _ in range(random.integers(2, 8)):
            painter.add(log_uniform(random, 2, side / 6), False)
    image = _scanned(random, painter.image)

    smooth = ndimage.uniform_filter(image, 2)
    slopes = np.abs(np.gradient(smooth)).sum(axis=0)
    chances = [random.random() ** (1 / _appeal(part, side)) for part in painter.parts]
    parts: list[Part] = []
    for k in np.argsort(chances)[::-1]:
        part = _largest_piece(painter.parts[k])
        if _shows(part, smooth, slopes):
            parts.append(part)
        if len(parts) == most_parts:
            break
    whole = GeneratedScan(image, np.ones(ndim), parts)
    return _in_thick_slices(random, whole) if ndim == 3 and random.random() < 0.3 else whole


def _appeal(part: Part, side: int) -> float:
    """Large parts are asked for more often, and those at the image's edge less."""
    at_edge = sum(line.start == 0 or line.stop == side for line in part.box)
    return float(part.weight * (np.count_nonzero(part.mask) + 1) ** (1 / part.mask.ndim) * 0.45**at_edge)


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

"""Paint structures into a clean image, and keep the outline that a person would draw around each."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from itk_sobolev_rc._automatic.outline import boxes
from itk_sobolev_rc._automatic.outline.boxes import Box

from . import shapes
from .chance import Random, log_uniform, noise
from .shapes import Shape, ellipsoid

_MOST_MOTTLE = {2: 0.7, 3: 0.45}
_REACHES: dict[Shape, float] = {shapes.tube: 3, shapes.oval: 1.6}  # In radii, where they are not the usual one.


@dataclass
class Part:
    """Something that a user might ask for."""

    box: Box
    mask: np.ndarray
    weight: float = 1.0  #: how often, beside the others
    core: np.ndarray | None = None  #: a nucleus or a dead middle, which looks different
    is_plain: bool = False  #: its shape tells where its border lies
    is_wall: bool = False  #: a box alone would mean what it holds too


class Painter:
    """Values are in units of a usual contrast between tissues."""

    def __init__(self, random: Random, shape: tuple[int, ...]) -> None:
        self.random, self.shape = random, shape
        self.parts: list[Part] = []
        self.is_emission = False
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
        depth = ellipsoid(self.random, box, size * self.random.uniform(0.4, 0.6, len(size)), radii, 0)
        self.image[depth < 0] = self.random.choice((-1, 1)) * log_uniform(self.random, 1, 10)
        wall = self.random.choice((0, 2, 5))  # Of fat and muscle.
        muscle = (depth - wall / 2).clip(0, 1) * (1.5 * wall - depth).clip(0, 1)
        self.image += muscle * (float(self.tissues[0]) - self.image)
        self.taken = np.maximum(self.taken, 1.5 * wall - depth)

    def add(self, shape: Shape, radius: float, gives_way: bool, centre: np.ndarray | None = None) -> None:
        """An organ gives way to what is there, and a lesion covers it."""
        placed = self._place(shape, radius, gives_way, centre)
        if placed is not None:
            self._paint(*placed, radius, gives_way, shape)

    def _place(
        self, shape: Shape, radius: float, gives_way: bool, centre: np.ndarray | None = None
    ) -> tuple[Box, np.ndarray] | None:
        """A new structure's box and depth, if there is room for it."""
        random = self.random
        if centre is None:
            places = random.uniform(0.08, 0.92, (3, len(self.shape))) * self.shape
            centre = places[self.taken[tuple(places.astype(int).T)].argmin() if gives_way else 0]
        reach = _REACHES.get(shape, 1.9) * radius + 2
        box = boxes.between(centre - reach, centre + reach, self.shape)
        depth = shape(random, box, centre, radius)
        if gives_way:
            depth = np.minimum(depth, -self.taken[box] - float(random.choice((0, 0, 0.6, 1, 1.5, 2.5))))
        if not (depth > 0.5).any():
            return None
        self.taken[box] = np.maximum(self.taken[box], depth)
        tight = boxes.widened(boxes.of_mask(depth > 0), 2 + radius / 4, depth.shape)
        return boxes.shifted(tight, boxes.starts(box)), depth[tight]

    def _blend(self, box: Box, share: np.ndarray, look: np.ndarray) -> None:
        self.image[box] += share.clip(0, 1) * (look - self.image[box])

    def attach(self, radius: float, centre: np.ndarray) -> None:
        """A wall or vessels that meet the first structure, which lies here, without a seam, and look like it."""
        random, whole = self.random, boxes.whole(self.shape)
        if not self.parts:
            return
        value = float(np.median(self.image[self.parts[0].box][self.parts[0].mask]))
        for is_wall in [True] * random.integers(2) + [False] * random.integers(4):
            direction = random.normal(size=len(centre))
            direction /= np.linalg.norm(direction)
            if is_wall:
                size = radius * log_uniform(random, 0.8, 5)
                place = centre + direction * (size + radius * random.uniform(0.5, 0.9))
                depth = ellipsoid(random, whole, place, size * random.uniform(0.9, 1.1, len(centre)), 0)
            else:
                radii = radius * np.array([2.5] + [random.uniform(0.1, 0.35)] * (len(centre) - 1))
                depth = ellipsoid(random, whole, centre + 0.9 * radius * direction, radii.clip(1), random.normal())
            look = value + self.jitter * 0.5 * random.normal() + self.texture(self.shape, radius)
            self._blend(whole, np.minimum(0.5 + depth, 1.5 - self.taken), look)
            self.taken = np.maximum(self.taken, depth)

    def bone(self, radius: float) -> None:
        """A mottled marrow in a cortex, which is uneven and far from all soft tissue's values."""
        random = self.random
        placed = self._place(shapes.bone, radius, gives_way=True)
        if placed is None:
            return
        box, depth = placed
        sign = float(np.sign(self.tissues[0]))
        dense = sign * log_uniform(random, 2, 8)
        marrow = random.uniform(0, 0.4) + random.uniform(0.03, 0.2) * noise(random, depth.shape, random.uniform(0.7, 4))
        uneven = noise(random, depth.shape, radius / 3)
        cortex = (0.5 + random.uniform(0.7, 2) * (1 + 0.3 * uneven) - depth).clip(0, 1) * (0.7 + 0.3 * uneven).clip(0)
        self._blend(box, 0.5 + depth, self.tissues[0] + dense * np.maximum(marrow, cortex))
        self.parts.append(Part(box, depth > -0.3, 2))

    def dim_ground(self) -> None:
        self.is_emission = True
        self.image = np.exp(self.random.uniform(0.05, 0.4) * noise(self.random, self.shape, self.random.uniform(2, 10)))

    def glow(self, radius: float) -> None:
        """A person outlines all of it, and not only its hottest part."""
        random = self.random
        placed = self._place(shapes.any_shape(random), radius, gives_way=True)
        if placed is None:
            return
        box, depth = placed
        look = np.exp(random.uniform(0.1, 0.6) * noise(random, depth.shape, radius * random.uniform(0.15, 0.5)))
        if radius > 6 and random.random() < 0.4:  # A dead middle.
            inner = depth / depth.max() + 0.2 * noise(random, depth.shape, radius / 2)
            look *= 1 - random.uniform(0.5, 0.95) * (4 * (inner - random.uniform(0.3, 0.6))).clip(0, 1)
        self._blend(box, 0.5 + depth, 1 + log_uniform(random, 1.5, 20) * look)
        self.parts.append(Part(box, depth > -random.uniform(0, 0.8)))

    def streaks(self) -> None:
        """Hairs, scratches or the rays from metal, which cross everything and part nothing."""
        random, value = self.random, self.random.normal(0, 2)
        for _ in range(random.integers(1, 4)):
            field = noise(random, self.shape, 18) + random.normal(0, 0.7)
            away = np.abs(field) / (np.hypot(*np.gradient(field)) + 1e-6)
            share = (random.uniform(0.6, 1.5) - away).clip(0, 1) * (1 + noise(random, self.shape, 18)).clip(0, 1)
            self.image += share * value

    def hollow(self, radius: float, centre: np.ndarray) -> None:
        """A smooth structure with a wall or a shell, such as a heart's chamber, a bladder or a head."""
        random = self.random
        box = boxes.between(centre - 1.5 * radius, centre + 1.5 * radius, self.shape)
        depth = ellipsoid(random, box, centre, radius * random.uniform(0.8, 1.2, len(box)), 0.1 * random.normal())
        depth += radius * random.uniform(0, 0.05) * noise(random, depth.shape, radius / 2)
        self.taken[box] = np.maximum(self.taken[box], depth)
        look = self.texture(depth.shape, radius) * random.uniform(0.7, 2.5) + self.value() * random.choice((0.2, 1))
        look += random.uniform(-2, 2) * (noise(random, depth.shape, radius / 10) - random.uniform(0.8, 3)).clip(0, 1)
        whole = Part(box, depth > -0.1, 4, is_plain=True)
        parts = [whole, *self._rim(look, depth, whole)]
        self._blend(box, 0.5 + depth, look)
        for part in parts[:2]:
            part.weight *= 4
        self.parts += parts

    def _paint(self, box: Box, depth: np.ndarray, radius: float, gives_way: bool, shape: Shape) -> None:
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
        weight = 0.6 if shape is shapes.tube else 1
        parts = [Part(box, depth > -fringe, weight, is_plain=shape is shapes.oval)]
        if deepest > 3 and random.random() < self.cores:
            inner = depth + 0.15 * deepest * noise(random, depth.shape, radius / 2)
            parts[0].core = (inner > deepest * random.uniform(0.5, 0.75)) & parts[0].mask
            look[parts[0].core] += random.normal(0, 0.7) * max(abs(contrast), 0.5)
        if deepest > 2.5 and random.random() < self.rims:
            parts += self._rim(look, depth, parts[0])
        elif not gives_way and random.random() < 0.3:  # People draw a smooth line around a ragged border.
            ragged = noise(random, depth.shape, deepest * random.uniform(0.08, 0.3)) - 0.6
            depth = depth + deepest * random.uniform(0.04, 0.14) * ragged
        self._blend(box, 0.5 + depth / softness, look)
        if not gives_way:
            self._cover(parts[0])
        self.parts += parts

    def _rim(self, look: np.ndarray, depth: np.ndarray, whole: Part) -> list[Part]:
        """A capsule, a skull or a cortex, which may have gaps; or a wall that is a structure of its own."""
        random, deepest = self.random, float(depth.max())
        is_wall = deepest > 5 and random.random() < 0.5
        width = max(deepest * (random.uniform(0.15, 0.42) if is_wall else random.uniform(0.04, 0.18)), 1)
        uneven = noise(random, depth.shape, deepest * 0.6)
        share = (0.5 + width * (1 + random.uniform(0.05, 0.25) * uneven) - depth).clip(0, 1)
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
        return [
            Part(whole.box, whole.mask & (share > 0.5), 2, is_plain=whole.is_plain, is_wall=True),
            Part(whole.box, whole.mask & (share <= 0.5), 0.6),
        ]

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

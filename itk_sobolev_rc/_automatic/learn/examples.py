"""A labelled image on the network's lattice, and varied crops of it to train on."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from ..._base.threads import Workers
from .. import resampling, tallies
from ..network import maps, targets
from ..network.exposure import Exposure
from ..network.finder import step_for
from ..network.layers import INPUTS, USUAL_RADIUS
from .inputs import Labelled

SIDE = 80
_FINER = 1.4  # Crops are cut from a lattice that is so much finer than the network's, so that they stay sharp.
_ZOOM = 0.35  # The standard deviation, in octaves.
_BLURRED = 0.3  # The share of the crops that are, as an enlarged image would be.
_SEAM_WEIGHT = 1.5


class TrainingCrop(NamedTuple):
    inputs: Array  #: (y, x, input)
    maps: Array  #: (y, x, inside or core)
    weights: Array  #: 0 where nothing is known
    octaves: float  #: by which the typical object exceeds the usual radius


@dataclass(frozen=True)
class Example:
    layers: Array  #: first the linear inputs, and then inside, core and the weights
    steps: Array  #: the network's pixels, in those of the layers
    octaves: float
    centres: Array  #: for crops, one in a row: in each object alike, and anywhere that is known

    @classmethod
    def of(cls, given: Labelled, kind: str, radius: float, exposure: Exposure, workers: Workers) -> Self:
        picture, labels = given.picture, given.labels
        step = step_for(kind, radius, labels.ndim)
        lattice = maps.Lattice(0 * picture.shape, picture.shape, step / _FINER / picture.spacing)

        def on_lattice(values: Array) -> Array:
            for axis, (points, width) in enumerate(zip(lattice.points, lattice.steps, strict=True)):
                values = resampling.at(values, axis, np.arange(points.stop) * width, width)
            return values

        inside = on_lattice(labels > 0)
        core = inside if kind == "thin" else on_lattice(targets.cores(labels, given.depth))
        weights = on_lattice(given.known * (1 + _SEAM_WEIGHT * targets.seams(labels)))
        linear = maps.inputs(picture, exposure, lattice, workers, _FINER)
        layers = np.concatenate([linear, [inside, core, weights]])
        octaves = float(np.log2(radius / step / USUAL_RADIUS[kind]))
        return cls(layers, step / picture.spacing / lattice.steps, octaves, _centres(given) / lattice.steps)

    def times(self, sign: int) -> Self:
        """With -1, the negative of the image."""
        return replace(self, layers=np.concatenate([sign * self.layers[:-3], self.layers[-3:]]))

    def crop(self, rng: np.random.Generator) -> TrainingCrop:
        """Turned, mirrored, zoomed and exposed at random. Of a volume, a section across one of its axes."""
        zoom, angle = float(np.clip(rng.normal(0, _ZOOM), -1, 1)), rng.uniform(0, 2 * np.pi)
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        offsets = np.indices((SIDE, SIDE)).reshape(2, -1) - SIDE * rng.uniform(0.2, 0.8, (2, 1))
        places = np.repeat(self.centres[rng.integers(len(self.centres))][:, None], SIDE**2, axis=1)
        axes = rng.permutation(len(places))[:2]
        places[axes] += turn @ offsets * self.steps[axes, None] / 2**zoom
        *linear, inside, core, weights = (
            ndimage.map_coordinates(layer, places, order=1, mode="mirror").reshape(SIDE, SIDE) for layer in self.layers
        )
        return TrainingCrop(_exposed(np.dstack(linear), rng), np.dstack([inside, core]), weights, self.octaves + zoom)

    def blank(self, rng: np.random.Generator) -> TrainingCrop:
        """An empty field, whose exposure stretches its noise."""
        inputs = _exposed(rng.uniform(0.1, 0.7) * _noise(len(self.layers) - 3, rng), rng)
        return TrainingCrop(inputs, np.zeros((SIDE, SIDE, 2), np.float32), np.ones((SIDE, SIDE), np.float32), 0.0)


def _centres(given: Labelled) -> Array:
    rng, flat, count = np.random.default_rng(0), given.labels.ravel(), 2048
    chosen = [rng.choice(np.flatnonzero(given.known), count)]
    if len(pixels := np.flatnonzero(flat)):
        chances = 1 / tallies.sizes(given.labels)[flat[pixels]]
        chosen.append(rng.choice(pixels, 2 * count, p=chances / chances.sum()))
    return np.transpose(np.unravel_index(np.concatenate(chosen), given.labels.shape))


def _noise(count: int, rng: np.random.Generator) -> Array:
    """With a variance of 1, and up to as smooth as that of an enlarged image."""
    sigma = rng.random()
    noise = ndimage.gaussian_filter(rng.standard_normal((SIDE, SIDE, count), np.float32), (sigma, sigma, 0))
    return np.asarray(noise / noise.std())


def _exposed(linear: Array, rng: np.random.Generator) -> Array:
    count = linear.shape[-1]
    if rng.random() < _BLURRED:
        sigma = rng.uniform(0, 2)
        linear = ndimage.gaussian_filter(linear, (sigma, sigma, 0))
    level = np.exp(rng.uniform(-5, -0.4))
    gain = np.exp(rng.normal(0, 0.25)) * (1 - 0.7 * level)  # Noise takes up part of the exposure's range.
    mixing = gain * (np.eye(count) + rng.normal(0, 0.08, (count, count)))
    noise = level * _noise(count, rng)
    inputs = np.zeros((SIDE, SIDE, INPUTS), np.float32)
    inputs[..., :count] = np.arcsinh(linear @ mixing + rng.normal(0, 0.1, count) + noise)
    return inputs

"""From an image to seeds and a cost map, once the network, the exposure and the magnification are chosen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._base import checks
from ..._base.arrays import Array, slabs
from ..._base.threads import Workers, thread_count
from ..._images.image import Image
from ...energies import CostMap
from .. import flooding, tallies
from . import levelling, maps
from .exposure import Exposure
from .layers import REACH, USUAL_RADIUS
from .picture import Picture
from .weights import Weights

FINEST_STEP = 0.5
_RADIUS_IN_VOLUMES = 0.8  # Of the usual one. Three sections can do with fewer pixels than one.
_RADIUS_OF_THIN = 1.3  # Of the usual one, so that the finest branches show.
_DIP, _DIP_IN_RODS = 0.25, 0.3  # By which the core must dip between two objects. A rod's wavers along its length.
_CORE = 0.6  # That an object must reach somewhere.
_CUT_OFF = 0.4  # An object that the image's edge cuts off needs only this share of the least size.
_SMOOTHNESS = 0.05  # For each pixel of the radius.
LARGEST_SMOOTHED = 30  # Beyond this radius a heavier prior would only pin the outline to the pixel grid.
_BYTES_PER_PIXEL, _BYTES_PER_POINT = 8, 20


def step_for(kind: str, radius: float, ndim: int) -> float:
    """The size of the network's pixels, in the image's finest, for objects of this radius."""
    share = _RADIUS_IN_VOLUMES if ndim == 3 else _RADIUS_OF_THIN if kind == "thin" else 1
    return max(radius / USUAL_RADIUS[kind] / share, FINEST_STEP)


@dataclass(frozen=True)
class Finder:
    """Its work is local: a block with a margin of :meth:`reach` gets what the whole image does."""

    weights: Weights
    exposure: Exposure
    kind: str
    radius: float  #: of a typical object, in pixels of the finest axis
    smallest: float  #: the least area or volume of an object, in squared or cubed radii
    least_certainty: float  #: that an object needs; see :func:`certainties`
    glances: tuple[maps.Glance, ...]

    @property
    def smoothness(self) -> float:
        """A weight of the curvature that goes with the cost map."""
        return float(f"{_SMOOTHNESS * min(self.radius, LARGEST_SMOOTHED):.2g}")

    def reach(self, image: Image) -> tuple[int, ...]:
        """How many pixels away, along each of its axes, the image still affects the cost map."""
        fine = step_for(self.kind, self.radius, len(image.scene_axes)) / image.scene_spacing
        widest = REACH / min(glance.zoom for glance in self.glances)
        pixels = np.ceil((widest + levelling.REACH) * fine + 5 * np.maximum(fine, 1))
        along = dict(zip(image.scene_axes, pixels.tolist(), strict=True))
        return tuple(int(along.get(axis, 0)) for axis in range(image.ndim))

    def find(self, picture: Picture, corner: Sequence[int] | None, threads: int | None) -> tuple[Array, CostMap]:
        """Labels, and the cost of lying in an object, from -0.5 to 0.5. ``corner`` places a block in its image."""
        image, spacing = picture.image, picture.spacing
        first = np.array([corner[axis] if corner else 0 for axis in image.scene_axes])
        lattice = maps.Lattice(first, picture.shape, step_for(self.kind, self.radius, len(spacing)) / spacing)
        needed = math.prod(image.shape) * (_BYTES_PER_PIXEL + _BYTES_PER_POINT / lattice.steps.prod())
        checks.memory(f"finding the objects in an image of shape {image.shape}", needed)
        with Workers(thread_count(threads)) as workers:
            values = maps.inputs(picture, self.exposure, lattice, workers)
            inside, core = maps.predict(self.weights, values, lattice, workers, self.glances)
        del values
        fewest = self.smallest * np.prod(self.radius / spacing / lattice.steps)
        labels = numbered(self.kind, inside, core, fewest, self.least_certainty)
        del core
        np.minimum(inside, 1 - inside, out=inside, where=labels == 0)  # Or neighbours would flood what was dropped.
        costs = lattice.to_pixels(np.subtract(0.5, inside, out=inside)).reshape(image.shape)
        labels = lattice.labels_to_pixels(labels).reshape(image.shape)
        if picture.excluded is not None:
            costs[picture.excluded != 0] = 0.5
        labels *= costs < 0
        return labels, CostMap(costs.astype(np.float16))


def numbered(kind: str, inside: Array, core: Array, smallest: float, least_certainty: float) -> Array:
    """Cut the likely pixels where the core dips, and drop what is doubtful or has too few pixels."""
    likely = inside > 0.5
    dip = _DIP_IN_RODS if kind == "elongated" else _DIP
    labels = ndimage.label(likely)[0] if kind == "thin" else flooding.hills(core, likely, dip, _CORE, (0, 1))
    large = tallies.sizes(labels) >= np.where(tallies.at_edge(labels), _CUT_OFF * smallest, smallest)
    sure = (tallies.maxima(core, labels) > _CORE) & (certainties(labels, inside, core) >= least_certainty)
    return tallies.keep(labels, large & sure)


def certainties(labels: Array, inside: Array, core: Array) -> Array:
    """For each label the mean probability, weighted by the core, so that it does not depend on the object's size."""
    sums = np.zeros((2, int(labels.max()) + 1))
    for slab in slabs(labels.shape):
        found = labels[slab] > 0
        numbers, weights = labels[slab][found], core[slab][found]
        sums[0] += np.bincount(numbers, weights * inside[slab][found], sums.shape[1])
        sums[1] += np.bincount(numbers, weights, sums.shape[1])
    return np.asarray(sums[0] / (sums[1] + 1e-30))

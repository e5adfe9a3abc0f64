"""Find out what one image shows: the objects' kind, side, size and contrast."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from ..._images.filtering import lattice
from .. import tallies
from . import estimates, hessian
from .greying import Greying, Source
from .kinds import elongated, enclosed, thin
from .look import Look
from .view import Sample, View

_HOLLOW = -0.15  # Excess of bulging over hollow outline below which a side is the gaps between the objects.
# Ratios of the curvature along an object to that across it: all over a compact one, at its centre, all over a wall.
_ROUND, _ROUND_AT_CENTRE, _STRAIGHT = 0.22, 0.43, 0.1
_NETWORK = 60  # Size, in squares or cubes of their width, from which long structures are a network.
_TISSUE = 50  # Cells that a network closes off if they, and not the network, are the objects.
_VOTERS = 4000  # Pixels at which a shape is judged.


@dataclass(frozen=True)
class Finding:
    objects: str
    dark: bool
    look: Look
    extent: float  #: the radius of a ball that holds most of an object
    count: int  #: of the structures that were measured


def structures_are_dark(objects: str, dark: bool) -> bool:
    """What is measured of enclosed cells is their walls."""
    return dark != (objects == "enclosed")


def inspect(source: Source, greying: Greying, objects: str | None, dark: bool | None) -> Finding | None:
    """None if nothing stands out from the noise."""
    view = View(source, greying).past_specks()
    if objects is None:
        objects, side = _guess(view, dark)
    elif dark is None:
        side = _side_of_compact_objects(view) if objects == "compact" else view.stronger
    else:
        side = structures_are_dark(objects, dark)
    sample = view.sample(side)
    if sample is None:
        return None
    look = sample.look if objects == "compact" else sample.narrow_look
    return Finding(objects, structures_are_dark(objects, side), look, _extent(sample, objects), sample.count)


def _guess(view: View, dark: bool | None) -> tuple[str, bool]:
    """The kind of object, and the side of its structures."""
    side, kind = view.stronger, _kind(view.sample(view.stronger))
    if dark is None:
        return kind, _side_of_compact_objects(view) if kind == "compact" else side
    if dark != side and kind in ("enclosed", "thin"):  # The caller means what lies between the walls.
        return "enclosed", side
    kind = kind if dark == side else _kind(view.sample(dark))
    return "thin" if kind == "enclosed" else kind, dark


def _side_of_compact_objects(view: View) -> bool:
    """Crowded objects answer less than the gaps between them do, but their outlines still bulge."""
    if view.sample(view.stronger) is None:
        return view.stronger
    scale = min(view.spectrum.peak(side)[0] for side in (False, True))
    picture = view.window(view.stronger, scale / 5, 0.25)
    some = np.zeros(picture.values.shape, bool)
    some[lattice(some.shape, _VOTERS)] = True
    smooth = picture.blurred(max(0.3 * scale, 1.5))
    votes = hessian.bulging(smooth, picture.spacing, np.nonzero(some & picture.allowed))
    return view.stronger != bool(votes.sum() < _HOLLOW * np.abs(votes).sum())


def _kind(sample: Sample | None) -> str:
    if sample is None:
        return "compact"
    picture, scale = sample.picture, sample.scale
    smooth = picture.filters.blur(sample.flat, scale)
    roundness = _roundness(smooth, picture.spacing, sample.mask)
    if roundness > _ROUND:
        return "compact"
    if roundness < _STRAIGHT and _is_network(sample):
        return "enclosed" if enclosed.seeds(picture.copy(), sample.narrow_look).max() >= _TISSUE else "thin"
    band = smooth - picture.filters.blur(smooth, scale)
    centres = sample.mask & (band == picture.filters.highest(band, scale))
    return "compact" if _roundness(smooth, picture.spacing, centres) > _ROUND_AT_CENTRE else "elongated"


def _roundness(smooth: Array, spacing: Array, where: Array) -> float:
    """1 on top of a ball, 0 on a ridge."""
    at = tuple(index[:: len(index) // _VOTERS + 1] for index in np.nonzero(where))
    across, along = (bend.astype(float) for bend in hessian.across_and_along(smooth, spacing, at))
    domed = across < 0
    return estimates.weighted_median(along[domed] / across[domed], across[domed] ** 2) if domed.any() else 1.0


def _is_network(sample: Sample) -> bool:
    sizes = tallies.sizes(thin.seeds(sample.picture.copy(), sample.narrow_look))[1:] * sample.picture.spacing.prod()
    return (
        len(sizes) > 0 and estimates.weighted_median(sizes, sizes) > _NETWORK * (2 * sample.scale) ** sample.mask.ndim
    )


def _extent(sample: Sample, objects: str) -> float:
    """Half the longest side of a typical object's bounding box. A network has none, and gives its width."""
    if objects in ("compact", "thin"):
        return sample.look.radius if objects == "compact" else 2 * sample.scale
    labels = (enclosed if objects == "enclosed" else elongated).seeds(sample.picture.copy(), sample.narrow_look)
    sides = [[part.stop - part.start for part in box] for box in ndimage.find_objects(labels)]
    return float(np.median((sample.picture.spacing * sides).max(axis=1))) / 2 if sides else sample.scale

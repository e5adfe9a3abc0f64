"""Guess the kind of object and its side of the background, from the shapes in a first look."""

import math

import numpy as np

from ..._base.arrays import Array
from ..._images.filtering import lattice
from .. import tallies
from . import estimates, hessian
from .kinds import enclosed, thin
from .view import Sample, View

_HOLLOW = -0.15  # Excess of bulging over hollow outline below which a side is the gaps between the objects.
_ONE_SIDED = 8  # No gaps answer so many times as much as their objects do.
# Ratios of the curvature along an object to that across it.
_ROUND, _STRAIGHT = 0.22, 0.1  # All over it: surely compact, and perhaps a wall.
_OVAL = 0.27  # Averaged with that at its centre: between nuclei and short rods.
_ENDLESS = 32  # A size beyond any worm's, in squares or cubes of the structures' width.
_TISSUE = {2: 40, 3: 20}  # Cells that walls close off if the cells, and not the walls, are the objects.
_CLOSED = 0.7  # Share of the cells' borders that lies on walls.
_SLENDER, _SLENDER_IF_BROKEN = 8.5, 11  # Cells' width, in scales of what lies between them, from which that is walls.
_EVEN = 1.9  # A typical pixel's cell is at most so many times the median cell; pockets between rods vary more.
_CROWD = "crowd"  # What is neither: touching rods, or the gaps between objects of the other side.
_ALIKE = 2  # Windows that are taken to hold as many cells as the one that was looked at.
_VOTERS = 4000  # Pixels at which a shape is judged.


def kind_and_side(view: View, dark: bool | None) -> tuple[str, bool]:
    """The side is that of the structures, which for enclosed cells are the walls."""
    side, kind = view.stronger, _kind(view, view.stronger)
    if kind in ("enclosed", "thin") and dark is not None and dark != side:  # The caller means what lies between.
        return "enclosed", side
    if dark is None and kind in ("enclosed", "thin"):
        return kind, side
    own = side_of(view, "compact") if dark is None else dark
    kind = kind if own == side else _kind(view, own)
    return {"enclosed": "thin", _CROWD: "elongated" if own == side else "compact"}.get(kind, kind), own


def side_of(view: View, objects: str) -> bool:
    """Of the structures of a known kind."""
    return view.stronger != (objects in ("compact", "elongated") and _is_hollow(view))


def is_colony(view: View, side: bool) -> bool:
    """For structures that are known to be narrow: whether what answers most is a round heap of them."""
    return view.spectrum.peak(side, members=True) != view.spectrum.peak(side) and _kind(view, side) == "compact"


def _is_hollow(view: View) -> bool:
    """Whether the stronger side is gaps. Crowded objects answer less than those do, but their outlines still bulge."""
    if view.sample(view.stronger) is None or view.spectrum.one_sidedness() > _ONE_SIDED:
        return False
    scale = min(view.spectrum.peak(side)[0] for side in (False, True))
    picture = view.window(view.stronger, scale / 5, 0.25)
    some = np.zeros(picture.values.shape, bool)
    some[lattice(some.shape, _VOTERS)] = True
    smooth = picture.blurred(max(0.3 * scale, 1.5))
    votes = hessian.bulging(smooth, picture.spacing, np.nonzero(some & picture.allowed))
    return bool(votes.sum() < _HOLLOW * np.abs(votes).sum())


def _kind(view: View, side: bool) -> str:
    sample = view.sample(side)
    if sample is None:
        return "compact"
    picture, scale = sample.picture, sample.scale
    smooth = picture.filters.blur(sample.flat, scale)
    roundness = _roundness(smooth, picture.spacing, sample.mask)
    if roundness > _ROUND:
        return "compact"
    windows = math.prod(view.source.shape) / (picture.values.size * picture.binning)
    if roundness < _STRAIGHT and (kind := _kind_of_network(sample, windows)):
        return kind
    band = smooth - picture.filters.blur(smooth, scale)
    centres = sample.mask & (band == picture.filters.highest(band, scale))
    return "compact" if (roundness + _roundness(smooth, picture.spacing, centres)) / 2 > _OVAL else "elongated"


def _kind_of_network(sample: Sample, windows: float) -> str | None:
    """None if the structures are separate rods. The image is as large as ``windows`` samples."""
    ndim = sample.mask.ndim
    endless = (_typical_width(thin.seeds(sample.picture.copy(), sample.narrow_look), sample) / 2) ** ndim > _ENDLESS
    cells = enclosed.seeds(sample.picture.copy(), sample.narrow_look)
    borders = cells[..., 1:] != cells[..., :-1]
    if borders.any() and (sample.mask[..., 1:] | sample.mask[..., :-1])[borders].mean() > _CLOSED:
        width, sizes = _typical_width(cells, sample), tallies.sizes(cells)[1:]
        if width < (_SLENDER if endless else _SLENDER_IF_BROKEN):
            return _CROWD
        even = estimates.weighted_median(sizes, sizes) < _EVEN * np.median(sizes)
        if (endless or even) and len(sizes) * min(windows, _ALIKE) >= _TISSUE[ndim]:
            return "enclosed"
    return "thin" if endless else None


def _typical_width(labels: Array, sample: Sample) -> float:
    """Of a square or cube as large as the region that a typical pixel lies in, in units of the sample's scale."""
    sizes = tallies.sizes(labels)[1:] * sample.picture.spacing.prod()
    return float(estimates.weighted_median(sizes, sizes) ** (1 / labels.ndim) / sample.scale) if len(sizes) else 0.0


def _roundness(smooth: Array, spacing: Array, where: Array) -> float:
    """1 on top of a ball, 0 on a ridge."""
    at = tuple(index[:: len(index) // _VOTERS + 1] for index in np.nonzero(where))
    across, along = (bend.astype(float) for bend in hessian.across_and_along(smooth, spacing, at))
    domed = across < 0
    return estimates.weighted_median(along[domed] / across[domed], across[domed] ** 2) if domed.any() else 1.0

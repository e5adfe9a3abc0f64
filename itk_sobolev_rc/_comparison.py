"""Compare two label images whose values are arbitrary."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._base import checks
from ._base.arrays import Array, slabs
from ._images import toolkits, validation
from ._images.image import Image

_LISTED = 8  # Label values that the summary names.
_MISSING, _SURPLUS, _OTHER_OBJECT = 1, 2, 3  # In the difference image.


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What :func:`compare` found. Printing it gives a summary."""

    dice: float  #: of the foregrounds; 1 if both are empty
    matched: dict[int, int]  #: from a value of the baseline to the value of the labels that matches it
    missed: list[int]  #: values of the baseline without a match
    extra: list[int]  #: values of the labels without a match
    #: The furthest that a boundary pixel of either image lies from one of the other, in the units of the spacing.
    #: Borders between objects are boundaries, and the image's edge is none. Infinite if only one image has any.
    boundary_distance: float
    differing_pixels: int
    #: uint8, as the kind of image that was given. 0: the same. 1: foreground in the baseline only. 2: in the labels
    #: only. 3: in both, but in objects that do not match.
    difference: Any

    @property
    def object_f1(self) -> float:
        """2 matched / (2 matched + missed + extra); 1 if there are no objects."""
        count = 2 * len(self.matched) + len(self.missed) + len(self.extra)
        return 2 * len(self.matched) / count if count else 1.0

    @property
    def identical(self) -> bool:
        """Whether the two differ in nothing but the objects' values."""
        return not self.differing_pixels

    def __bool__(self) -> bool:
        raise TypeError("a comparison is neither true nor false; test its identical, dice or another figure")

    def __repr__(self) -> str:
        return (
            f"Dice {self.dice:.4f}; objects: {len(self.matched)} matched, {_listed(self.missed, 'missed')}, "
            f"{_listed(self.extra, 'extra')}; largest boundary distance {self.boundary_distance:.3g}; "
            f"differing pixels: {self.differing_pixels}"
        )


def _listed(values: list[int], word: str) -> str:
    shown = ", ".join(map(str, values[:_LISTED])) + ", ..." * (len(values) > _LISTED)
    return f"{len(values)} {word}" + f" ({shown})" * bool(values)


def compare(labels: Any, baseline: Any, spacing: Any = None, *, min_size: int = 1) -> Comparison:
    """How a label image differs from a baseline, whatever values the two give their objects.

    An object is all pixels of one value other than 0. Two match if they share more than half of their union.

    Parameters
    ----------
    labels, baseline
        2D or 3D arrays, ITK images or SimpleITK images, in any mixture. Two toolkit images must lie in the same space.
    spacing
        Of arrays, along each of their axes. An ITK or SimpleITK image brings its own, also for an array beside it.
    min_size
        Objects of fewer pixels are neither matched, missed nor extra. The other figures count all pixels.
    """
    min_size = checks.whole("min_size", min_size, 1)
    found, wanted, place = _read(labels, baseline, spacing)
    ours, theirs = _Objects.of(found), _Objects.of(wanted)
    our_matches, their_matches = _matches(ours, theirs)
    partners = np.full(len(ours.values), -1)
    partners[our_matches] = their_matches
    difference = _difference(ours, theirs, partners)

    our_large, their_large = (one.sizes >= min_size for one in (ours, theirs))
    counted = our_large[our_matches] & their_large[their_matches]
    our_values, their_values = ours.values[our_matches[counted]], theirs.values[their_matches[counted]]
    foreground = int(ours.sizes[1:].sum() + theirs.sizes[1:].sum())
    one_sided = np.count_nonzero(difference == _MISSING) + np.count_nonzero(difference == _SURPLUS)
    return Comparison(
        dice=float((foreground - one_sided) / foreground) if foreground else 1.0,
        matched=dict(sorted(zip(their_values.tolist(), our_values.tolist(), strict=True))),
        missed=np.setdiff1d(theirs.values[1:][their_large[1:]], their_values).tolist(),
        extra=np.setdiff1d(ours.values[1:][our_large[1:]], our_values).tolist(),
        boundary_distance=_boundary_distance(_boundary(found), _boundary(wanted), np.array(place.spacing)),
        differing_pixels=int(np.count_nonzero(difference)),
        difference=toolkits.like(difference, place),
    )


def _read(labels: Any, baseline: Any, spacing: Any) -> tuple[Array, Array, Image]:
    """The two arrays, and the image whose geometry holds for both."""
    given = {"labels": labels, "baseline": baseline}
    found, wanted = (validation.as_image(name, value, spacing, channels=False) for name, value in given.items())
    if found.shape != wanted.shape:
        raise ValueError(f"labels has shape {found.shape}, but baseline has shape {wanted.shape}")
    if found.source is not None and wanted.source is not None and not found.same_space(wanted):
        raise ValueError(f"labels has {found.describe_space()}, but baseline has {wanted.describe_space()}")
    place = wanted if found.source is None else found
    return (
        validation.as_labels(found.pixels, found, "labels"),
        validation.as_labels(wanted.pixels, wanted, "baseline"),
        place,
    )


class _Objects(NamedTuple):
    pixels: Array
    values: Array  #: ascending from 0; an object's number is its place here
    sizes: Array

    @classmethod
    def of(cls, pixels: Array) -> "_Objects":
        values, sizes = _counts([np.unique(pixels[slab], return_counts=True) for slab in slabs(pixels.shape)])
        return cls(pixels, values, sizes)

    def numbers(self, slab: slice) -> Array:
        return np.asarray(self.values.searchsorted(self.pixels[slab].astype(np.uint64)))


def _counts(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Join several lists of values with their counts. The first value is always 0."""
    values = np.concatenate([[0], *(found for found, _ in parts)], dtype=np.uint64, casting="unsafe")
    values, places = np.unique(values, return_inverse=True)
    return values, np.bincount(places[1:], np.concatenate([counts for _, counts in parts]), len(values)).astype(int)


def _matches(ours: _Objects, theirs: _Objects) -> tuple[Array, Array]:
    """The numbers of the objects that match. With more than half of the union, none can match twice."""
    codes = (ours.numbers(slab) * len(theirs.values) + theirs.numbers(slab) for slab in slabs(ours.pixels.shape))
    pairs, shared = _counts([np.unique(part, return_counts=True) for part in codes])
    a, b = np.divmod(pairs.astype(np.int64), len(theirs.values))
    match = (a > 0) & (b > 0) & (3 * shared > ours.sizes[a] + theirs.sizes[b])
    return a[match], b[match]


def _difference(ours: _Objects, theirs: _Objects, partners: Array) -> Array:
    difference = np.zeros(ours.pixels.shape, np.uint8)
    for slab in slabs(difference.shape):
        a, b = ours.numbers(slab), theirs.numbers(slab)
        cases = [(a == 0) & (b == 0), a == 0, b == 0, partners[a] != b]
        difference[slab] = np.select(cases, [0, _MISSING, _SURPLUS, _OTHER_OBJECT])
    return difference


def _boundary(labels: Array) -> Array:
    """The objects' pixels that have a face neighbour of another value."""
    boundary = np.zeros(labels.shape, bool)
    for axis in range(labels.ndim):
        values, marks = np.moveaxis(labels, axis, 0), np.moveaxis(boundary, axis, 0)
        differs = values[1:] != values[:-1]
        marks[1:] |= differs
        marks[:-1] |= differs
    boundary &= labels != 0
    return boundary


def _boundary_distance(first: Array, second: Array, spacing: Array) -> float:
    """The Hausdorff distance between two sets of pixels."""
    from scipy.spatial import KDTree

    furthest = 0.0
    for one, other in ((first, second), (second, first)):
        apart = np.argwhere(one & ~other)
        if len(apart):
            distances = KDTree(np.argwhere(other) * spacing, balanced_tree=False).query(apart * spacing)[0]
            furthest = max(furthest, float(distances.max()))
    return furthest

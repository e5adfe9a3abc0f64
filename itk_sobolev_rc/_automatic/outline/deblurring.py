"""Finish the new structures with the deconvolving energy, which gives blurred ones their true size."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from ..._core import true_sizes
from ..._core.collapse import PsfWarning
from ..._core.noise import typical_contrast
from ..._core.problem import Problem, as_energies
from ..._images.image import Image
from ...energies import Energy
from . import boxes
from .evolution import Crop
from .patches import Patch, groups, radius_of
from .subject import Subject

_ROOM, _SEEN = 1.5, 4.0  # In sigmas, and a pixel more: how far a structure may grow, and the surroundings that count.


def plan(
    psf: Any, image: Image, scan: Subject, patches: list[Patch], labels: Array, options: Mapping[str, Any]
) -> tuple[Array | None, list[Crop]]:
    """The PSF to use, and the crops for the engine."""
    scene_labels, new = labels.reshape(scan.image_shape), [patch for patch in patches if patch.is_new]
    if not new:
        return None, []
    outlined = np.zeros_like(scene_labels)
    for patch in new:
        outlined[patch.box][scene_labels[patch.box] == patch.value] = patch.value
    psf = true_sizes.psf_for(psf, image, outlined, scan.forbidden)
    if psf is None:
        return None, []
    sigma = _sigma(psf, image)
    wider = [_widened(patch, scan, scene_labels, sigma) for patch in new if (outlined[patch.box] == patch.value).any()]
    return psf, [_crop(psf, image, scan, group, scene_labels, options) for group in groups(wider)]


def warn_if_unresolved(psf: Array, image: Image, crops: list[Crop], labels: Array) -> None:
    """Below the blur's own size, a smaller and brighter object gives the same image."""
    small = [
        str(patch.value)
        for crop in crops
        for patch in crop.patches
        if radius_of((labels[crop.box] == patch.value).sum(), image.scene_spacing) < _sigma(psf, image, 0.5)
    ]
    if small:
        named = f"structure{'s' * (len(small) > 1)} {', '.join(small[:10])}" + " and more" * (len(small) > 10)
        warnings.warn(f"the blur is too wide for the image to tell the size of {named}", PsfWarning, stacklevel=4)


def _sigma(psf: Array, image: Image, quantile: float = 1) -> float:
    """In pixels of the finest axis: the largest among the axes, or another quantile."""
    return float(np.quantile(true_sizes.sigmas_in(psf, image) * image.scene_spacing, quantile))


def _widened(patch: Patch, scan: Subject, labels: Array, sigma: float) -> Patch:
    box = boxes.widened(patch.box, (_SEEN * sigma + 1) / scan.spacing, scan.image_shape)
    own = labels[box] == patch.value
    closed = patch.hint.barred(box) | scan.unusable(box) | (~own & (labels[box] != 0))
    near = ndimage.distance_transform_edt(~own, scan.spacing) <= _ROOM * sigma + scan.spacing.max()
    return replace(patch, box=box, zone=near & ~closed, closed=closed, chances=own)


def _crop(
    psf: Array, image: Image, scan: Subject, patches: list[Patch], labels: Array, options: Mapping[str, Any]
) -> Crop:
    crop = boxes.around([patch.box for patch in patches])
    parts = dict(zip(image.scene_axes, crop, strict=True))
    box = tuple(parts.get(axis, slice(0, 1)) for axis in range(image.ndim))
    shape, start = boxes.shape_of(box), labels[crop].copy()

    free, own = np.zeros(start.shape, bool), np.isin(start, [patch.value for patch in patches])
    for patch in patches:
        free[boxes.within(patch.box, crop)] |= patch.zone & ~boxes.painted(patch.box, patch.hint.inside)
    # The energy knows one background, which should be that next to the structures.
    far = ndimage.distance_transform_edt(~own, scan.spacing) > _SEEN * _sigma(psf, image) + 2 * scan.spacing.max()
    forbidden = (far | scan.unusable(crop)).reshape(shape)
    layout = {"channel_axis": image.channel_axis, "fixed": ~free.reshape(shape), "keep_values": True}
    scales = options["intensity_range"], options["threads"]
    problem = Problem(image.pixels[box], None, image.spacing, forbidden, *scales, **layout)
    problem.energies = [term.cropped(box) for term in _energies(psf, problem, own, options["energies"])]
    return Crop(box, patches, problem, start.reshape(shape), free.reshape(shape))


def _energies(psf: Array, problem: Problem, own: Array, given: Any) -> list[Energy]:
    """A user's list of energies takes the place of the prior."""
    chosen = true_sizes.deconvolving(psf, typical_contrast(problem, own))
    if given is None:
        return chosen
    if callable(given) and not isinstance(given, type):
        return as_energies(given(chosen))
    return [chosen[0], *as_energies(given)]

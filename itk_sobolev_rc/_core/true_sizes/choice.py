"""Which PSF to deconvolve with, and the energies that do it."""

import warnings
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._images.image import Image
from ...energies import Deconvolution, Energy, Smoothness
from ..collapse import PsfWarning
from .blur import blur_of
from .widths import both_widths, in_words, verdict

_VAGUE = 0.2  # The relative error from which a measured blur is a guess.
_SHARP = 0.4  # A sigma, in pixels, below which its error does not matter.
_SMOOTHNESS = 0.1  # The prior's weight, in squared contrasts.


def psf_for(psf: Any, image: Image, objects: Array | None, excluded: Array | None) -> Array | None:
    """For :class:`Deconvolution`: the checked ``psf``, unless it is "auto" or would make the objects collapse.

    ``objects`` are labels that lie roughly on their edges; without any, the image's own edges are sought.
    None if the blur has to be measured, and cannot be.
    """
    blur = blur_of(image, objects, excluded)
    if blur is None:
        if not isinstance(psf, str):
            return np.asarray(psf)
        _warn("the image has no edge that shows its blur, so nothing is deconvolved; give the psf")
        return None
    if not isinstance(psf, str):
        # No edge can be sharper than the PSF allows, but an object's own edge may well be softer.
        found, both = verdict(psf, blur, image), both_widths(psf, blur, image)
        if found == "too narrow":
            _warn(f"{both}. Unless the objects' own edges are that soft, small ones will come out too large")
        if found != "too wide":
            return np.asarray(psf)
        _warn(f"{both}. So wide a psf would make the objects collapse, so the edges' blur is used in its place")
    elif blur.errors.mean() > _VAGUE and blur.sigmas.max() > _SHARP:
        _warn(f"the edges are too small or noisy to tell the blur well; {in_words(blur.sigmas, image)} is a guess")
    sigmas = np.ones(image.ndim)
    sigmas[list(image.scene_axes)] = blur.sigmas * image.scene_spacing
    return sigmas.round(2)


def deconvolving(psf: Array, contrast: float) -> list[Energy]:
    """The data term and its prior. ``contrast`` is the objects', as a share of the intensity range."""
    return [Deconvolution(psf, resize=True), Smoothness(2, weight=float(f"{_SMOOTHNESS * contrast**2:.2g}"))]


def _warn(message: str) -> None:
    warnings.warn(message, PsfWarning, stacklevel=6)

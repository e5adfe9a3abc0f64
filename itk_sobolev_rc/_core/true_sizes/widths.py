"""A PSF's width, beside that of the image's edges."""

from typing import Any, Literal

import numpy as np

from ..._base.arrays import Array
from ..._images.image import Image
from ...energies import Scene, _psf
from ...energies._edge_fit import sigmas_of
from .blur import MeasuredBlur

_FWHM = 2.355  # In sigmas.
_PIXEL = 1 / 12  # The variance that a pixel's own width adds to a blur.
_TOO_WIDE, _TOO_NARROW, _ON_ONE_AXIS = 1.2, 1.35, 1.6  # Ratios of a PSF's width and the edges'.


def checked_psf(psf: Any, image: Image | None = None) -> Any:
    """None, ``"auto"``, or an array as :class:`Deconvolution` holds it."""
    if isinstance(psf, str) and psf != "auto":
        raise ValueError(f'psf must be "auto", a sigma in pixels or an image, not {psf!r:.60}')
    if psf is None or isinstance(psf, str):
        return psf
    psf = _psf.checked(psf)
    if image is not None:
        sigmas_in(psf, image)  # Refuses one of other dimensions.
    return psf


def sigmas_in(psf: Array, image: Image) -> Array:
    """In pixels of each of the scene's axes."""
    scene = Scene(image.shape, image.scene_axes, image.scene_spacing, np.zeros(len(image.scene_axes)), 1)
    return sigmas_of(_psf.on_scene(psf, scene))


def in_words(sigmas: Array, image: Image) -> str:
    widths = _FWHM * sigmas * np.take(image.spacing, image.scene_axes)
    numbers, unit = " x ".join(f"{width:.2g}" for width in widths), f" {image.unit}" if image.unit else ""
    return f"a FWHM of {numbers}{unit} ({'z, y, x' if len(widths) == 3 else 'y, x'})"


def verdict(psf: Array, blur: MeasuredBlur, image: Image) -> Literal["too wide", "too narrow", "fits"]:
    given = sigmas_in(psf, image) ** 2 + _PIXEL * (psf.ndim < 2)
    ratios, doubt = np.log(given / (blur.sigmas**2 + _PIXEL)) / 2, 2 * blur.errors
    if (ratios - doubt).mean() > np.log(_TOO_WIDE) or (ratios - doubt).max() > np.log(_ON_ONE_AXIS):
        return "too wide"
    return "too narrow" if (ratios + doubt).mean() < -np.log(_TOO_NARROW) else "fits"


def both_widths(psf: Array, blur: MeasuredBlur, image: Image) -> str:
    given, measured = in_words(sigmas_in(psf, image), image), in_words(blur.sigmas, image)
    return f"the psf has {given}, but the edges in the image have {measured}"

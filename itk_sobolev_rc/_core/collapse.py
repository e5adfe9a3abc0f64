"""Say when a PSF that is too wide has made the regions collapse."""

import warnings

import numpy as np

from .._base.arrays import Array
from ..energies import Deconvolution
from .problem import Problem

_SHRUNK = 1.4  # The image is measured only if so many times the regions' pixels look like theirs.
_MOST_SAMPLED = 2**16


class PsfWarning(UserWarning):
    """The PSF contradicts the image, or the image does not tell the blur or an object's size."""


def warn_if_collapsed(problem: Problem, labels: Array) -> None:
    psf = next((energy.psf for energy in problem.energies if isinstance(energy, Deconvolution)), None)
    if psf is None or not _look_shrunk(problem, labels):
        return
    from .true_sizes import blur, widths

    measured = blur.blur_of(problem.image, None, problem.forbidden)
    if measured is not None and widths.verdict(psf, measured, problem.image) == "too wide":
        both = widths.both_widths(psf, measured, problem.image)
        warnings.warn(f"{both}. So wide a psf makes the objects too small", PsfWarning, stacklevel=3)


def _look_shrunk(problem: Problem, labels: Array) -> bool:
    """A quick test on a sample of the pixels."""
    at = np.unravel_index(np.arange(0, labels.size, labels.size // _MOST_SAMPLED | 1), labels.shape)
    values = np.mean([channel[at] for channel in problem.image.channels()], axis=0, dtype=float)
    usable = np.isfinite(values) if problem.forbidden is None else problem.forbidden[at] == 0
    values, inside = values[usable], labels[at][usable] != 0
    if inside.all() or not inside.any():
        return not inside.any()
    ground, objects = values[~inside].mean(), values[inside].mean()
    alike = np.abs(values - objects) < np.abs(values - ground)
    return bool(np.count_nonzero(alike) > _SHRUNK * np.count_nonzero(inside))

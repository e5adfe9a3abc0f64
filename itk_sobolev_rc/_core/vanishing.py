"""Say why a run ended without any region."""

import warnings

import numpy as np

from .._base.arrays import Array
from .problem import Problem

_FAINT = 0.25  # Contrast, as a share of the intensity range, below which the default prior wears small seeds away.
_FEW_PIXELS_ACROSS = 3  # A seed narrower than this is all contour.


class VanishedWarning(UserWarning):
    """Every seed has vanished, so the result is empty."""


def warn_if_vanished(problem: Problem, initial: Array) -> None:
    """For a run that has no region left. Without any seed there is nothing to explain."""
    if initial.any():
        warnings.warn(f"every seed has vanished: {_likely_cause(problem, initial)}", VanishedWarning, stacklevel=3)


def _likely_cause(problem: Problem, initial: Array) -> str:
    with problem.laid_out(initial) as (state, _):
        scene, seeds = state.scene, slice(1, state.rows)
        if state.rows == 1:
            return "they all lie on forbidden pixels"
        largest = int(scene.counts[seeds].max())
        means = [channel.sums / scene.counts.clip(1) for channel in scene.channels]
        contrast = max(float(np.abs(mean[seeds] - mean[0]).max()) for mean in means)
    if largest < _FEW_PIXELS_ACROSS**scene.ndim:
        return "they are too small. Make them a few pixels wide, or give the points to outline()"
    if contrast < _FAINT:
        return (
            f"they differ from the background's mean by at most {contrast:.0%} of the intensity range, too little to "
            "outweigh the prior. Narrow intensity_range to the objects and their surroundings, lower the prior's "
            "weight, or use outline()"
        )
    return (
        "the prior outweighs the data, or one mean does not describe the background. Lower the prior's weight, start "
        "from larger seeds, or use outline()"
    )

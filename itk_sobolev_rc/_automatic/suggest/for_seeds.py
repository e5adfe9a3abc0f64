"""Choose the energies and the flow for a user's own seeds, from the image's noise and contrast.

``benchmarks/noise.py`` scores the choice, and shows what other values of the constants would give.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._core.noise import Levels, measure_levels, range_without_outliers
from ..._core.problem import Problem, default_energies
from ..._core.segment import DEFAULTS
from ...energies import Curvature, PiecewiseConstant

# The prior's weight beside the data term's pull on an average pixel: without noise, and for each unit of it, up to 1.
_PULL, _PULL_FOR_NOISE = 0.15, 0.35
_SCALE_FOR_NOISE, _WIDEST_SCALE = 32, 40  # A contour must average over more pixels; a surface has enough of them.
_CLEAN = 0.35  # The noise up to which the L2 finish sharpens more than it roughens.
_GROWING = 1.6  # The ratio of variances from which the noise is not the same everywhere.
_FEW_COUNTS = 0.55  # With less noise the Poisson model gains nothing, and draws blurred outlines too wide.
_TEXTURE_PRIOR = 0.5


class SettingsForSeeds(NamedTuple):
    settings: dict[str, Any]  #: for ``segment``
    summary: str


def choose(problem: Problem, seeds: Array, range_is_given: bool) -> SettingsForSeeds:
    """Where outliers stretch the intensity range, the problem gets a narrower one, and so do the settings."""
    ranges = None if range_is_given else range_without_outliers(problem, seeds)
    if ranges is not None:
        problem.intensities = ranges
    settings, summary = _for_the_noise(problem, seeds)
    settings["exact"] = False
    if ranges is None:
        return SettingsForSeeds(settings, summary)
    return SettingsForSeeds(
        settings | {"intensity_range": ranges if len(ranges) > 1 else ranges[0]}, f"{summary}, and outliers"
    )


def _for_the_noise(problem: Problem, seeds: Array) -> SettingsForSeeds:
    channels = measure_levels(problem, seeds)
    if not channels:
        return SettingsForSeeds({"energies": default_energies()}, "a constant image")
    clearest = min(channels, key=lambda levels: levels.noisiness)
    if clearest.differs_by_variance:
        terms = [PiecewiseConstant("gaussian"), Curvature(weight=_TEXTURE_PRIOR)]
        return SettingsForSeeds({"energies": terms, "l2_finish": False}, "objects that differ by their variance")

    # Noise that neighbours share does not average out as fast.
    flat = len(problem.spacing) == 2
    noise = clearest.noisiness * (1 + clearest.correlation) ** (1 if flat else 2)
    grows = clearest.variances[1] > _GROWING * clearest.variances[0]
    model = "poisson" if grows and clearest.noisiness > _FEW_COUNTS else "squared"
    pull = float(np.mean([_pull(levels, model) for levels in channels]))
    weight = pull * min(_PULL + _PULL_FOR_NOISE * noise, 1)
    scale = np.clip(_SCALE_FOR_NOISE * noise * flat, DEFAULTS["sobolev_scale"], _WIDEST_SCALE)
    settings = {
        "energies": [PiecewiseConstant(model), Curvature(weight=rounded(weight))],
        "sobolev_scale": round(float(scale)),
        "l2_finish": noise < _CLEAN,
        # An object and the background diverge by about 1 / (4 noise^2), and must stay well apart.
        "merge_threshold": rounded(min(DEFAULTS["merge_threshold"], 1 / (20 * max(noise, 0.1) ** 2))),
    }
    kind = "noise that grows with the brightness," if grows else "noise"
    return SettingsForSeeds(settings, f"{kind} {clearest.noisiness:.0%} of the contrast")


def _pull(levels: Levels, model: str) -> float:
    """What the data term charges an average pixel for being on the wrong side."""
    return levels.contrast**2 / (2 * float(levels.means.mean()) if model == "poisson" else 1)


def rounded(value: float) -> float:
    """To what a person would type."""
    return float(f"{value:.2g}")

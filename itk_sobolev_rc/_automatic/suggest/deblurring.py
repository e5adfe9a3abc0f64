"""Change suggested settings so that the run ends with the true sizes of blurred objects."""

import copy
from typing import Any

from ..._base.arrays import Array
from ..._core import true_sizes
from ..._core.noise import typical_contrast
from ..._core.problem import Problem
from ...energies import CostMap


def with_psf(settings: dict[str, Any], psf: Any, problem: Problem, seeds: Array, found: bool) -> dict[str, Any]:
    """``found`` says that the seeds are the network's, and so lie on the objects' edges already."""
    if not seeds.any():
        return settings
    psf = true_sizes.psf_for(psf, problem.image, seeds if found else None, problem.forbidden)
    if psf is None:
        return settings
    contrast = typical_contrast(problem, seeds)
    energies = true_sizes.deconvolving(psf, contrast)
    if not found:
        return settings | {"energies": energies}
    fences = [_fence(energy, contrast**2) for energy in settings["energies"] if isinstance(energy, CostMap)]
    return settings | {"energies": [*fences, *energies]}


def _fence(costs: CostMap, weight: float) -> CostMap:
    """The network's objects are the blurred ones, so it only keeps the outlines out of an uneven background."""
    fence = copy.copy(costs)
    fence.costs, fence.weight = costs.costs.clip(0), weight
    return fence

"""The user's energies together with those that were chosen for the image."""

import copy
from collections.abc import Sequence

from ...energies import CostMap, Energy, LocalBinaryFitting, LocalContrast, Walls
from .. import catalogue

DATA, PRIOR = "data", "prior"
_GAUSSIAN_PRIOR_WEIGHT = 1.0
_LOCAL_FITTING_SCALE = 0.12  # Over sigma squared, how its differences compare with those of a squared energy.


def role(energy: Energy) -> str:
    kind = catalogue.kind_of(energy)
    return DATA if kind in catalogue.DATA_TERMS else PRIOR if kind in catalogue.PRIORS else type(energy).__name__


def compares_regions(energy: Energy) -> bool:
    """Whether this is a data term on the intensities' own scale, which the chosen flow and prior do not suit."""
    return role(energy) == DATA and not isinstance(energy, LocalContrast | Walls)


def remaining(chosen: Sequence[Energy], asked: Sequence[Energy], smoothness: float | None) -> list[Energy]:
    """Those of the chosen terms for whose role the user names none. The cost maps of hints and models always stay."""
    taken = set(map(role, asked))
    kept = [copy.copy(energy) for energy in chosen if role(energy) not in taken or isinstance(energy, CostMap)]
    data = next((energy for energy in asked if role(energy) == DATA), None)
    for prior in (energy for energy in kept if role(energy) == PRIOR):  # These two data terms have scales of their own.
        if getattr(data, "noise", None) == "gaussian":
            prior.weight = _GAUSSIAN_PRIOR_WEIGHT
        elif isinstance(data, LocalBinaryFitting):
            prior.weight *= _LOCAL_FITTING_SCALE / data.sigma**2
    return smoothed(kept, smoothness)


def smoothed(energies: Sequence[Energy], smoothness: float | None) -> list[Energy]:
    """With this as the weight of the priors."""
    energies = [copy.copy(energy) for energy in energies]
    for energy in energies:
        if smoothness is not None and role(energy) == PRIOR:
            energy.weight = smoothness
    return energies


def rank(energy: Energy) -> int:
    """Data terms come first, since the merge test asks the first that has local statistics; then the priors."""
    return {DATA: 0, PRIOR: 1}.get(role(energy), 2)


def combined(chosen: Sequence[Energy], asked: Sequence[Energy], smoothness: float | None) -> list[Energy]:
    return sorted([*remaining(chosen, asked, smoothness), *smoothed(asked, smoothness)], key=rank)

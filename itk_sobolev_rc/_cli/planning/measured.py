"""The settings that --suggest and --psf choose, once the frame and its seeds are there."""

from typing import Any

import numpy as np

from ..._automatic.suggest.deblurring import with_psf
from ..._automatic.suggest.for_seeds import choose
from ..._base.arrays import Array
from ..._core import true_sizes
from ..._core.options import OPTIONS
from ..._core.problem import Problem
from ..._images.image import Image
from ...energies import Deconvolution
from .. import catalogue, companions, settings
from ..inputs import InputFrame, Inputs
from ..settings import Settings
from . import terms


def psf_of(given: Settings, image: Image) -> Any:
    """As ``outline`` and ``suggest`` take it."""
    psf = given.get("psf")
    if isinstance(psf, str) and psf != "auto":
        psf = companions.plain_array(psf, labels=False)
    return true_sizes.checked_psf(psf[::-1] if isinstance(psf, list) else psf, image)


def psf_lines(psf: Array | None, image: Image) -> list[str]:
    if psf is None:
        return []
    option = "; --psf " + "x".join(f"{sigma:g}" for sigma in np.atleast_1d(psf)[::-1]) if psf.ndim < 2 else ""
    return [f"blur:     {true_sizes.in_words(true_sizes.sigmas_in(psf, image), image)}{option}"]


def completed(
    options: dict[str, Any], inputs: Inputs, index: int, frame: InputFrame, seeds: Array
) -> tuple[dict[str, Any], list[str], list[str]]:
    """``segment``'s options, in which the user's own still hold; what was found; and the choices as flags."""
    given, image, lines = inputs.given, frame.image, []
    problem = Problem.of(image, frame.forbidden, options.get("intensity_range"))
    found = settings.route(given) in settings.FINDING
    if not found:
        choice = choose(problem, seeds, "intensity_range" in given)
        options = options | choice.settings
        lines.append(f"found:    {choice.summary}")
    if "psf" in given:
        options = with_psf(options, psf_of(given, image), problem, seeds, found)
        lines += [line for e in options["energies"] if isinstance(e, Deconvolution) for line in psf_lines(e.psf, image)]
    chosen = options["energies"]
    options |= {key: given[key] for key in OPTIONS if key in given}
    options["energies"] = terms.combined(chosen, inputs.energies(index), given.get("smoothness"))
    if not found and "psf" not in given:
        return options, lines, [f"chosen:   {' '.join(_flags(choice.settings))}"]
    return options, lines, []


def _flags(chosen: dict[str, Any]) -> list[str]:
    flags = [f"--energy {catalogue.spell(catalogue.describe(energy))}" for energy in chosen["energies"]]
    for key, value in chosen.items():
        name = key.replace("_", "-")
        if isinstance(value, bool):
            flags.append(f"--{'no-' * (not value)}{name}")
        elif key == "intensity_range":
            flag = "--intensity-range" if np.ndim(value) == 1 else "--channel-range"
            flags += [f"{flag} {low:.5g} {high:.5g}" for low, high in np.atleast_2d(value)]
        elif key != "energies":
            flags.append(f"--{name} {value}")
    return flags

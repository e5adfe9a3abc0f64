"""Complete the user's settings from an image, and turn them into arguments for ``segment``."""

from typing import Any

import numpy as np

from .._automatic.suggest import Survey, survey
from .._base.arrays import Array
from .._core.options import OPTIONS
from .._core.problem import default_energies
from .._core.segment import DEFAULTS
from .._images import validation
from . import catalogue
from .catalogue import DATA_TERMS, PRIORS, Description
from .settings import Settings


class Plan:
    """``spacing`` is in the array's order. ``settings`` is complete: given again, it repeats the run."""

    def __init__(self, given: Settings, image: Array, spacing: tuple[float, ...], forbidden: Array | None) -> None:
        self._spacing, self._seeds = spacing, given.get("seeds", {"kind": "auto"})
        self.survey: Survey | None = None
        chosen = {key: DEFAULTS[key] for key in OPTIONS}
        chosen["energies"] = default_energies()
        if self._seeds["kind"] == "auto":  # The suggestions suit seeds that are nearly right, and no others.
            self.survey = survey(image, spacing, forbidden, given.get("dark"))
            chosen |= self.survey.options()
        if self._seeds["kind"] in ("otsu", "local-maxima", "blobs") and "dark" not in self._seeds:
            dark = given["dark"] if "dark" in given else survey(image, spacing, forbidden, None).dark
            self._seeds = self._seeds | {"dark": dark}
        terms = _combine(given, [catalogue.describe(energy) for energy in chosen["energies"]])
        self.settings = {
            key: value for key, value in (chosen | given).items() if key != "smoothness" and value is not None
        }
        self.settings |= {"seeds": self._seeds, "energies": terms}

    def options(self) -> dict[str, Any]:
        terms = [catalogue.make_energy(description) for description in self.settings["energies"]]
        return {key: self.settings.get(key) for key in OPTIONS} | {"energies": terms, "spacing": self._spacing}

    def seeds(self, image: Array, forbidden: Array | None = None) -> Array:
        if self.survey:
            return self.survey.seeds(image, forbidden)
        parameters = catalogue.seed_parameters(self._seeds)
        if "points" in parameters:
            parameters["points"] = [point[::-1] for point in parameters["points"]]
        if forbidden is not None:
            image = validation.filled(image, forbidden)
        return np.asarray(catalogue.seed_function(self._seeds["kind"])(image, spacing=self._spacing, **parameters))

    def summary(self) -> list[str]:
        """What was found, and the options that would ask for what was chosen."""
        s = self.settings
        switches = {
            "l2-finish": "l2_finish",
            "fusion": "allow_fusion",
            "fission": "allow_fission",
            "handles": "allow_handles",
        }
        flow = [f"--gradient {s['gradient']}", *(f"--{'no-' * (not s[key])}{name}" for name, key in switches.items())]
        numbers = [
            f"--{key.replace('_', '-')} {s[key]}" for key in ("merge_threshold", "sobolev_scale", "sobolev_distance")
        ]
        if "intensity_range" in s:
            numbers.append("--intensity-range {:.5g} {:.5g}".format(*s["intensity_range"]))
        terms = " ".join(f"--energy {catalogue.spell(description)}" for description in s["energies"])
        found = [f"found:    {self.survey}"] if self.survey else []
        return [
            *found,
            f"settings: --seeds {catalogue.spell(self._seeds)} {terms}",
            *(" " * 10 + " ".join(words) for words in (flow, numbers)),
        ]


def _combine(given: Settings, chosen: list[Description]) -> list[Description]:
    """The user's energies, with the chosen data term and prior where they name none."""
    asked = [dict(description) for description in given.get("energies", [])]
    data = [term for term in asked if term["kind"] in DATA_TERMS] or chosen[:1]
    priors = [term for term in asked if term["kind"] in PRIORS] or [dict(chosen[1])]
    if not any(term["kind"] in PRIORS for term in asked):  # These two data terms have scales of their own.
        if data[0].get("noise") == "gaussian":
            priors[0]["weight"] = 1.0
        elif data[0]["kind"] == "local-fitting":
            priors[0]["weight"] *= 0.12 / data[0].get("sigma", 4) ** 2
    for term in priors if "smoothness" in given else ():
        term["weight"] = given["smoothness"]
    return data + priors + [term for term in asked if term["kind"] not in DATA_TERMS | PRIORS]

"""The settings of a run that a learned model chooses."""

from typing import Any

from ..._automatic.learn import Model, survey
from ..._base.arrays import Array
from ..._core.options import OPTIONS
from ..._images.image import Image
from ...energies import Energy
from ..inputs import Inputs
from . import terms


class ModelPlan:
    """For one frame, which may be lazy. The model repeats its choices, so ``used`` holds only the user's."""

    def __init__(self, inputs: Inputs, index: int, model: Model, image: Image, forbidden: Any) -> None:
        self.used, self._model = inputs.given, str(model)
        self.survey = survey(model, image, forbidden, spaced=image.unit is not None or set(image.spacing) != {1})
        self.energies: list[Energy] = terms.smoothed(inputs.energies(index), self.used.get("smoothness"))

    def options(self) -> dict[str, Any]:
        own = {key: value for key, value in self.used.items() if key in OPTIONS}
        return {**self.survey.options(), **own, "energies": self.energies}

    def choose(self, pixels: Array, forbidden: Array | None, corner: Any = None, threads: Any = None) -> dict[str, Any]:
        """The seeds for these pixels, and the energies that go before the user's."""
        corner = corner or (0,) * len(self.survey.reach)
        chosen = self.survey.settings(pixels, forbidden, corner=corner, threads=threads)
        energies = terms.remaining(chosen["energies"], self.energies, self.used.get("smoothness"))
        return {"initial_labels": chosen["initial_labels"], "energies": energies}

    def summary(self) -> list[str]:
        return [f"model:    {self._model}", f"found:    {self.survey}"]

    def flags(self) -> list[str]:
        """None would ask for a model's choices."""
        return []

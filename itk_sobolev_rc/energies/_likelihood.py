"""The noise models, shared by every energy that fits the image."""

import math
from dataclasses import dataclass

from .._base import checks
from .._base.arrays import Array
from .._base.jit import inlined, kernel
from .._base.moments import FLOOR
from ._protocol import Energy

NOISE_MODELS = ("squared", "gaussian", "poisson")
SQUARED, GAUSSIAN, POISSON = range(3)


@dataclass(eq=False)
class NoiseEnergy(Energy):
    """An energy whose subclass has a ``noise`` field."""

    def validate(self) -> None:
        super().validate()
        checks.choice(f"{type(self).__name__}'s noise", self.noise, NOISE_MODELS)  # type: ignore[attr-defined]

    @property
    def _model(self) -> int:
        return NOISE_MODELS.index(self.noise)  # type: ignore[attr-defined]


@inlined
def misfit(model: int, x: float, mean: float, variance: float) -> float:
    """The cost of the value x where the model expects ``mean``.

    squared: (x - m)^2;  gaussian: (x - m)^2 / (2 v) + ln(v) / 2;  poisson: m - x ln(m)
    """
    if model == SQUARED:
        return (x - mean) * (x - mean)
    if model == GAUSSIAN:
        return (x - mean) * (x - mean) / (2 * variance) + math.log(variance) / 2
    return mean - x * math.log(max(mean, FLOOR))


@kernel
def total_misfit(model: int, values: Array, means: Array, variances: Array) -> float:
    total = 0.0
    for i in range(len(values)):
        total += misfit(model, values[i] + 0.0, means[i], variances[i])
    return total

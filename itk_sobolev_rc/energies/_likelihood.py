"""The noise models, shared by every energy that fits the image."""

import math
from dataclasses import dataclass

from .. import _checks
from .._checks import Array
from .._jit import inlined, kernel
from ._protocol import Energy

NOISE_MODELS = ("squared", "gaussian", "poisson")
SQUARED, GAUSSIAN, POISSON = range(3)
FLOOR = 1e-10  # Of variances, divisors and the arguments of logarithms.


@dataclass(eq=False)
class NoiseEnergy(Energy):
    """An energy whose subclass has a ``noise`` field."""

    def validate(self) -> None:
        super().validate()
        _checks.choice(f"{type(self).__name__}'s noise", self.noise, NOISE_MODELS)  # type: ignore[attr-defined]

    @property
    def _model(self) -> int:
        return NOISE_MODELS.index(self.noise)  # type: ignore[attr-defined]


@inlined
def mean_and_variance(n: float, s: float, q: float) -> tuple[float, float]:
    """From a count, a sum and a sum of squares. The sample variance is 1 for fewer than two values."""
    mean = s / n if n > 0 else 0.0
    return mean, max((q - s * mean) / (n - 1), FLOOR) if n >= 2 else 1.0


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

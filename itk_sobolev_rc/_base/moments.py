"""Sample statistics, as the engine and the energies both define them."""

from .jit import inlined

FLOOR = 1e-10  # Of variances, divisors and the arguments of logarithms.


@inlined
def mean_and_variance(n: float, s: float, q: float) -> tuple[float, float]:
    """From a count, a sum and a sum of squares. The sample variance is 1 for fewer than two values."""
    mean = s / n if n > 0 else 0.0
    return mean, max((q - s * mean) / (n - 1), FLOOR) if n >= 2 else 1.0

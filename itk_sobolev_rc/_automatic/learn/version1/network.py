"""What the network is asked, and its evaluation. A pixel's answer does not depend on the pixels evaluated with it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._base import lanes
from ...._base.arrays import Array
from ...._base.jit import inlined, kernel

# Each output is a probability: that the pixel is deeper than a share of its object's depth, or that its object is
# larger than a multiple of the stencil's radius.
_DEPTHS = np.array([0, 0.2, 0.4, 0.6, 0.8])
_SIZE_STEP = 0.5  # In octaves.
_SIZES = 2 ** (_SIZE_STEP * np.array([-1.5, -0.5, 0.5, 1.5]))
OUTPUTS = len(_DEPTHS) + len(_SIZES)

_SURE = 30.0  # Log odds beyond which nothing changes.
_BLOCK = 2 * lanes.WIDTH  # Outputs that the kernel sums at a time.


class Answer(NamedTuple):
    inside: Array  #: the probability of lying in an object
    depth: Array  #: from 0 outside to 1 in the middle of an object
    excess: Array  #: octaves by which the object is larger than the stencil expects, times ``inside``


class DenseLayers:
    """Layers of rectified units. A layer is a matrix with a row for each input, and a last row of biases."""

    def __init__(self, layers: Sequence[Array]) -> None:
        self._layers = [np.pad(layer, [(0, 0), (0, -layer.shape[1] % _BLOCK)]).astype(np.float32) for layer in layers]

    def __call__(self, features: Array) -> Answer:
        values = features
        for layer in self._layers:
            inputs, values = values, np.empty((len(features), layer.shape[1]), np.float32)
            floor = -_SURE if layer is self._layers[-1] else 0.0
            _layer(inputs, layer.ravel(), len(layer) - 1, floor, values.ravel())
        outputs = 1 / (1 + np.exp(np.negative(values.T[:OUTPUTS], order="C")))
        inside, deeper, larger = outputs[0], outputs[: len(_DEPTHS)], outputs[len(_DEPTHS) :]
        depth = np.asarray(sum(deeper) / len(deeper))  # Row after row: NumPy's order would depend on the count.
        return Answer(inside, depth, _SIZE_STEP * (sum(larger) - inside * len(larger) / 2))


@kernel
def _layer(inputs: Array, weights: Array, count: int, floor: float, out: Array) -> None:
    """The first ``count`` inputs of each row times the weights, plus the biases, and at least ``floor``.

    Four rows share each load of the weights. The last row stands in for those that a last group lacks.
    """
    width, last = len(weights) // (count + 1), len(inputs) - 1
    for top in range(0, len(inputs), 4):
        rows = top, min(top + 1, last), min(top + 2, last), min(top + 3, last)
        for first in range(0, width, _BLOCK):
            a = b = c = d = _load(weights, count * width + first)
            for k in range(count):
                block, column = _load(weights, k * width + first), np.uint64(k)
                a, b = _plus(a, block, inputs[rows[0], column]), _plus(b, block, inputs[rows[1], column])
                c, d = _plus(c, block, inputs[rows[2], column]), _plus(d, block, inputs[rows[3], column])
            _store(out, rows[0] * width + first, a, floor)
            _store(out, rows[1] * width + first, b, floor)
            _store(out, rows[2] * width + first, c, floor)
            _store(out, rows[3] * width + first, d, floor)


@inlined
def _load(values: Array, at: int) -> Any:
    return lanes.load(values, at), lanes.load(values, at + lanes.WIDTH)


@inlined
def _plus(sums: Any, block: Any, factor: float) -> Any:
    return sums[0] + block[0] * factor, sums[1] + block[1] * factor


@inlined
def _store(out: Array, at: int, block: Any, floor: float) -> None:
    least = lanes.full(floor)
    lanes.store(out, at, lanes.where(block[0] < least, least, block[0]))
    lanes.store(out, at + lanes.WIDTH, lanes.where(block[1] < least, least, block[1]))

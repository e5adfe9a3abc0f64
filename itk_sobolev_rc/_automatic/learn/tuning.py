"""Fine-tune the network on crops of the examples, with Adam."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special
from threadpoolctl import threadpool_limits

from ..._base.arrays import Array
from ..._base.threads import Workers
from ..network.layers import CENSUS_STRIDE, evaluate
from ..network.weights import SHAPES, Weights
from .examples import Example, TrainingCrop
from .gradients import Tape, Value

_STEPS = 240  # For up to two examples. They grow with the square root of the count.
_GROUPS, _CROPS = 2, 2  # In a step, and in a group. Threads share the groups out, so sums keep their order.
_BLANK = 16  # One crop in so many is an empty field.
_RATE, _WARM_UP = 1.2e-3, 15
_MOMENTUM, _MEMORY = 0.9, 0.99
_MAP_WEIGHTS = np.array([1, 2], np.float32)
_SIZE_WEIGHT = 0.2
_NANOSECONDS_PER_GROUP = 3 * 10**7


def tuned(start: Weights, examples: Sequence[Example], workers: Workers) -> Weights:
    steps = round(_STEPS * max(len(examples) / 2, 1) ** 0.5)
    flat = np.concatenate([start.arrays[name].ravel() for name in SHAPES])
    ends = np.cumsum([start.arrays[name].size for name in SHAPES])[:-1]
    arrays = {name: part.reshape(SHAPES[name]) for name, part in zip(SHAPES, np.split(flat, ends), strict=True)}
    mean, square = np.zeros((2, len(flat)), np.float32)
    found = np.empty((_GROUPS, len(flat)), np.float32)
    sources = [_crops(examples, group) for group in range(_GROUPS)]

    def differentiate(first: int, stop: int) -> None:
        for group in range(first, stop):
            gradients = _gradients(arrays, list(itertools.islice(sources[group], _CROPS)))
            np.concatenate([gradients[name].ravel() for name in SHAPES], out=found[group])

    with threadpool_limits(1, "blas"):  # Sums that are shared among threads depend on their number.
        for step in range(1, steps + 1):
            workers.share(differentiate, _GROUPS, _NANOSECONDS_PER_GROUP)
            gradient = found.sum(axis=0)
            gradient /= np.linalg.norm(gradient) + 1e-12
            mean += (1 - _MOMENTUM) * (gradient - mean)
            square += (1 - _MEMORY) * (gradient * gradient + 1e-14 - square)
            rate = _RATE * min(step / _WARM_UP, 1 - (step - 1) / steps)
            flat -= rate * (1 - _MEMORY**step) ** 0.5 / (1 - _MOMENTUM**step) * mean / np.sqrt(square)
    return Weights(arrays)


def _crops(examples: Sequence[Example], seed: int) -> Iterator[TrainingCrop]:
    """Each example has its turn."""
    rng = np.random.default_rng(seed)
    while True:
        for index in rng.permutation(len(examples)):
            if not rng.integers(_BLANK):
                yield examples[index].blank(rng)
            yield examples[index].crop(rng)


def _gradients(arrays: dict[str, Array], crops: list[TrainingCrop]) -> dict[str, Array]:
    """Of the maps' cross entropy, and of the error in the objects' size, but for a constant factor."""
    inputs, wanted, weights, octaves = (np.array(column, np.float32) for column in zip(*crops, strict=True))
    tape = Tape(arrays)
    maps, census = evaluate(tape, Value(inputs, wanted=False))
    maps.gradient = (special.expit(maps.array.clip(-20, 20)) - wanted) * weights[..., None] * _MAP_WEIGHTS
    covered = (wanted[..., 0] * weights)[:, ::CENSUS_STRIDE, ::CENSUS_STRIDE] * CENSUS_STRIDE**2
    census.gradient = np.zeros_like(census.array)
    census.gradient[..., -1] = (
        _SIZE_WEIGHT * covered * (4 * (census.array[..., -1] - octaves[:, None, None])).clip(-1, 1)
    )
    return tape.gradients()

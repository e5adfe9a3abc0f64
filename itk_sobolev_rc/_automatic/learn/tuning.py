"""Learn how small objects can be, and how deep a dip parts two that touch."""

import numpy as np

from ..._base.threads import Workers
from ..._comparison import compare
from . import objects, parts
from .examples import Example
from .exposure import Exposure
from .model import Model
from .parts import Part
from .prediction import Predictor

USUAL_NECK = 0.72
_OTHER_NECKS = (0.5, 0.85, 0.3, 0.1)
_CLEAR_GAIN = 2  # Standard deviations of a count. The usual neck is given up only for so many fewer errors.
_MOST_TRIED, _TRIED_PIXELS = 4, 2**18
_SMALL = 10  # The percentile of the objects' sizes that stands for a small one.
_SMALLEST = 0.5  # Of a small object's size.


def smallest(examples: list[Example]) -> float:
    """The least area or volume of an object, in squared or cubed radii."""
    whole, every = [], []
    for example in examples:
        sizes = np.bincount(example.labels.ravel()) / objects.unit_size(example.radius)
        sizes[0] = 0
        every += [size for size in sizes if size]
        whole += [size for size in sizes[~objects.at_the_edge(example.labels)] if size]
    return _SMALLEST * float(np.percentile(whole or every, _SMALL))


def neck(model: Model, examples: list[Example], workers: Workers) -> float:
    """The value with which the model best finds the objects of its own examples."""
    necks = (USUAL_NECK, *_OTHER_NECKS)
    errors = np.zeros(len(necks))
    predictor = Predictor(model, Exposure(np.zeros(model.channels), np.ones(model.channels)))
    for example in [example for example in examples if example.labels.any()][:_MOST_TRIED]:
        objects_at = np.argwhere(example.labels)
        box = parts.window_around(objects_at[len(objects_at) // 2], example.labels.shape, example.radius, _TRIED_PIXELS)
        part = Part(np.moveaxis(example.channels, 0, -1), None).cropped(box)
        inside, depth = predictor.maps(part, example.radius, np.zeros(3, int), workers)
        least = model._smallest * objects.unit_size(example.radius)
        for k, value in enumerate(necks):
            labels = objects.find(inside, depth, example.radius, value, model._smallest) * example.known[box]
            found = compare(labels, example.labels[box], min_size=int(least) + 1)
            errors[k] += len(found.missed) + len(found.extra)
    errors[0] -= _CLEAR_GAIN * np.sqrt(errors[0])
    return necks[errors.argmin()]

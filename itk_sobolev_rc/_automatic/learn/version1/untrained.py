"""A model that has learned nothing. Applying it compiles the kernels of this folder."""

import itertools

import numpy as np

from ..model import Model
from . import network, stencil
from .content import Perceptron


def untrained(ndim: int) -> Model:
    """For grey images. Its weights are random, so that it finds something for the later steps to work on."""
    rng, widths = np.random.default_rng(0), (stencil.feature_count(ndim, 1, 1), 8, 8, network.OUTPUTS)
    layers = tuple(rng.normal(size=(a + 1, b)).astype(np.float32) for a, b in itertools.pairwise(widths))
    content = Perceptron(0.1, 0.7, 1, np.zeros(1, np.float32), np.ones((1, 1), np.float32), layers)
    return Model(ndim, 4.0, None, None, content)

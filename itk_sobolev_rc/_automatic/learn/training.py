"""Fit a model to labelled images."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._base.threads import Workers, thread_count
from . import inputs, network, strokes, tuning, units
from .examples import Example, typical_radius
from .inputs import Labelled
from .model import Model
from .variations import Variations

_HIDDEN = (96, 64)
_ROUNDS = 40  # Each on new pixels.
_AVERAGED_ROUNDS = 12  # The last ones, whose mean weights are kept: a single round's follow its own variations.
_DRAWS, _PIXELS_PER_DRAW = 8, 2048  # In a round.
_MOST_COMPONENTS = 6
_MAJOR = 0.2  # A component with this share of the first one's variance is sampled in full.


def learn(
    images: Any,
    labels: Any,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    *,
    known: Any = None,
    background: int | None = None,
    threads: int | None = None,
) -> Model:
    """Learn what objects look like, how large they are and how they touch, for ``suggest(image, model=model)``.

    One or two labelled images are enough. The same input gives the same model. Needs the extra ``[learn]``.

    Parameters
    ----------
    images
        A 2D or 3D array, ITK image or SimpleITK image, or a list of them.
    labels
        For each image, whole numbers: 0 for the background, and different values for objects that touch. Unless
        ``known`` or ``background`` is given, every object must be labelled.
    spacing, channel_axis
        As for :func:`segment`, the same for all arrays. With a spacing, the model follows other pixel sizes exactly.
    known
        For each image, a mask of the pixels whose label is known: some outlined objects with their surroundings, or
        strokes inside objects and on the background. None in the list stands for a completely labelled image.
    background
        In place of ``known``: the label value that marks background, in labels where 0 means unpainted.
    threads
        None: one for each available core. The model does not depend on it.
    """
    count = thread_count(threads)
    given = inputs.read(images, labels, spacing, channel_axis, known, background)
    classifier = _classifier()
    given = [strokes.whole_objects(one) for one in given]
    radii = {k: typical_radius(one.labels, one.steps) for k, one in enumerate(given) if one.labels.any()}
    examples, ground = _examples(given, radii)
    covariance = _covariance(examples)
    mixture, major = _principal_components(covariance)
    layers = _fitted(classifier, Variations(examples, ground, covariance, mixture, major))
    ndim = len(given[0].image.scene_axes)
    model = Model(
        ndim, *_scale(given, radii), tuning.smallest(examples), tuning.USUAL_NECK, major, ground, mixture, layers
    )
    with Workers(count) as workers:
        return replace(model, _neck=tuning.neck(model, examples, workers))


def _examples(given: list[Labelled], radii: dict[int, float]) -> tuple[list[Example], Array]:
    """Also each channel's background level. Images without objects take that and their radius from the others."""
    ground = np.zeros(given[0].image.channel_count, np.float32)
    examples = [Example.of(given[k], radius, ground) for k, radius in radii.items()]
    outside = np.hstack([one.channels[:, one.known & (one.depth < 0.2)] for one in examples])
    ground = np.median(outside, axis=1) if outside.size else ground
    usual = float(np.median(list(radii.values())))
    return [Example.of(one, radii.get(k, usual), ground) for k, one in enumerate(given)], ground


def _covariance(examples: list[Example]) -> Array:
    return np.atleast_2d(np.cov(np.hstack([one.channels.reshape(len(one.channels), -1)[:, ::7] for one in examples])))


def _principal_components(covariance: Array) -> tuple[Array, int]:
    """One in a row, and how many of them are major."""
    variances, components = (values[..., ::-1][..., :_MOST_COMPONENTS] for values in np.linalg.eigh(covariance))
    major = np.count_nonzero(variances >= _MAJOR * variances[0])
    return np.ascontiguousarray(components.T, np.float32), max(int(major), 1)


def _scale(given: list[Labelled], radii: dict[int, float]) -> tuple[float, float | None, str | None]:
    """The objects' radius in pixels, and those pixels' size with its unit."""
    unit = next((given[k].image.unit for k in radii if given[k].image.unit), None)
    sizes = {k: size for k in radii if (size := units.pixel_size(given[k].image, given[k].spaced, unit))}
    first = next(iter(sizes.values()), None)
    scaled = [radius * (sizes[k] / first if first and k in sizes else 1) for k, radius in radii.items()]
    return math.exp(np.log(scaled).mean()), first, unit


def _classifier() -> Any:
    try:
        from sklearn.neural_network import MLPClassifier
    except ModuleNotFoundError as error:
        raise ImportError('learning needs scikit-learn; run: pip install "itk-sobolev-rc[learn]"') from error
    # The rounds come shuffled: scikit-learn's own shuffling would take a quarter of its time.
    return MLPClassifier(_HIDDEN, alpha=2e-3, batch_size=512, learning_rate_init=5e-3, shuffle=False, random_state=0)


def _fitted(classifier: Any, variations: Variations) -> tuple[Array, ...]:
    """The network's layers, with the scaling of its inputs folded into the first."""
    from threadpoolctl import threadpool_limits

    history = []
    with threadpool_limits(1, "blas"):  # Sums that are shared among threads depend on their number.
        for done in range(_ROUNDS):
            features, targets = variations.shuffled(_DRAWS, _PIXELS_PER_DRAW)
            if not done:
                mean, spread = features.mean(axis=0), features.std(axis=0) + np.float32(0.05)
            classifier.partial_fit((features - mean) / spread, targets, classes=np.arange(network.OUTPUTS))
            if len(classifier.loss_curve_) <= done:  # scikit-learn swallows it.
                raise KeyboardInterrupt
            history.append([np.vstack(pair) for pair in zip(classifier.coefs_, classifier.intercepts_, strict=True)])
        first, *others = (np.mean(layer, axis=0) for layer in zip(*history[-_AVERAGED_ROUNDS:], strict=True))
        first[:-1] /= spread[:, None]
        first[-1] -= mean @ first[:-1]
    return (first, *others)

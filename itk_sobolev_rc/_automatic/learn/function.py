"""Fit a model to labelled images."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._base.threads import Workers, thread_count
from .. import tallies
from ..network import targets
from ..network.finder import step_for
from ..network.levelling import exposure_for
from ..network.weights import Weights, shipped
from ..network.windows import Overview
from . import applying, inputs, start, strokes, tuning, units
from .examples import Example
from .inputs import Labelled
from .model import Model
from .tuned import Tuned

_SMALL = 10  # The percentile of the objects' sizes.


def learn(
    images: Any,
    labels: Any,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    *,
    known: Any = None,
    background: int | None = None,
    model: Model | None = None,
    threads: int | None = None,
) -> Model:
    """Learn what objects look like, how large they are and how they touch, for ``suggest(image, model=model)``.

    It fine-tunes the network that :func:`suggest` uses. One or two labelled images are enough, and every one that is
    given is used. On one machine, the same input gives the same model.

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
    model
        An earlier model to go on from. These examples then add to what it has learned.
    threads
        None: one for each available core. The model does not depend on it.
    """
    count = thread_count(threads)
    given = [
        strokes.whole_objects(one) for one in inputs.read(images, labels, spacing, channel_axis, known, background)
    ]
    earlier = None if model is None else _tuned_part(model, given[0])
    radii = {k: targets.typical_radius(one.labels, one.depth) for k, one in enumerate(given) if one.labels.any()}
    usual = float(np.median(list(radii.values())))
    sized = [(one, radii.get(k, usual)) for k, one in enumerate(given)]
    kind = earlier.kind if earlier else start.kind_of([given[k] for k in radii])
    windows = [Overview(one.picture).windows(step_for(kind, radius, one.labels.ndim)) for one, radius in sized]
    with Workers(count) as workers:

        def exposed(blend: Array) -> list[Example]:
            exposures = (exposure_for(planes, blend=blend) for planes in windows)
            return [
                Example.of(one, kind, radius, own, workers) for (one, radius), own in zip(sized, exposures, strict=True)
            ]

        weights: Weights
        if earlier:
            blend, weights = earlier.blend, earlier.weights
            examples = exposed(blend)
        else:
            blend = start.blend([given[k] for k in radii], [windows[k] for k in radii])
            examples = exposed(blend)
            kind, sign = start.best_known(kind, [examples[k] for k in radii])
            blend, weights = sign * blend, shipped(kind)
            examples = [example.times(sign) for example in examples]
        weights = tuning.tuned(weights, examples, workers)
    if earlier:  # Halfway back, the network knows the new examples and has not forgotten the earlier ones.
        weights = Weights({name: (own + earlier.weights.arrays[name]) / 2 for name, own in weights.arrays.items()})
    smallest = min(_smallest([sized[k] for k in radii]), earlier.smallest if earlier else np.inf)
    seen = len(given) + (earlier.examples if earlier else 0)
    scale = _scale(given, radii, model, seen - len(given))
    return Model(given[0].labels.ndim, *scale, Tuned(kind, seen, smallest, blend.astype(np.float32), weights))


def _tuned_part(model: Any, first: Labelled) -> Tuned:
    applying.check_fit(model, first.picture.image)
    if not isinstance(model._content, Tuned):
        raise ValueError("a model of version 1 cannot take further examples; learn from all of them together")
    return model._content


def _smallest(sized: list[tuple[Labelled, float]]) -> float:
    """Somewhat less than the small ones among the objects that the image's edge does not cut off."""
    sizes = []
    for one, radius in sized:
        whole = ~tallies.at_edge(one.labels)[1:]
        sizes.append(tallies.sizes(one.labels)[1:][whole] * np.prod(one.picture.spacing / radius))
    found = np.concatenate(sizes)
    return float(min(np.percentile(found, _SMALL) / 2, np.median(found) / 4)) if len(found) else 0.0


def _scale(
    given: list[Labelled], radii: dict[int, float], earlier: Model | None, earlier_count: int
) -> tuple[float, float | None, str | None]:
    """The objects' radius in pixels, and those pixels' size with its unit."""
    images = {k: given[k].picture.image for k in radii}
    unit = earlier.unit if earlier and earlier.unit else next((one.unit for one in images.values() if one.unit), None)
    pairs = [(earlier.radius, earlier.pixel_size)] * earlier_count if earlier else []
    pairs += [(radii[k], units.pixel_size(image, given[k].spaced, unit)) for k, image in images.items()]
    first = next((size for _, size in pairs if size), None)
    scaled = [radius * (size / first if size and first else 1) for radius, size in pairs]
    return float(np.exp(np.log(scaled).mean())), first, unit

"""Let the engine move the outlines from their expected shapes to the image's edges, crop by crop."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._core.problem import Problem, as_energies
from ..._core.result import Progress, Result
from ..._core.segment import checked_settings, solve
from ..._images import toolkits
from ..._images.image import Image
from ...energies import EdgeAttraction, Energy, SeveralTissues, Smoothness
from . import boxes
from .boxes import Box
from .costs import ShapeCosts, Structure
from .hints import Hints
from .result import WholeProgress, WholeResult
from .start import initial_labels

P = dict(wt=0.03, wedge=0.4, ws=0.3, rs=0.25, sg=0.05, sg0=0.7)
_LEAST_GAP = 2**17  # Pixels between two groups of structures that cost more than a run of their own.


class _Crop(NamedTuple):
    box: Box  #: on the image's axes
    problem: Problem
    start: Array


def evolve(
    image: Image, hints: Hints, structures: list[Structure], options: Mapping[str, Any], channel_axis: int | None
) -> Result:
    """``options`` are all of :func:`segment`'s."""
    costs = ShapeCosts(structures)
    energies = options["energies"]
    if energies is None or (callable(energies) and not isinstance(energies, type)):
        chosen = [*_image_terms(structures), costs]
        energies = chosen if energies is None else energies(chosen)
    energies = as_energies(energies)
    groups = boxes.clusters([item.box for item in structures], _LEAST_GAP)
    crops = [_crop(image, hints, [structures[k] for k in group], energies, options) for group in groups]

    labels = np.zeros(image.shape, np.min_scalar_type(int(hints.values[-1])))
    for crop in crops:
        labels[crop.box] = crop.start
    results = _run(crops, [len(group) for group in groups], labels, options)
    history = [record for result in results for record in result.history]
    converged = all(result.converged for result in results)
    parts = [(crop.box, result) for crop, result in zip(crops, results, strict=True)]
    whole = toolkits.like(labels, image), len(history), converged, history, crops[0].problem
    return WholeResult(*whole, parts, image.pixels.shape, channel_axis)


def _image_terms(structures: list[Structure]) -> list[Energy]:
    radius = float(np.median([item.shape.frame.radius for item in structures]))
    return [
        SeveralTissues(weight=P["wt"]),
        EdgeAttraction(float(np.clip(P["sg"] * radius, P["sg0"], 3)), weight=P["wedge"]),
        Smoothness(r := float(np.clip(P["rs"] * radius, 2, 5)), weight=P["ws"] * r / 3),
    ]


def _crop(
    image: Image, hints: Hints, structures: list[Structure], energies: list[Energy], options: Mapping[str, Any]
) -> _Crop:
    crop = boxes.around([item.box for item in structures])
    parts = dict(zip(image.scene_axes, crop, strict=True))
    box = tuple(parts.get(axis, slice(0, 1)) for axis in range(image.ndim))
    shape, spacing = boxes.shape_of(box), image.scene_spacing

    barred = np.ones(boxes.shape_of(crop), bool)
    allowed = boxes.within(hints.box or crop, crop)
    barred[allowed] = hints.outside[crop][allowed] != 0
    forbidden = None if options["forbidden"] is None else options["forbidden"][box] != 0
    if forbidden is not None:
        barred |= forbidden.reshape(barred.shape)
    costs = ShapeCosts(structures).cropped(crop)
    start, fixed = initial_labels(costs.cheapest_labels(), barred, structures, crop, spacing, options["allow_handles"])

    terms = [costs.weighted(term.weight) if isinstance(term, ShapeCosts) else term.cropped(box) for term in energies]
    layout = {"channel_axis": image.channel_axis, "fixed": fixed.reshape(shape), "keep_values": True}
    scales = options["intensity_range"], options["threads"]
    return _Crop(
        box, Problem(image.pixels[box], terms, image.spacing, forbidden, *scales, **layout), start.reshape(shape)
    )


def _run(crops: list[_Crop], counts: list[int], labels: Array, options: Mapping[str, Any]) -> list[Result]:
    """One crop after the other. ``labels`` follows; once the callback has ended a run, the rest keep their start."""
    settings, limit = checked_settings(options), options["max_iterations"]
    callback: Callable[[Progress], object] | None = options["callback"]
    results, iterations = [], 0

    def report(progress: Progress) -> None:
        nonlocal iterations, limit
        iterations += 1
        regions = progress.regions + sum(counts) - counts[len(results)]
        try:
            if callback is not None:
                callback(WholeProgress(progress, iterations, regions, labels, crops[len(results)].box))
        except StopIteration:
            limit = 0
            raise

    for crop in crops:
        results.append(solve(crop.problem, crop.start, settings, limit, report))
        labels[crop.box] = results[-1].labels
    return results

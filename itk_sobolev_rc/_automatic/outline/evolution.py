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
from .costs import ShapeCosts
from .gaps import gap_owners
from .hints import Hints
from .result import WholeProgress, WholeResult
from .start import initial_labels
from .structures import Structure

# The weights of the image's terms, beside 1 for the expected shapes.
_TISSUES, _EDGES, _SMOOTHNESS = 0.1, 0.4, 0.1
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


def _usual_radius(structures: list[Structure]) -> float:
    return float(np.median([item.shape.frame.radius for item in structures]))


def _image_terms(structures: list[Structure]) -> list[Energy]:
    radius = _usual_radius(structures)
    edge_width, bump_size = np.clip(radius / 20, 0.7, 3).item(), np.clip(radius / 4, 2, 5).item()
    return [
        SeveralTissues(weight=_TISSUES),
        EdgeAttraction(edge_width, weight=_EDGES),
        Smoothness(bump_size, weight=_SMOOTHNESS * bump_size),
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
    forbidden = _unusable(image, options["forbidden"], box)
    if forbidden is not None:
        barred |= forbidden.reshape(barred.shape)
    costs = ShapeCosts(structures).cropped(crop)
    if len(structures) > 1:
        pixels = image.pixels[box].reshape(*barred.shape, -1)
        costs.grant(gap_owners(costs.cheapest_labels(), pixels, barred, spacing, _usual_radius(structures)))
    start, fixed = initial_labels(costs.cheapest_labels(), barred, structures, crop, spacing, options["allow_handles"])

    terms = [costs.weighted(term.weight) if isinstance(term, ShapeCosts) else term.cropped(box) for term in energies]
    layout = {"channel_axis": image.channel_axis, "fixed": fixed.reshape(shape), "keep_values": True}
    scales = options["intensity_range"], options["threads"]
    return _Crop(
        box, Problem(image.pixels[box], terms, image.spacing, forbidden, *scales, **layout), start.reshape(shape)
    )


def _unusable(image: Image, forbidden: Array | None, box: Box) -> Array | None:
    """The box's pixels that are forbidden or have no finite value."""
    unusable = ~np.isfinite(image.pixels[box]).reshape(*boxes.shape_of(box), -1).all(axis=-1)
    if forbidden is not None:
        unusable |= forbidden[box] != 0
    return unusable if unusable.any() else None


def _run(crops: list[_Crop], counts: list[int], labels: Array, options: Mapping[str, Any]) -> list[Result]:
    """One crop after the other. ``labels`` follows; once the callback has ended a run, the rest keep their start."""
    settings, limit = checked_settings(options), options["max_iterations"]
    callback: Callable[[Progress], object] | None = options["callback"]
    results: list[Result] = []
    iterations = 0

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

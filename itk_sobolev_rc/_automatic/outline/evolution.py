"""Let the engine move the outlines from where the network has put them to the image's edges, crop by crop."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._core.problem import Problem, as_energies
from ..._core.result import Progress, Result
from ..._core.segment import checked_settings, solve
from ..._images.image import Image
from ...energies import EdgeAttraction, Energy, SeveralTissues, Smoothness
from . import boxes
from .boxes import Box
from .costs import ShapeCosts
from .draft import draft
from .patches import Patch, groups
from .result import WholeProgress
from .subject import Subject

# The weights of the image's terms, beside 1 for the network's chances.
_EDGES, _SMOOTHNESS = 0.6, 0.1
# By the Dice that the network expects. A structure that stands out plainly has its border placed best by its values.
_CONFIDENCES, _TISSUES = (0.88, 0.93), (0.1, 0.5)
_ROUNDING = 0.3  # Over the radius: the Dice that even a plain structure loses because pixels are whole.


class Crop(NamedTuple):
    box: Box  #: on the image's axes
    patches: list[Patch]
    problem: Problem
    start: Array
    owned: Array  #: the pixels that this crop decides


def evolve(
    image: Image, scan: Subject, patches: list[Patch], labels: Array, options: Mapping[str, Any]
) -> list[tuple[Box, Result]]:
    """Write the patches into ``labels``. ``options`` are all of :func:`segment`'s."""
    crops = [_crop(image, scan, group, labels, options) for group in groups(patches)]
    for crop in crops:
        np.copyto(labels[crop.box], crop.start, where=crop.owned)
    return run(crops, labels, options)


def _energies(patches: list[Patch], given: Any) -> list[Energy]:
    if given is not None and not (callable(given) and not isinstance(given, type)):
        return as_energies(given)
    radius = float(np.median([patch.radius for patch in patches]))
    edge_width, bump_size = np.clip(radius / 20, 0.7, 3).item(), np.clip(radius / 4, 2, 5).item()
    confidence = patches[0].confidence if len(patches) == 1 else 0  # The values say nothing about a shared border.
    confidence += _ROUNDING / max(radius, 1)
    chosen = [
        SeveralTissues(weight=float(np.interp(confidence, _CONFIDENCES, _TISSUES))),
        EdgeAttraction(edge_width, weight=_EDGES),
        Smoothness(bump_size, weight=_SMOOTHNESS * bump_size),
        ShapeCosts(patches),
    ]
    return as_energies(chosen if given is None else given(chosen))


def _crop(image: Image, scan: Subject, patches: list[Patch], labels: Array, options: Mapping[str, Any]) -> Crop:
    crop = boxes.around([patch.box for patch in patches])
    parts = dict(zip(image.scene_axes, crop, strict=True))
    box = tuple(parts.get(axis, slice(0, 1)) for axis in range(image.ndim))
    shape, before = boxes.shape_of(box), labels[box].reshape(boxes.shape_of(crop))

    costs = ShapeCosts(patches).cropped(crop)
    start, fixed = draft(before, costs.cheapest_labels(), patches, crop, scan.spacing, options["allow_handles"])
    unusable = scan.unusable(crop)
    terms = [
        costs.weighted(term.weight) if isinstance(term, ShapeCosts) else term.cropped(box)
        for term in _energies(patches, options["energies"])
    ]
    if not options["exact"]:
        terms = [term._steadied() if isinstance(term, Smoothness) else term for term in terms]
    layout = {"channel_axis": image.channel_axis, "fixed": fixed.reshape(shape), "keep_values": True}
    forbidden = unusable.reshape(shape) if unusable.any() else None
    scales = options["intensity_range"], options["threads"]
    problem = Problem(image.pixels[box], terms, image.spacing, forbidden, *scales, **layout)
    owned = ~fixed & ~unusable | (start != before)
    return Crop(box, patches, problem, start.reshape(shape), owned.reshape(shape))


def run(crops: list[Crop], labels: Array, options: Mapping[str, Any], iterations: int = 0) -> list[tuple[Box, Result]]:
    """One crop after the other. ``labels`` follows; once the callback has ended a run, the rest keep their start."""
    settings, limit = checked_settings(options), options["max_iterations"]
    callback: Callable[[Progress], object] | None = options["callback"]
    results: list[Result] = []
    count = sum(len(crop.patches) for crop in crops)

    def report(progress: Progress) -> None:
        nonlocal iterations, limit
        iterations += 1
        crop = crops[len(results)]
        regions = progress.regions + count - len(crop.patches)
        try:
            if callback is not None:
                callback(WholeProgress(progress, iterations, regions, lambda: _with(crop, progress, labels.copy())))
        except StopIteration:
            limit = 0
            raise

    for crop in crops:
        results.append(solve(crop.problem, crop.start, settings, limit, report))
        _with(crop, results[-1], labels)
    return [(crop.box, result) for crop, result in zip(crops, results, strict=True)]


def _with(crop: Crop, run: Progress | Result, labels: Array) -> Array:
    """The labels, into which the run's are written. No structure gets a pixel that its own hints deny it."""
    found, whole = run.labels, boxes.around([patch.box for patch in crop.patches])
    allowed = crop.owned.reshape(boxes.shape_of(whole)).copy()
    for patch in crop.patches if len(crop.patches) > 1 else ():
        box = boxes.within(patch.box, whole)
        allowed[box] &= ~(patch.closed & (found.reshape(allowed.shape)[box] == patch.value))
    np.copyto(labels[crop.box], found, where=allowed.reshape(found.shape), casting="unsafe")
    return labels

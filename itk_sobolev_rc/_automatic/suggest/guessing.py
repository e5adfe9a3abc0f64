"""Guess the kind, side and size of the objects.

The network looks at windows of the image at magnifications an octave apart, and says where it sees objects of each kind
and side at the size that it knows best. The reading with the most such pixels wins, with some favour for coarse ones.
Area in the image would choose a well or a colony over what it holds, and a count the grains within a cell.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._base.threads import Workers
from ..kinds import KINDS
from ..network import census
from ..network.exposure import BRIGHTEST, FULL_CONTRAST, Exposure
from ..network.finder import FINEST_STEP, Finder, step_for
from ..network.layers import USUAL_RADIUS
from ..network.levelling import exposure_for, levelled
from ..network.typical import typical_object
from ..network.weights import shipped
from ..network.windows import Overview
from .emptiness import could_be_empty, is_mostly_shading

_SIDE = 192  # Of a window, in the network's pixels. Where those are finer than the image's it is shorter.
_FEWEST_PIXELS = 14  # Along a window's longer side.
_COARSEST_STEP = 64
_BESIDE_GLARE = 95  # The percentile that is taken for full contrast if something far brighter hides the objects.
_GLARE = 8  # So many times as bright.
_PAST_GLARE = 4  # That exposure must bring out so many times the score.
_FAVOUR = 0.25  # For coarse readings, as a power of their pixel size.
_SMALLEST = 0.15  # Of the typical object's area.
# An object that falls further short of the typical one's certainty is more likely dirt or noise: if that one is sure,
# and for each unit of its doubt.
_LESS_CERTAIN = (0.07, 0.25)
_CERTAINTY = (0.65, 0.9, 0.95)  # Little noise reaches the first, and none the second. No shading reaches the third.
_NEXT_TO_NOTHING = 0.01  # Of the best score.
_NANOSECONDS_PER_WINDOW = 10**7


class Guess(NamedTuple):
    finder: Finder
    dark: bool
    planes: list[Array]  #: windows at about the finder's magnification
    insides: list[Array]  #: the network's answers for them
    empty: bool  #: whether there seems to be no object


class _ScaleScores(NamedTuple):
    """The arrays have a row for each kind, and a column for each side, bright first."""

    step: float
    brightest: float
    scores: Array
    octaves: Array  #: by which those objects exceed the usual radius
    certainty: float  #: of the clearest object


def guess(
    overviews: Sequence[Overview], objects: str | None, dark: bool | None, radius: float | None, workers: Workers
) -> Guess:
    readings = _readings(overviews, _steps(overviews, objects, radius), workers)
    is_empty = _is_empty(overviews, readings)
    if is_empty and radius is not None:  # A diameter that is somewhat off must not hide plain objects.
        is_empty = _is_empty(overviews, _readings(overviews, _steps(overviews, objects, None), workers))
    readings = _as_told(readings, objects) if objects else readings
    allowed = np.outer([objects in (None, kind) for kind in KINDS], [dark is not True, dark is not False])
    scores = np.where(allowed, [reading.scores for reading in readings], -1)
    best, row, side = np.unravel_index(scores.argmax(), scores.shape)
    reading, kind = readings[best], KINDS[row]
    radius = radius or float(f"{USUAL_RADIUS[kind] * reading.step * 2 ** reading.octaves[row, side]:.2g}")

    ndim = len(overviews[0].picture.shape)
    step, weights = step_for(kind, radius, ndim), shipped(kind)
    planes = _windows(overviews, step)
    exposure = exposure_for(_windows(overviews, reading.step), reading.brightest).scaled(-1 if side else 1)
    answers = [census.answers(weights, exposure, plane)[0] for plane in planes]
    if reading.brightest == BRIGHTEST and _has_glare(exposure, planes):
        exposure = _for_typical_objects(exposure, planes, answers)
        answers = [census.answers(weights, exposure, plane)[0] for plane in planes]
    typical = typical_object(weights, exposure, kind, planes, answers, ndim)
    smallest = typical.area * (step / radius) ** 2 * _SMALLEST ** (ndim / 2) if typical.area else 2.0**ndim
    least_certainty = typical.certainty - _LESS_CERTAIN[0] - _LESS_CERTAIN[1] * (1 - typical.certainty)
    finder = Finder(weights, exposure, kind, radius, smallest, least_certainty, typical.glances)
    return Guess(finder, bool(side), planes, [maps[0] for maps in answers], is_empty)


def _as_told(readings: list[_ScaleScores], objects: str) -> list[_ScaleScores]:
    """If the network sees next to nothing of the kind that was told, what it does see stands in for that."""
    scores = np.array([reading.scores for reading in readings])
    if scores[:, KINDS.index(objects)].max() >= _NEXT_TO_NOTHING * scores.max():
        return readings
    if objects == "thin":  # The walls of dark cells are bright.
        scores[:, KINDS.index("enclosed")] = scores[:, KINDS.index("enclosed"), ::-1]
    pooled = np.broadcast_to(scores.sum(axis=1, keepdims=True), scores.shape)
    return [reading._replace(scores=own, octaves=0 * own) for reading, own in zip(readings, pooled, strict=True)]


def _for_typical_objects(exposure: Exposure, planes: Sequence[Array], answers: Sequence[Array]) -> Exposure:
    """Brighter, if a few objects outshine the rest."""
    cores = [levelled(exposure, plane)[0][maps[1] > 0.5] for plane, maps in zip(planes, answers, strict=True)]
    values = np.abs(np.concatenate(cores))
    return exposure.scaled(float(np.clip(1 / (np.median(values) + 1e-6), 1, _GLARE))) if len(values) else exposure


def _is_empty(overviews: Sequence[Overview], readings: Sequence[_ScaleScores]) -> bool:
    """Where the network is in doubt, a test for noise decides: at its best magnification, and at a higher one."""
    step, brightest, _, _, certainty = max(readings, key=lambda reading: reading.certainty)
    if not _CERTAINTY[0] < certainty < _CERTAINTY[2]:
        return certainty < _CERTAINTY[2]
    if certainty >= _CERTAINTY[1]:
        planes = _windows(overviews, step)
        exposure = Exposure.measure(planes, brightest)
        if not all(is_mostly_shading(exposure.linear(plane)[..., 0]) for plane in planes):
            return False
    for planes in (_windows(overviews, size) for size in (step, max(step / 4, 1))):
        exposure = Exposure.measure(planes, brightest)
        if not all(could_be_empty(exposure.linear(plane)[..., 0]) for plane in planes):
            return False
    return True


def _windows(overviews: Sequence[Overview], step: float) -> list[Array]:
    """Windows of all the images, with their backgrounds at the level of the first one's."""
    first, alone = overviews[0].middle, len(overviews) == 1
    windows = [overview.windows(step) if alone else overview.windows(step, most=1) for overview in overviews]
    return [plane + (first - own.middle) for own, some in zip(overviews, windows, strict=True) for plane in some]


def _steps(overviews: Sequence[Overview], objects: str | None, radius: float | None) -> list[float]:
    if radius is not None:
        return sorted({step_for(kind, radius, 2) for kind in ([objects] if objects else KINDS)})
    longest = max(overview.extent(1).max() for overview in overviews)
    steps = [FINEST_STEP]
    while 2 * steps[-1] <= min(longest / _FEWEST_PIXELS, _COARSEST_STEP):
        steps.append(2 * steps[-1])
    return steps


def _readings(overviews: Sequence[Overview], steps: list[float], workers: Workers) -> list[_ScaleScores]:
    found: dict[float, list[_ScaleScores]] = {}
    mixed = steps[::2] + steps[1::2]  # The coarse ones are quick, so each thread gets some.

    def read(start: int, stop: int) -> None:
        found.update({step: _readings_at(overviews, step) for step in mixed[start:stop]})

    workers.share(read, len(steps), _NANOSECONDS_PER_WINDOW)
    return [reading for step in steps for reading in found[step]]


def _readings_at(overviews: Sequence[Overview], step: float) -> list[_ScaleScores]:
    """With the usual exposure, and with one that looks past glare."""
    found: dict[float, list[census.Evidence]] = {BRIGHTEST: [], _BESIDE_GLARE: []}
    for overview in overviews:
        planes = overview.windows(step, round(_SIDE * min(step, 1) ** 0.5), 2 if len(overviews) == 1 else 1)
        exposure = exposure_for(planes)
        found[BRIGHTEST].append(census.evidence(exposure, planes))
        if _has_glare(exposure, planes):
            found[_BESIDE_GLARE].append(census.evidence(exposure_for(planes, _BESIDE_GLARE), planes))
    return [_summed(step, brightest, parts) for brightest, parts in found.items() if parts]


def _summed(step: float, brightest: float, parts: list[census.Evidence]) -> _ScaleScores:
    area, octaves = np.sum([(part.area, part.octaves) for part in parts], axis=0)
    scores = area * step**_FAVOUR / (1 if brightest == BRIGHTEST else _PAST_GLARE)
    return _ScaleScores(step, brightest, scores, octaves / (area + 1e-30), max(part.certainty for part in parts))


def _has_glare(exposure: Exposure, planes: Sequence[Array]) -> bool:
    sizes = np.concatenate([np.abs(exposure.linear(plane[::3, ::3])).max(axis=-1).ravel() for plane in planes])
    return bool(np.mean(sizes > FULL_CONTRAST / _GLARE) < 1 - _BESIDE_GLARE / 100)

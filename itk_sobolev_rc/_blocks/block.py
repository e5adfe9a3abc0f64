"""The work on one block: its share of the statistics that all blocks use, and its segmentation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._base.arrays import Array, Box
from .._core.problem import Problem
from .._core.segment import checked_settings, solve
from .._images import validation
from ..energies import Energy
from . import background
from .background import Background
from .piece import Piece

Scale = list[tuple[float, float]]  #: for each channel, the values that map to 0 and 1


@dataclass(frozen=True)
class Chooser:
    """Chooses for any block as it would for the whole image, so it needs no guard against empty blocks.

    ``choose(pixels, forbidden, corner=, threads=)`` returns the block's ``initial_labels``, and any ``energies`` of
    its own, which go before those that all blocks have.
    """

    choose: Callable[..., dict[str, Any]]


@dataclass(frozen=True)
class Recipe:
    """What all blocks have in common."""

    options: dict[str, Any]  #: of ``segment``, without the energies and the arrays
    seeder: Callable[[Array], Any] | Chooser | None
    shape: tuple[int, ...]
    band: list[int]


@dataclass(frozen=True)
class BlockTask:
    """What is one block's own."""

    box: Box  #: in the image, with the overlap
    core: Box  #: in the image, without it
    energies: list[Energy]
    checkpoint: Path | None


def _channels(pixels: Array, ndim: int) -> list[Array]:
    return list(np.moveaxis(pixels, -1, 0)) if pixels.ndim > ndim else [pixels]


def extremes(pixels: Array, forbidden: Array | None, ndim: int) -> Scale:
    nothing = forbidden is not None and forbidden.all()
    return [
        (math.inf, -math.inf) if nothing else validation.extremes(one, forbidden) for one in _channels(pixels, ndim)
    ]


def widest(*scales: Scale) -> Scale:
    return [(min(low for low, _ in pairs), max(high for _, high in pairs)) for pairs in zip(*scales, strict=True)]


def usable(scale: Scale) -> Scale:
    """Also for a channel that is constant, or forbidden everywhere."""
    return [
        (low, high) if low < high else (low, low + max(abs(low), 1)) if low == high else (0.0, 1.0)
        for low, high in scale
    ]


def histograms(pixels: Array, seeds: Array | None, forbidden: Array | None, scale: Scale, ndim: int) -> Array:
    extremes(pixels, forbidden, ndim)  # Refuses NaN.
    pairs = zip(_channels(pixels, ndim), scale, strict=True)
    return np.array([background.histogram(one, seeds, forbidden, bounds) for one, bounds in pairs])


def added(*totals: Array) -> Array:
    return np.asarray(np.sum(totals, axis=0))


def backgrounds(totals: Array, size: int) -> list[Background]:
    """One for each channel, or none if the seeds cover everything."""
    return list(filter(None, (background.estimate(channel, size) for channel in totals)))


def segment_block(
    pixels: Array,
    seeds: Array | None,
    forbidden: Array | None,
    fixed: Array | None,
    scale: Scale,
    shared: list[Background],
    recipe: Recipe,
    part: BlockTask,
) -> Piece:
    if part.checkpoint and (piece := Piece.load(part.checkpoint)):
        return piece
    options, energies = recipe.options, part.energies
    if isinstance(recipe.seeder, Chooser):
        corner = tuple(span.start for span in part.box)
        chosen = recipe.seeder.choose(pixels, forbidden, corner=corner, threads=options["threads"])
        seeds, energies = chosen["initial_labels"], chosen.get("energies", []) + energies
    elif recipe.seeder:
        seeds = _seeded(pixels, forbidden, scale, shared, recipe)

    layout = {"channel_axis": options["channel_axis"], "fixed": fixed, "keep_values": options["keep_values"]}
    problem = Problem(pixels, energies, options["spacing"], forbidden, scale, options["threads"], **layout)
    elsewhere = math.prod(recipe.shape) - math.prod(problem.image.shape)
    counts = [round(channel.share * elsewhere) for channel in shared]
    problem.more_background = [(n, n * own.mean, n * own.mean_square) for n, own in zip(counts, shared, strict=True)]
    seeds = validation.as_labels(seeds, problem.image)
    result = solve(problem, seeds, checked_settings(options), options["max_iterations"], None)

    valued = recipe.seeder is None or options["keep_values"]
    taken = np.unique(seeds[seeds != 0]).astype(np.uint64) if valued else np.zeros(0, np.uint64)
    core = tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(part.core, part.box, strict=True))
    piece = Piece.of(result.labels, core, recipe.band, taken, result.converged)
    if part.checkpoint:
        piece.save(part.checkpoint)
    return piece


def _seeded(pixels: Array, forbidden: Array | None, scale: Scale, shared: list[Background], recipe: Any) -> Any:
    """From the caller's function, which sees neither forbidden values nor a block of mere noise."""
    ndim = len(recipe.shape)
    channels, shape = _channels(pixels, ndim), pixels.shape[:ndim]
    if shared and shape != recipe.shape:
        statistics = zip(channels, scale, shared, strict=True)
        if all(background.is_empty(one, forbidden, bounds, own) for one, bounds, own in statistics):
            return np.zeros(shape, np.uint8)
    filled = [one.copy() if forbidden is None else validation.filled(one, forbidden) for one in channels]
    return recipe.seeder(np.stack(filled, axis=-1) if pixels.ndim > ndim else filled[0])

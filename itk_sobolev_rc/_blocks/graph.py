"""The Dask graph: intensity scale, background, one segmentation for each block, seams, and the final values."""

import itertools
import math
import sys
import uuid
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from dask import delayed
from dask.highlevelgraph import HighLevelGraph

from .._base import checks
from .._base.arrays import BYTES_PER_PIXEL, Array
from .._base.words import counted
from .._core.options import check_option
from .._core.problem import Problem, as_energies
from .._core.segment import DEFAULTS, checked_settings, solve
from .._images import validation
from ..energies import VectorFieldFlow
from . import CutShortWarning, background, stitching
from .piece import BAND, Piece

_BLOCK_PIXELS = 2**24
_FAN_IN = 16


@dataclass(frozen=True)
class _Recipe:
    """What all blocks have in common."""

    options: dict[str, Any]
    seeder: Callable[[Array], Any] | None
    size: int
    band: list[int]
    checkpoint: Path | None


def _per_axis(name: str, value: Any, ndim: int) -> list[int]:
    values = list(value) if np.ndim(value) else [value] * ndim
    if len(values) != ndim:
        raise ValueError(f"{name} must be one number, or one for each of the image's {ndim} axes, not {value!r}")
    return [checks.whole(name, item, 1) for item in values]


def _lazy(name: str, value: Any, shape: tuple[int, ...] | None = None) -> Any:
    if isinstance(value, np.ndarray) or not hasattr(value, "chunks"):
        value = np.asarray(validation.unwrapped(name, value))
    validation.check_form(name, value.shape, value.dtype)
    if shape is not None and value.shape != shape:
        raise ValueError(f"{name} has shape {value.shape}, but the image has shape {shape}")
    return value


def block_sizes(image: Any, chunks: Any, overlap: list[int]) -> tuple[tuple[int, ...], ...]:
    """No block is thinner than the overlap, so it only ever reaches into its direct neighbours."""
    if chunks is None and isinstance(image, da.Array):
        sizes = image.chunks
    elif chunks is None:
        stored = getattr(image, "chunks", None)
        fitting = stored if stored and math.prod(stored) <= _BLOCK_PIXELS and min(stored) > 1 else None
        sizes = da.core.normalize_chunks("auto", image.shape, _BLOCK_PIXELS, np.dtype("u1"), fitting)
    else:
        sizes = da.core.normalize_chunks(tuple(_per_axis("chunks", chunks, len(overlap))), image.shape)
    return tuple(
        da.overlap.ensure_minimum_chunksize(min(depth, sum(along)), along)
        for depth, along in zip(overlap, sizes, strict=True)
    )


def _blocks(array: Any, sizes: tuple[tuple[int, ...], ...], depths: list[int]) -> list[Any]:
    """For each block, with this overlap, what :func:`_with_pixels` needs to get it.

    Stored arrays are read by the task that uses them, so the scheduler holds no pixels between the passes.
    """
    if isinstance(array, da.Array):
        array = (
            da.overlap.overlap(array, dict(enumerate(depths)), "none", allow_rechunk=False) if any(depths) else array
        )
        return [(block, None) for block in array.to_delayed(optimize_graph=False).ravel()]
    spans = [
        [
            (max(start - depth, 0), stop + depth)
            for start, stop in itertools.pairwise(itertools.accumulate(along, initial=0))
        ]
        for along, depth in zip(sizes, depths, strict=True)
    ]
    return [(array, box) for box in itertools.product(*spans)]


def _with_pixels(function: Callable[..., Any], sources: list[Any], *arguments: Any) -> Any:
    arrays = (
        a if a is None or box is None else np.asarray(a[tuple(itertools.starmap(slice, box))]) for a, box in sources
    )
    return function(*arrays, *arguments)


def _task(function: Callable[..., Any], sources: Any, *arguments: Any) -> Any:
    key = f"{function.__name__.strip('_')}-{uuid.uuid4().hex}"
    return delayed(_with_pixels)(function, list(sources), *arguments, dask_key_name=key)


def _reduce(function: Callable[..., Any], parts: list[Any]) -> Any:
    while len(parts) > 1:
        parts = [delayed(function)(*parts[k : k + _FAN_IN]) for k in range(0, len(parts), _FAN_IN)]
    return parts[0]


def build(
    image: Any, initial: Any, overlap: Any, chunks: Any, options: dict[str, Any], checkpoint: Path | None = None
) -> tuple[Any, Any]:
    """The lazy labels and their lazy ``Numbering``. Finished blocks are kept in, and taken from, ``checkpoint``."""
    image = _lazy("image", image)
    options = _checked_options(options, image.ndim)
    overlap = _per_axis("overlap", overlap, image.ndim)
    sizes = block_sizes(image, chunks, overlap)
    grid, seeder = tuple(map(len, sizes)), initial if callable(initial) else None
    depths = [depth * (count > 1) for depth, count in zip(overlap, grid, strict=True)]
    largest = math.prod(max(along) + 2 * depths[axis] for axis, along in enumerate(sizes))
    checks.memory(f"a block of {largest} pixels", largest * BYTES_PER_PIXEL)

    def chunked(name: str, value: Any) -> Any:
        array = _lazy(name, value, image.shape)
        if isinstance(array, np.ndarray):
            return da.from_array(array, sizes, name=False)
        return array.rechunk(sizes) if isinstance(array, da.Array) else delayed(array, traverse=False, pure=False)

    mask = options.pop("forbidden")
    arrays = [
        chunked("image", image),
        None if seeder else chunked("initial_labels", initial),
        None if mask is None else chunked("forbidden", mask),
    ]
    dtype = np.dtype(np.uint64 if not seeder and _lazy("initial_labels", initial).dtype.itemsize == 8 else np.uint32)

    plain = list(zip(*(_blocks(array, sizes, [0] * image.ndim) for array in arrays), strict=True))
    scale = options.pop("intensity_range") or _reduce(_widest, [_task(_extremes, block[::2]) for block in plain])
    totals = _reduce(_added, [_task(_histogram, block, scale) for block in plain])
    shared = delayed(background.estimate)(totals, math.prod(image.shape))

    band = [min(BAND, depth) for depth in overlap]
    recipe = delayed(_Recipe(options, seeder, math.prod(image.shape), band, checkpoint), traverse=False, pure=False)
    inputs = zip(*(_blocks(array, sizes, depths) for array in arrays), strict=True)
    places, pieces = list(np.ndindex(grid)), []
    for place, block in zip(places, inputs, strict=True):
        before = [depths[axis] * (k > 0) for axis, k in enumerate(place)]
        core = [(start, start + sizes[axis][k]) for axis, (k, start) in enumerate(zip(place, before, strict=True))]
        pieces.append(_task(_segment_block, block, scale, shared, recipe, place, core))

    seams, neighbours = [], []
    for (k, place), axis in itertools.product(enumerate(places), range(image.ndim)):
        if place[axis] + 1 < grid[axis]:
            neighbours.append((k, k + math.prod(grid[axis + 1 :])))
            seams.append(delayed(stitching.seam)(pieces[k], pieces[neighbours[-1][1]], axis))
    summaries = [delayed(stitching.summarise)(piece) for piece in pieces]
    numbering = delayed(_number)(summaries, seams, delayed(neighbours, traverse=False), dtype, checkpoint is None)

    name = f"segment-blocks-{numbering.key}"
    layer: dict[Any, Any] = {
        (name, *place): (_final_labels, pieces[k].key, numbering.key, k) for k, place in enumerate(places)
    }
    graph = HighLevelGraph.from_collections(name, layer, dependencies=[numbering, *pieces])
    return da.Array(graph, name, sizes, dtype), numbering


def _checked_options(given: dict[str, Any], ndim: int) -> dict[str, Any]:
    for name in sorted(given.keys() - (DEFAULTS.keys() - {"callback"})):
        raise TypeError(f"segment_blocks has no option {name!r}")
    options = DEFAULTS | given
    checked_settings(options)
    validation.as_spacing(options["spacing"], ndim)
    options |= {name: check_option(name, options[name]) for name in ("max_iterations", "intensity_range")}
    options["threads"] = 1 if options["threads"] is None else checks.whole("threads", options["threads"], 1)
    options["energies"] = as_energies(options["energies"])
    if any(isinstance(energy, VectorFieldFlow) and energy.field.ndim > 1 for energy in options["energies"]):
        raise ValueError("in blocks, VectorFieldFlow takes only one vector for the whole image")
    return options


def _extremes(image: Array, forbidden: Array | None) -> tuple[float, float]:
    return (math.inf, -math.inf) if forbidden is not None and forbidden.all() else validation.extremes(image, forbidden)


def _widest(*ranges: tuple[float, float]) -> tuple[float, float]:
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def _usable(scale: tuple[float, float]) -> tuple[float, float]:
    low, high = scale
    return (low, high) if low < high else (low, low + max(abs(low), 1)) if low == high else (0.0, 1.0)


def _added(*histograms: Array) -> Array:
    return np.sum(histograms, axis=0)


def _histogram(image: Array, seeds: Array | None, forbidden: Array | None, scale: tuple[float, float]) -> Array:
    validation.extremes(image, forbidden)  # Refuses NaN.
    return background.histogram(image, seeds, forbidden, _usable(scale))


def _segment_block(
    image: Array, seeds: Any, forbidden: Array | None, scale: tuple[float, float],
    shared: background.Background | None, recipe: _Recipe, place: tuple[int, ...], core: list[tuple[int, int]],
) -> Piece:  # fmt: skip
    path = recipe.checkpoint and recipe.checkpoint / ("block-" + "-".join(map(str, place)) + ".npz")
    if path and (piece := Piece.load(path)):
        return piece
    options, scale = recipe.options, _usable(scale)
    problem = Problem(image, options["energies"], options["spacing"], forbidden, scale, options["threads"])
    if shared:
        elsewhere = round(shared.share * (recipe.size - image.size))
        problem.more_background = [(elsewhere, elsewhere * shared.mean, elsewhere * shared.mean_square)]
    if recipe.seeder is None:
        seeds = validation.as_labels(seeds, image)
    elif shared and image.size < recipe.size and background.is_empty(image, forbidden, scale, shared):
        seeds = np.zeros(image.shape, np.uint8)
    else:
        seeds = recipe.seeder(image.copy() if forbidden is None else validation.filled(image, forbidden))
    result = solve(problem, seeds, checked_settings(options), options["max_iterations"], None)
    taken = np.zeros(0, np.uint64) if recipe.seeder else np.unique(seeds[seeds != 0]).astype(np.uint64)
    piece = Piece.of(result.labels, tuple(itertools.starmap(slice, core)), recipe.band, taken, result.converged)
    if path:
        piece.save(path)
    return piece


def complaints(numbering: stitching.Numbering) -> list[tuple[str, type[Warning]]]:
    found: list[tuple[str, type[Warning]]] = []
    if numbering.cut_short:
        places = counted(numbering.cut_short, "place")
        found.append((f"objects were cut short at {places} between blocks; use a larger overlap", CutShortWarning))
    if numbering.unconverged:
        blocks = counted(numbering.unconverged, "block")
        found.append((f"not converged in {blocks}; allow more iterations", UserWarning))
    return found


def _number(summaries: Any, seams: Any, neighbours: Any, dtype: np.dtype, warn: bool) -> stitching.Numbering:
    numbering = stitching.number(summaries, seams, neighbours, dtype)
    for message, category in complaints(numbering) if warn else ():
        # On a worker, distributed's function passes the warning on to the client.
        getattr(sys.modules.get("distributed"), "warn", warnings.warn)(message, category)
    return numbering


def _final_labels(piece: Piece, numbering: stitching.Numbering, block: int) -> Array:
    return np.asarray(numbering.tables[block][piece["core"]])

"""The Dask graph: intensity scale, background, one segmentation for each block, seams, and the final values."""

import math
import sys
import uuid
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask import delayed
from dask.highlevelgraph import HighLevelGraph

from .._base import checks
from .._base.arrays import BYTES_PER_PIXEL, Array
from .._base.words import counted
from .._core.options import check_option
from .._core.problem import as_energies
from .._core.segment import DEFAULTS, checked_settings
from .._images import validation
from ..energies import Energy
from . import CutShortWarning, block, sources, stitching
from .block import BlockTask, Chooser, Recipe
from .layout import BlockLayout, per_axis
from .piece import BAND, Piece, file_name

_FAN_IN = 16


class Graph(NamedTuple):
    labels: Any  #: a Dask array
    numbering: Any  #: a delayed ``Numbering``
    pieces: dict[tuple[int, ...], Any]  #: a delayed ``Piece`` for each place in the grid of blocks


def build(
    image: Any, initial: Any, overlap: Any, chunks: Any, options: dict[str, Any], checkpoint: Path | None = None
) -> Graph:
    """Finished blocks are kept in, and taken from, the folder ``checkpoint``."""
    image = sources.lazy("image", image, options.get("channel_axis"))
    ndim = image.ndim - (options.get("channel_axis") is not None)
    shape, channels = image.shape[:ndim], math.prod(image.shape[ndim:])
    options = _checked_options(options, shape, channels, chosen=isinstance(initial, Chooser))
    layout = BlockLayout.of(image, chunks, per_axis("overlap", overlap, ndim))
    checks.memory(f"a block of {layout.largest} pixels", layout.largest * channels * BYTES_PER_PIXEL)

    seeder = initial if callable(initial) or isinstance(initial, Chooser) else None
    seeds = None if seeder else _matching("initial_labels", initial, shape)
    forbidden, fixed = (_matching(name, options.pop(name), shape, optional=True) for name in ("forbidden", "fixed"))
    scale, shared = _statistics([image, seeds, forbidden], layout, options.pop("intensity_range"))

    energies = options.pop("energies")
    recipe = sources.opaque(Recipe(options, seeder, shape, [min(BAND, depth) for depth in layout.overlap]))
    blocks = _blocks([image, seeds, forbidden, fixed], layout, layout.depths)
    boxes, cores, pieces = layout.boxes(layout.depths), layout.boxes([0] * ndim), {}
    for place, arrays, box, core in zip(np.ndindex(layout.grid), blocks, boxes, cores, strict=True):
        part = BlockTask(
            box, core, [energy.cropped(box) for energy in energies], checkpoint and checkpoint / file_name(place)
        )
        pieces[place] = _task(block.segment_block, arrays, scale, shared, recipe, sources.opaque(part))

    dtype = np.dtype(np.uint64 if seeds is not None and seeds.dtype.itemsize == 8 else np.uint32)
    numbering = _numbering(list(pieces.values()), layout, dtype, options["keep_values"], warn=checkpoint is None)
    name = f"segment-blocks-{numbering.key}"
    layer: dict[Any, Any] = {
        (name, *place): (_final_labels, piece.key, numbering.key, k) for k, (place, piece) in enumerate(pieces.items())
    }
    graph = HighLevelGraph.from_collections(name, layer, dependencies=[numbering, *pieces.values()])
    return Graph(da.Array(graph, name, layout.sizes, dtype), numbering, pieces)


def _matching(name: str, value: Any, shape: tuple[int, ...], optional: bool = False) -> Any:
    if optional and value is None:
        return None
    array = sources.lazy(name, value)
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, but the image has shape {shape}")
    return array


def _checked_options(given: dict[str, Any], shape: tuple[int, ...], channels: int, chosen: bool) -> dict[str, Any]:
    """With ``chosen``, each block may bring energies of its own, so there are no default ones."""
    for name in sorted(given.keys() - (DEFAULTS.keys() - {"callback"})):
        raise TypeError(f"segment_blocks has no option {name!r}")
    options = DEFAULTS | given
    checked_settings(options)
    validation.as_spacing(options["spacing"], len(shape))
    options |= {name: check_option(name, options[name]) for name in ("max_iterations", "intensity_range")}
    options["threads"] = 1 if options["threads"] is None else checks.whole("threads", options["threads"], 1)
    options["keep_values"] = checks.flag("keep_values", options["keep_values"])
    options["channel_axis"] = None if options["channel_axis"] is None else -1
    if (bounds := options["intensity_range"]) is not None:
        options["intensity_range"] = pairs = (
            list(bounds) if validation.is_pair_for_each(bounds) else [bounds] * channels
        )
        if len(pairs) != channels:
            raise ValueError(f"intensity_range has {len(pairs)} pairs, for {counted(channels, 'channel')}")
    options["energies"] = [] if chosen and not options["energies"] else as_energies(options["energies"])
    for energy in options["energies"]:
        if _array_shapes(energy) != _array_shapes(energy.cropped(tuple(slice(size) for size in shape))):
            raise ValueError(f"{type(energy).__name__} holds an array that does not fit the image's shape {shape}")
    return options


def _array_shapes(energy: Energy) -> list[tuple[int, ...]]:
    groups = (value.values() if isinstance(value, dict) else [value] for value in vars(energy).values())
    return [item.shape for group in groups for item in group if isinstance(item, np.ndarray)]


def _blocks(arrays: list[Any], layout: BlockLayout, depths: list[int]) -> list[tuple[Any, ...]]:
    """For each block, the references to its part of each array."""
    boxes = layout.boxes(depths)
    return list(zip(*(sources.references(array, layout.sizes, depths, boxes) for array in arrays), strict=True))


def _with_pixels(function: Callable[..., Any], references: list[Any], *arguments: Any) -> Any:
    return function(*(sources.fetch(*reference) for reference in references), *arguments)


def _task(function: Callable[..., Any], references: Any, *arguments: Any) -> Any:
    key = f"{function.__name__}-{uuid.uuid4().hex}"
    return delayed(_with_pixels)(function, list(references), *arguments, dask_key_name=key)


def _reduce(function: Callable[..., Any], parts: list[Any]) -> Any:
    while len(parts) > 1:
        parts = [delayed(function)(*parts[k : k + _FAN_IN]) for k in range(0, len(parts), _FAN_IN)]
    return parts[0]


def _statistics(arrays: list[Any], layout: BlockLayout, given: block.Scale | None) -> tuple[Any, Any]:
    """The delayed intensity scale and backgrounds, from the image, the seeds and the forbidden pixels."""
    ndim = len(layout.sizes)
    blocks = _blocks(arrays, layout, [0] * ndim)
    found = given or _reduce(block.widest, [_task(block.extremes, own[::2], ndim) for own in blocks])
    scale = delayed(block.usable)(found)
    totals = _reduce(block.added, [_task(block.histograms, own, scale, ndim) for own in blocks])
    return scale, delayed(block.backgrounds)(totals, math.prod(map(sum, layout.sizes)))


def _numbering(pieces: list[Any], layout: BlockLayout, dtype: np.dtype, keep_values: bool, warn: bool) -> Any:
    faces = layout.faces()
    seams = [delayed(stitching.seam)(pieces[lower], pieces[upper], axis) for lower, upper, axis in faces]
    summaries = [delayed(stitching.summarise)(piece) for piece in pieces]
    neighbours = sources.opaque([face[:2] for face in faces])
    numbering = delayed(stitching.number)(summaries, seams, neighbours, dtype, keep_values)
    return delayed(_with_warnings)(numbering) if warn else numbering


def complaints(
    numbering: stitching.Stitching, wider: str = "use a larger overlap", longer: str = "allow more iterations"
) -> list[tuple[str, type[Warning]]]:
    found: list[tuple[str, type[Warning]]] = []
    if numbering.cut_short:
        places = counted(numbering.cut_short, "place")
        found.append((f"objects were cut short at {places} between blocks; {wider}", CutShortWarning))
    if numbering.unconverged:
        blocks = counted(numbering.unconverged, "block")
        found.append((f"not converged in {blocks}; {longer}", UserWarning))
    return found


def _with_warnings(numbering: stitching.Stitching) -> stitching.Stitching:
    for message, category in complaints(numbering):
        # On a worker, distributed's function passes the warning on to the client.
        getattr(sys.modules.get("distributed"), "warn", warnings.warn)(message, category)
    return numbering


def _final_labels(piece: Piece, numbering: stitching.Stitching, number: int) -> Array:
    return np.asarray(numbering.tables[number][piece["core"]])

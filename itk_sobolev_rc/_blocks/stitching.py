"""Join the parts of objects across the blocks' faces, and give each object its value."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from skimage.measure import label as connected_parts

from .._base.arrays import Array
from .piece import Piece

_SLIVER = 5  # Pixels that only one block may have found at a face without that meaning anything.


class Seam(NamedTuple):
    links: Array  #: pairs of parts, of the lower and the upper block, that are one object
    cut_short: int


class Summary(NamedTuple):
    sizes: Array
    values: Array
    taken: Array
    converged: bool


class Stitching(NamedTuple):
    tables: list[Array]  #: for each block, the label value of each part
    objects: int
    cut_short: int
    unconverged: int


def summarise(piece: Piece) -> Summary:
    return Summary(piece["sizes"], piece["values"], piece["taken"], bool(piece["converged"]))


def seam(lower: Piece, upper: Piece, axis: int) -> Seam:
    """Parts that touch across the face are one object if both blocks saw much the same thing in the band around it.

    Two objects that merely touch there are two things in either view, so they keep two labels.
    """
    below, above = (connected_parts(band, connectivity=1) for band in (lower[f"band{axis}1"], upper[f"band{axis}0"]))
    both = (below > 0) & (above > 0)
    width = int(above.max()) + 1
    pairs, shared = np.unique(below[both].astype(np.int64) * width + above[both], return_counts=True)
    union = np.bincount(below.ravel())[pairs // width] + np.bincount(above.ravel())[pairs % width] - shared
    middle = below.shape[axis] // 2
    facing = below.take(middle - 1, axis).astype(np.int64) * width + above.take(middle, axis)
    same = np.isin(facing, pairs[2 * shared > union])
    links = np.unique(np.stack([lower[f"face{axis}1"][same], upper[f"face{axis}0"][same]], axis=1), axis=0)

    # One block sees an object go on to the far side of the band, and the block that owns that side sees nothing.
    lost = 0
    for seen, owner, layers in ((below, above, range(middle, 2 * middle)), (above, below, range(middle))):
        missed = ((seen > 0) & (owner == 0)).take(layers, axis).all(axis)
        lost += int((np.bincount(ndimage.label(missed)[0].ravel())[1:] >= _SLIVER).sum())
    return Seam(links.astype(np.int64), lost)


def number(
    summaries: list[Summary], seams: list[Seam], neighbours: list[tuple[int, int]], dtype: np.dtype, keep_values: bool
) -> Stitching:
    """An object carries the value of its largest part that has one, unless a larger object claims the same.

    With ``keep_values`` every part carries its own.
    """
    starts = np.cumsum([0, *(len(summary.sizes) for summary in summaries)])
    links = np.concatenate(
        [np.empty((0, 2), int), *(s.links + starts[list(pair)] for s, pair in zip(seams, neighbours, strict=True))]
    )
    graph = sparse.coo_array((np.ones(len(links), bool), tuple(links.T)), shape=(starts[-1],) * 2)
    count, owner = sparse.csgraph.connected_components(graph, directed=False)
    sizes, values = np.concatenate([s.sizes for s in summaries]), np.concatenate([s.values for s in summaries])
    totals, claims = np.bincount(owner, sizes), np.zeros(count, np.uint64)
    valued = np.flatnonzero(values)
    valued = valued[np.argsort(-sizes[valued], kind="stable")]
    objects, largest = np.unique(owner[valued], return_index=True)
    claims[objects] = values[valued[largest]]

    order, final = np.argsort(-totals, kind="stable"), np.zeros(count, np.uint64)
    winners = order[np.unique(claims[order], return_index=True)[1]]
    final[winners] = claims[winners]
    new, taken = np.flatnonzero((final == 0) & (totals > 0)), np.unique(np.concatenate([s.taken for s in summaries]))
    final[new] = np.setdiff1d(np.arange(1, len(new) + len(taken) + 1, dtype=np.uint64), taken)[: len(new)]
    tables = np.split((values if keep_values else final[owner]).astype(dtype), starts[1:-1])
    unconverged = sum(not summary.converged for summary in summaries)
    found = len(np.unique(values[sizes > 0])) if keep_values else int((totals > 0).sum())
    return Stitching(tables, found, sum(s.cut_short for s in seams), unconverged)

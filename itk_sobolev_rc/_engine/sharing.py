"""Share the listing and choosing of moves among threads, each of which takes whole sections of the bit sets."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.arrays import Array
from ..energies._protocol import Moves, Scene
from .bitset import SECTION
from .grid import MOVE, Grid, joined
from .proposals import choose, propose

MANY = 40_000  # Proposals from which sharing pays.


def read_only(pixel: Array, source: Array, target: Array) -> Moves:
    """Moves as energies get them."""
    for array in (pixel, source, target):
        array.setflags(False)  # type: ignore[call-arg]  # Three times as fast by position.
    return Moves(pixel, source, target)


def among(moves: Moves, picked: Array) -> Moves:
    return read_only(moves.pixel[picked], moves.source[picked], moves.target[picked])


def _by_sections(scene: Scene, pixels: Array, cost: float, work: Callable[[int, int], Any]) -> list[Any]:
    """The results, in order, of ``work`` on ranges of sections that hold equal shares of these pixels."""
    found, sections = {}, len(scene.labels) // SECTION + 1

    def run(*bounds: int) -> None:
        found[bounds] = work(*(sections if i == len(pixels) else i and pixels.item(i) // SECTION for i in bounds))

    scene.parallel(run, len(pixels), cost)
    return [found[bounds] for bounds in sorted(found)]


def list_moves(scene: Scene, grid: Grid, resting: Array, iteration: int, known: Array) -> tuple[Moves, int, int]:
    """What :func:`propose` gives for the whole image. ``known``, the last proposals, tells where the particles are."""
    if len(known) < MANY:
        *moves, particles, contacts = propose(*grid, resting, iteration, 0, len(grid.labels) // SECTION + 1)
        return read_only(*moves), particles, contacts
    parts = _by_sections(scene, known, 30, lambda start, stop: propose(*grid, resting, iteration, start, stop))
    *columns, counted, touching = zip(*parts, strict=True)
    return read_only(*(np.concatenate(c) if len(c) > 1 else c[0] for c in columns)), sum(counted), sum(touching)


def choose_moves(
    scene: Scene, grid: Grid, resting: Array, proposals: Moves, differences: Array, alike: Array, firm: float
) -> tuple[Array, Array]:
    """The two lists of :func:`choose`."""
    pixels, source, target = proposals
    moves = np.empty(len(pixels), MOVE)
    if len(pixels) < MANY:
        kept, noted = choose(grid.regions, grid.active, resting, *proposals, differences, alike, firm, moves)
        return moves[:kept], moves[len(moves) - noted :]

    def work(start: int, stop: int) -> tuple[Array, Array]:
        part = slice(*pixels.searchsorted([start * SECTION, stop * SECTION]))
        own, listed = moves[part], Moves(pixels[part], source[part], target[part])
        kept, noted = choose(grid.regions, grid.active, resting, *listed, differences[part], alike[part], firm, own)
        return own[:kept], own[len(own) - noted :]

    parts = _by_sections(scene, pixels, 12, work)
    similar, count = joined(*(part[1] for part in reversed(parts))), len(parts[0][0])
    for best, _ in parts[1:]:
        moves[count : count + len(best)].view(np.uint8).data[:] = best.view(np.uint8).data  # Safe in overlap.
        count += len(best)
    return moves[:count], similar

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
        return Moves(*moves), particles, contacts
    parts = _by_sections(scene, known, 30, lambda start, stop: propose(*grid, resting, iteration, start, stop))
    *columns, counted, touching = zip(*parts, strict=True)
    return Moves(*(np.concatenate(c) if len(c) > 1 else c[0] for c in columns)), sum(counted), sum(touching)


def choose_moves(
    scene: Scene, grid: Grid, resting: Array, proposals: Moves, terms: tuple[Array, float, Array, float], local: Array,
    threshold: float, jitter: float, firm: float,
) -> tuple[Array, Array] | None:  # fmt: skip
    """The two lists of :func:`choose`, or None if a term is not finite."""
    pixels, source, target = proposals
    first, first_weight, second, second_weight = terms
    moves = np.empty(len(pixels), MOVE)

    def among(part: slice) -> tuple[Array, Array] | None:
        own = moves[part]
        kept, noted = choose(
            grid.regions, grid.active, resting, pixels[part], source[part], target[part],
            first[part], first_weight, second[part], second_weight, local, threshold, jitter, firm, own,
        )  # fmt: skip
        return None if kept < 0 else (own[:kept], own[len(own) - noted :])

    if len(pixels) < MANY or len(local):
        return among(slice(None))

    def work(start: int, stop: int) -> tuple[Array, Array] | None:
        return among(slice(*pixels.searchsorted([start * SECTION, stop * SECTION])))

    parts = _by_sections(scene, pixels, 12, work)
    if any(part is None for part in parts):
        return None
    similar, count = joined(*(part[1] for part in reversed(parts))), len(parts[0][0])
    for best, _ in parts[1:]:
        moves[count : count + len(best)].view(np.uint8).data[:] = best.view(np.uint8).data  # Safe in overlap.
        count += len(best)
    return moves[:count], similar

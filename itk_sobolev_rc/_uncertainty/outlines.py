"""Plausible outlines: the objects at other sizes, and bent at random, most where their edges are weak.

The engine takes the contours from one to the next, so they keep the topology.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, special

from .._base.arrays import Array
from .._core.given import Given
from .._core.problem import Problem
from .._core.segment import DEFAULTS, checked_settings
from .._engine.loop import Competition
from .._engine.terms import Terms
from ..energies._pull import Pull
from .bands import Band
from .calibration import Expected

COUNT = 10  #: Their sizes lie at the quantiles 5%, 15%, ... 95%, so the first and the last span the 90% interval.
_SCORES = special.ndtri((np.arange(COUNT)[:, None] + 0.5) / COUNT) / special.ndtri(0.95)
_WAVES = 4  # Of each random bend. Their length is about the object's width.
_LEAST_STIFFNESS = 0.3  # Of an outline without any edge, beside 1 for the object's mean edge.
_ROOM = 3  # No part of an outline moves farther than this many times its mean shift, and a pixel.
_RULES = {"gradient": "l2", "allow_fusion": False, "allow_fission": False, "allow_handles": False, "merge_threshold": 0}


class PlausibleOutlines:
    least: Array  #: each object's size in pixels, in its smallest outline
    most: Array  #: and in its largest

    def __init__(self, given: Given, band: Band, rim_slopes: Array, expected: Expected, seed: int) -> None:
        self.band, self._random = band, np.random.default_rng([seed, int(band.values[0])])
        # Whole pixels, so that even the smallest object gets an interval.
        changes = band.sizes * np.expm1(_SCORES * np.where(_SCORES < 0, expected.smaller, expected.larger))
        self._changes = np.sign(changes) * np.ceil(np.abs(changes))
        self._shifts = np.minimum(expected.smaller, expected.larger) / 2 * band.sizes / band.areas
        depths = band.depths.ravel()[band.pixels]
        room = _ROOM * np.abs(self._changes).max(axis=0) / band.areas + band.spacing.max()
        movable = np.flatnonzero(np.abs(depths) <= room[band.owners])
        movable = movable[~_bound(given, band, movable) & ~_holding_the_topology(band, movable)]
        self._pixels, self._sources, self._owners = band.pixels[movable], band.sources[movable], band.owners[movable]
        self._inside = depths[movable] > 0
        self._rim_owners = band.numbers.ravel()[band.rim] - 1
        means = band.sums(self._rim_owners, rim_slopes) / band.sums(self._rim_owners).clip(1)
        stiffness = _LEAST_STIFFNESS + (1 - _LEAST_STIFFNESS) * (rim_slopes + 1e-9) / (means[self._rim_owners] + 1e-9)
        self._holds = depths[movable] * stiffness[self._sources]

        held = np.array(list(self._walk()))
        self._shares, before = held.mean(axis=0), band.sums(self._owners, self._inside)
        lost, gained = (band.sums(self._owners, held[k]) - before for k in (0, -1))
        # No outline enters another object, but the wall between two may as well be misplaced to that side.
        gained = gained + self._changes[-1] * band.contacts
        self.least, self.most = band.sizes + lost.clip(max=0), band.sizes + gained.clip(0)

    def shares(self) -> Array:
        """For each pixel of the band's box, the share of the outlines that hold it."""
        numbers = self.band.numbers
        shares = ((numbers > 0) & (numbers <= len(self.band.values))).astype(np.float32)
        shares.flat[self._pixels] = self._shares
        return np.asarray(shares)

    def _walk(self) -> Iterator[Array]:
        """Which of the movable pixels each outline holds."""
        band, movable = self.band, np.zeros(self.band.numbers.shape, bool)
        movable.flat[self._pixels] = True
        blank = np.zeros(movable.shape, np.uint8)
        problem = Problem(blank, None, None, None, (0, 1), 1, fixed=~movable, keep_values=True)
        with problem.laid_out(band.numbers.clip(0)) as (state, _):
            scene, pull = state.scene, Pull(state.scene.labels.copy())
            places = np.flatnonzero(scene.flatten(movable))
            rows = scene.unflatten(scene.labels).ravel()[band.rim][self._sources]
            competition = Competition(state, Terms(scene, [pull]), checked_settings(DEFAULTS | _RULES))
            for changes in self._changes:
                pull.wanted[places] = rows * self._wanted(changes)
                competition.restart(smooth=False)
                for _ in competition.settle():
                    pass
                yield scene.labels[places] > 0

    def _wanted(self, changes: Array) -> Array:
        """For each object, the pixels that it holds on to most firmly, as many as its size asks for."""
        band, owners = self.band, self._owners
        firmness = self._holds + self._bend()[self._sources]
        order = np.argsort(owners * (1 + 2 * float(np.abs(firmness).max(initial=0))) - firmness)
        counts = band.sums(owners)
        kept = band.sums(owners, self._inside) + np.where(changes > 0, changes * (1 - band.contacts), changes)
        wanted = np.empty(len(order), bool)
        wanted[order] = np.arange(len(order)) < np.repeat(np.cumsum(counts) - counts + kept, counts)
        return wanted

    def _bend(self) -> Array:
        """A smooth, random shift at each pixel of the outlines."""
        band, owners = self.band, self._rim_owners
        places = np.stack(np.unravel_index(band.rim, band.numbers.shape), axis=-1) * band.spacing
        waves = self._random.normal(0, 2, (len(band.spacing), _WAVES))
        phases = (places / band.radii[owners, None]) @ waves + self._random.uniform(0, 2 * np.pi, _WAVES)
        return np.asarray(np.cos(phases.astype(np.float32)).sum(axis=1) * np.sqrt(2 / _WAVES) * self._shifts[owners])


def _bound(given: Given, band: Band, among: Array) -> Array:
    """Which of these places in the band the user has decided."""
    pixels, owners, bound = band.pixels[among], band.owners[among], np.zeros(len(among), bool)
    if given.fixed is not None:
        bound |= given.fixed.reshape(given.image.scene_channels.shape[:-1])[band.box].ravel()[pixels] != 0
    if given.hints:
        by_object = np.split(np.argsort(owners, kind="stable"), np.cumsum(band.sums(owners))[:-1])
        for value, box, own in zip(band.values.tolist(), band.boxes, by_object, strict=True):
            if value in given.hints:
                indices = np.unravel_index(pixels[own], band.numbers.shape)
                at = [
                    index + whole.start - part.start for index, whole, part in zip(indices, band.box, box, strict=True)
                ]
                bound[own] |= given.hints[value].binding(box)[tuple(at)]
    return bound


def _holding_the_topology(band: Band, among: Array) -> Array:
    """Which of these places in the band must stay, where the engine's rules are not enough.

    It would let a part or a hole shrink away, so their deepest pixels stay. It would let two parts of one object grow
    together, so the seam between them stays.
    """
    numbers, depths = band.numbers.ravel(), band.depths.ravel()
    owner, part = np.full((2, len(numbers)), -1, np.int32)
    owner[band.pixels] = band.owners
    part[band.pixels] = ndimage.label(band.numbers > 0)[0].ravel()[band.rim][band.sources]
    pixels = band.pixels[among]
    depth, number = np.abs(depths[pixels]), numbers[pixels]
    deepest, on_seam = np.ones(len(pixels), bool), np.zeros(len(pixels), bool)
    for before, after in band.neighbours(pixels):
        for beside, beats in ((before, np.greater_equal), (after, np.greater)):
            deepest &= ~((beside != pixels) & (numbers[beside] == number) & beats(np.abs(depths[beside]), depth))
            on_seam |= (owner[beside] == owner[pixels]) & (part[beside] != part[pixels])
    gaps = ndimage.label(band.numbers <= 0, np.ones((3,) * band.numbers.ndim))[0].ravel()
    in_the_open = (number == 0) & (gaps[pixels] == gaps[0])
    return (deepest & ~in_the_open) | on_seam

"""A prior that rounds outlines off and leaves their regions' size alone."""

import copy
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from .._base import checks
from .._base.arrays import Array
from ._protocol import Energy, Moves, Scene
from ._regularity import Curvature
from ._window import ball_margin, every_pixel, to_background

# What rounding leaves of the mean would move the whole contour on and on, so a faint pressure holds the initial size.
_RESTORING = 0.03  # As much as the curvature of a disc of 33 pixels' radius.
_STIFFNESS = 5  # It is nearly all there once the size is a fifth off.


@dataclass(eq=False)
class Smoothness(Energy):
    """:class:`Curvature` less its mean over each region's contour: bumps and dents go, and small regions do not shrink.

    Parameters
    ----------
    radius
        Of the ball that measures the curvature, in pixels of the finest axis. It may exceed the objects' radius.
    weight
        As for :class:`Curvature` beside a squared energy; 0.2 to 1 beside :class:`SeveralTissues` or a cost map.
    """

    radius: float = 4
    weight: float = field(default=0.04, kw_only=True)
    per_channel = False  # It is not steady, since the mean needs all of a region's particles.

    def validate(self) -> None:
        super().validate()
        checks.number("Smoothness's radius", self.radius, 1)

    def margin(self, spacing: Array) -> Array:
        return ball_margin(self.radius, spacing)

    def start(self, scene: Scene) -> None:
        self._curvature = Curvature(self.radius)
        self._curvature.start(scene)
        self._sizes = scene.counts.clip(1)
        self._kept = np.empty(0)

    def _steadied(self) -> Self:
        """For outlines that start near their ends. Each region keeps its first mean, so its particles may rest."""
        steadied = copy.copy(self)
        vars(steadied)["steady"] = True
        return steadied

    def difference(self, scene: Scene, moves: Moves) -> Array:
        out = self._curvature.difference(scene, moves)
        if not self.steady:
            means = self._means(scene, moves, out)
        else:
            kept = np.append(self._kept, np.full(len(scene.counts) - len(self._kept), np.nan))
            new = np.isnan(kept) & (scene.counts > 0)
            if new.any():
                kept[new] = self._means(scene, moves, out)[new]
            self._kept, means = kept, kept.copy()
        known = len(self._sizes)
        means[:known] += _RESTORING * np.tanh(_STIFFNESS * (scene.counts[:known] / self._sizes - 1))
        means[0] = 0
        return np.asarray(out - means[moves.source] + means[moves.target])

    def _means(self, scene: Scene, moves: Moves, curvatures: Array) -> Array:
        """Of each region's own terms. Against the background, the move's difference is just that term."""
        pixel, source, target = moves
        region, own = np.where(source > 0, source, target), np.where(source > 0, curvatures, -curvatures)
        gains = source == 0
        contacts = np.flatnonzero((source > 0) & (target > 0))
        if len(contacts):
            own[contacts] = self._terms(scene, pixel[contacts], source[contacts])
            region, own = np.append(region, target[contacts]), np.append(own, own[contacts] - curvatures[contacts])
            gains = np.append(gains, np.ones(len(contacts), bool))
        # The layer around a region has more pixels than its rim has, but must not weigh more.
        side, size = 2 * region + gains, 2 * len(scene.counts)
        counts = np.bincount(side, minlength=size).reshape(-1, 2)
        sides = np.bincount(side, own, size).reshape(-1, 2) / counts.clip(1)
        return np.asarray(sides.sum(axis=1) / np.count_nonzero(counts, axis=1).clip(1))

    def total(self, scene: Scene) -> float:
        """How far the curvature at each region's outermost pixels lies from its mean there, summed.

        The differences follow no total exactly, since each cancels the mean of the moment.
        """
        rims, regions = [np.empty(0, np.int64)], [np.empty(0, np.int32)]
        for pixel, source, _ in every_pixel(scene):
            neighbours = scene.labels[pixel[:, None] + np.append(scene.strides, -scene.strides)]
            rim = (source > 0) & ((neighbours != source[:, None]) & (neighbours >= 0)).any(axis=1)
            rims.append(pixel[rim])
            regions.append(source[rim])
        region = np.concatenate(regions)
        terms = self._terms(scene, np.concatenate(rims), region)
        means = np.bincount(region, terms) / np.maximum(np.bincount(region), 1)
        return float(np.abs(terms - means[region]).sum())

    def _terms(self, scene: Scene, pixel: Array, region: Array) -> Array:
        """What :class:`Curvature` charges a region for losing a pixel."""
        return self._curvature.difference(scene, to_background(pixel, region))

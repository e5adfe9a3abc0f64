"""An image with its energies, checked and ready to be laid out for the engine."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.threads import thread_count
from .._engine.state import State
from .._images import validation
from .._images.image import relative_spacing, scene_axes
from ..energies import Curvature, Energy, PiecewiseConstant, Scene


def default_energies() -> list[Energy]:
    return [PiecewiseConstant(), Curvature()]


def as_energy(energy: Any) -> Energy:
    if isinstance(energy, type) and issubclass(energy, Energy):
        raise TypeError(f"an energy must be an object, not a class: write {energy.__name__}()")
    if not isinstance(energy, Energy):
        raise TypeError(f"an energy must be an itk_sobolev_rc.energies.Energy, not {energy!r:.60}")
    energy.validate()
    return energy


def as_energies(energies: Any) -> list[Energy]:
    if energies is None:
        return default_energies()
    if not isinstance(energies, Sequence) or isinstance(energies, str):
        energies = [energies]
    if not energies:
        raise ValueError("energies is empty; pass None for the default ones")
    return [copy.copy(as_energy(energy)) for energy in energies]


class Problem:
    def __init__(self, image: Any, energies: Any, spacing: Any, forbidden: Any, intensity_range: Any, threads: Any):
        self.energies = as_energies(energies)
        self.threads = thread_count(threads)
        self.image = validation.as_array("image", image)
        self.axes = scene_axes(self.image.shape)
        self.spacing = relative_spacing(validation.as_spacing(spacing, self.image.ndim), self.axes)
        self.forbidden = None if forbidden is None else validation.matching("forbidden", forbidden, self.image)
        self.intensities = validation.intensities(self.image, self.forbidden, intensity_range)
        #: Count, sum and sum of squares of scaled background pixels that lie outside the image, for a block.
        self.more_background = 0, 0.0, 0.0

    @contextmanager
    def laid_out(self, labels: Array) -> Iterator[tuple[State, list[Energy]]]:
        """The engine's state for these labels, and copies of the energies to use on it."""
        margin = np.ones(len(self.axes))
        for energy in self.energies:
            margin = np.maximum(margin, np.ceil(energy.margin(self.spacing)))
        scene = Scene(self.image.shape, self.axes, self.spacing, margin, self.threads)
        forbidden = None if self.forbidden is None else self.forbidden.reshape(scene.shape)
        with scene._workers:
            image, labels = self.image.reshape(scene.shape), labels.reshape(scene.shape)
            state = State(scene, image, labels, forbidden, self.intensities)
            state.add_background(*self.more_background)
            yield state, [copy.copy(energy) for energy in self.energies]

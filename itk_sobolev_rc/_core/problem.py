"""An image with its energies, checked and ready to be laid out for the engine."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._base.threads import thread_count
from .._engine.state import Channel, State
from .._images import validation
from .._images.image import Image
from ..energies import CostMap, Curvature, Energy, PiecewiseConstant, Scene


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
    def __init__(
        self,
        image: Any,
        energies: Any,
        spacing: Any,
        forbidden: Any,
        intensity_range: Any,
        threads: Any,
        *,
        channel_axis: Any = None,
        fixed: Any = None,
        keep_values: Any = False,
    ) -> None:
        self.energies = as_energies(energies)
        self.threads = thread_count(threads)
        self.image = validation.as_image("image", validation.unwrapped("image", image), spacing, channel_axis)
        self.channel_axis = self.image.channel_axis if channel_axis is None else channel_axis
        self.spacing = self.image.scene_spacing
        forbidden = None if forbidden is None else validation.matching("forbidden", forbidden, self.image)
        for padding in (energy._padding for energy in self.energies if isinstance(energy, CostMap)):
            if padding is not None and padding.shape == self.image.shape:
                forbidden = validation.either(forbidden, padding)
        self.forbidden = validation.with_unmeasured(forbidden, self.image)
        self.fixed = None if fixed is None else validation.matching("fixed", fixed, self.image)
        self.keep_values = checks.flag("keep_values", keep_values)
        self.intensities = validation.channel_intensities(self.image, self.forbidden, intensity_range)
        #: For a block: in each channel the count, sum and sum of squares of the scaled background outside the image.
        self.more_background: Sequence[tuple[int, float, float]] = ()

    @classmethod
    def of(cls, image: Image, forbidden: Array | None, intensity_range: Any) -> "Problem":
        """With the default energies, to measure an image on the scale that a run would give it."""
        return cls(image.pixels, None, image.spacing, forbidden, intensity_range, 1, channel_axis=image.channel_axis)

    @contextmanager
    def laid_out(self, labels: Array) -> Iterator[tuple[State, list[Energy]]]:
        """The engine's state for these labels, and copies of the energies to use on it."""
        margin = np.ones(len(self.spacing))
        for energy in self.energies:
            margin = np.maximum(margin, np.ceil(energy.margin(self.spacing)))
        scene = Scene(self.image.shape, self.image.scene_axes, self.spacing, margin, self.threads)
        forbidden, fixed = (
            None if mask is None else mask.reshape(scene.shape) for mask in (self.forbidden, self.fixed)
        )
        channels = [
            Channel(pixels.reshape(scene.shape), *bounds)
            for pixels, bounds in zip(self.image.channels(), self.intensities, strict=True)
        ]
        with scene._workers:
            state = State(scene, channels, labels.reshape(scene.shape), forbidden, fixed, self.keep_values)
            if self.more_background:
                state.add_background(self.more_background)
            yield state, [copy.copy(energy) for energy in self.energies]

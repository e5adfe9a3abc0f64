"""The one image type."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._base.arrays import Array

_WIDEST_SPACING_RATIO = 1e6


@dataclass(frozen=True, eq=False)
class Image:
    """Pixels and their place in space.

    Whatever has one entry for each axis follows the array: (z, y, x). Physical points are (x, y, z), as in ITK.
    """

    pixels: Any  #: axes (z,) y, x, and last the channels if there are any; lazy for some files
    spacing: tuple[float, ...]
    origin: tuple[float, ...]  #: the physical point of the first pixel
    direction: Array  #: column k is the physical unit vector along axis k; the columns may be sheared
    unit: str | None = None  #: of lengths; None if it is unknown
    source: Any = field(default=None, repr=False)  #: the toolkit's image or the ``ImageFile`` that owns the pixels
    presumed: bool = False  #: whether all axes of an array are taken for space, though the caller has not said so

    @classmethod
    def plain(cls, pixels: Any, spacing: Any = None) -> "Image":
        """At the origin and not rotated. An image with channels needs ``spacing``, which tells the axes."""
        steps = (1.0,) * pixels.ndim if spacing is None else tuple(spacing)
        return cls(pixels, steps, (0.0,) * len(steps), np.eye(len(steps))[:, ::-1])

    @classmethod
    def from_xyz(cls, pixels: Any, spacing: Any, origin: Any, direction: Any, **more: Any) -> "Image":
        """From a geometry in ITK's axis order."""
        matrix = np.reshape(direction, (len(spacing),) * 2)
        return cls(pixels, tuple(spacing)[::-1], tuple(origin), matrix[:, ::-1], **more)

    def xyz(self) -> tuple[tuple[float, ...], tuple[float, ...], Array]:
        """Spacing, origin and direction in ITK's axis order."""
        direction = np.ascontiguousarray(self.direction[:, ::-1], np.float64)
        return tuple(map(float, self.spacing[::-1])), tuple(map(float, self.origin)), direction

    @property
    def ndim(self) -> int:
        return len(self.spacing)

    @property
    def shape(self) -> tuple[int, ...]:
        """Without the channels."""
        return tuple(self.pixels.shape[: self.ndim])

    @property
    def channel_axis(self) -> int | None:
        return -1 if self.pixels.ndim > self.ndim else None

    @property
    def channel_count(self) -> int:
        return int(self.pixels.shape[-1]) if self.channel_axis else 1

    def channels(self) -> list[Array]:
        """A view of each channel; of a grey image, one."""
        return [self.pixels[..., k] for k in range(self.channel_count)] if self.channel_axis else [self.pixels]

    @property
    def affine(self) -> Array:
        """The homogeneous matrix from an array index to a physical point."""
        matrix = np.eye(self.ndim + 1)
        matrix[:-1, :-1], matrix[:-1, -1] = self.direction * self.spacing, self.origin
        return matrix

    def points_at(self, indices: Array) -> Array:
        """The physical point for each row of array indices."""
        return np.asarray((indices * np.array(self.spacing)) @ self.direction.T + self.origin)

    def indices_of(self, points: Array) -> Array:
        """The fractional array index for each row of physical points."""
        return np.linalg.solve(self.direction * self.spacing, (points - np.array(self.origin)).T).T

    @property
    def scene_axes(self) -> tuple[int, ...]:
        return scene_axes(self.shape)

    @property
    def scene_channels(self) -> Array:
        """``scene_pixels`` with an axis of channels, also for a grey image."""
        return self.scene_pixels if self.channel_axis else self.scene_pixels[..., None]

    @property
    def scene_pixels(self) -> Array:
        """The pixels without an axis along which a volume is one pixel thick."""
        shape = [self.shape[axis] for axis in self.scene_axes]
        return np.asarray(self.pixels.reshape(*shape, *self.pixels.shape[self.ndim :]))

    @property
    def scene_spacing(self) -> Array:
        """Along the scene's axes, in units of the finest."""
        return relative_spacing(list(self.spacing), self.scene_axes)

    def holding(self, pixels: Any) -> "Image":
        """Other pixels in the same place."""
        return replace(self, pixels=pixels)

    def same_space(self, other: "Image") -> bool:
        """With ITK's tolerances, widened to what survives the float32 header of a NIfTI file."""
        return (
            self.shape == other.shape
            and np.allclose(self.spacing, other.spacing, rtol=1e-5, atol=0)
            and np.allclose(self.origin, other.origin, rtol=1e-6, atol=1e-4 * min(self.spacing))
            and np.allclose(self.direction, other.direction, rtol=0, atol=1e-5)
        )

    def describe_space(self) -> str:
        spacing, origin, direction = self.xyz()
        return f"size {self.shape[::-1]}, spacing {spacing}, origin {origin}, direction {direction.round(6).tolist()}"


def scene_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    """All axes, except one of a volume that is a single pixel thick along it."""
    flat = shape.index(1) if len(shape) == 3 and 1 in shape else None
    return tuple(axis for axis in range(len(shape)) if axis != flat)


def relative_spacing(spacing: list[float], axes: tuple[int, ...]) -> Array:
    """In units of the finest axis, rounded so that a file's float32 noise does not change a window's shape."""
    finest = min(spacing[axis] for axis in axes)
    if max(spacing[axis] for axis in axes) > _WIDEST_SPACING_RATIO * finest:
        raise ValueError(f"spacing {spacing} differs between axes by more than a factor of a million")
    return np.array([float(f"{spacing[axis] / finest:.5g}") for axis in axes])

"""What an image file holds, and the way from a file's axes to frames of grey values."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._images.image import Image

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "Å": 1e-10, "pm": 1e-12, "inch": 0.0254}
_SPELLINGS = {
    **dict.fromkeys(("µm", "μm", "\\u00b5m", "micron", "microns", "micrometer"), "um"),
    **{"meter": "m", "centimeter": "cm", "millimeter": "mm", "nanometer": "nm", "picometer": "pm", "in": "inch"},
}
COLOURS = ("red", "green", "blue")


class Unreadable(ValueError):
    """Why a file cannot be used, in words that can follow its name."""


@dataclass(frozen=True)
class Choice:
    """The user's answers to what a file leaves open."""

    channel: str | None = None  #: a name or number, several separated by commas, or "all"
    series: str | None = None
    axes: str | None = None
    labels: bool = False  #: the values are labels, so a palette or colours only tell them apart
    in_blocks: bool = False  #: the image need not fit in memory, and is read lazily where its format allows


@dataclass(frozen=True)
class Clock:
    """The time axis of a series."""

    interval: float | None = None  #: between frames
    unit: str | None = None
    start: float = 0.0


@dataclass(frozen=True)
class Segment:
    """What a label stands for."""

    name: str | None = None
    colour: tuple[float, float, float] | None = None  #: red, green and blue from 0 to 1


@dataclass(eq=False)
class Recording:
    """One or more frames of a 2D or 3D image."""

    frames: Any  #: axes time, (z,) y, x, and last the channels if there are several; may be lazy
    grid: Image  #: the first frame, with the geometry of all
    clock: Clock | None = None  #: None if the file has no time axis
    placed: bool = False  #: whether the file says where in space the image lies
    channel_names: tuple[str, ...] = ()  #: one for each channel that was read, or none
    padding: Array | None = None  #: axes time, (z,) y, x; true where the file says that nothing was measured
    inverted: bool = False  #: whether viewers show higher values darker
    segments: dict[int, Segment] = field(default_factory=dict)  #: of a label image, by value
    files: tuple[Path, ...] = ()  #: all that was read; a Zarr image counts as its folder
    headers: dict[str, Any] = field(default_factory=dict)  #: by format, what only its writer can pass on
    notes: list[str] = field(default_factory=list)

    @property
    def is_series(self) -> bool:
        return self.clock is not None

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the labels: time, (z,) y, x."""
        return (len(self.frames), *self.grid.shape)

    def image(self, frame: int = 0) -> Image:
        return self.grid.holding(self.frames[frame])

    def with_spacing(self, spacing: Sequence[float]) -> "Recording":
        """With the user's spacing, in the array's axis order, in place of the file's."""
        return replace(self, grid=replace(self.grid, spacing=tuple(spacing), unit=self.grid.unit or "unit"), headers={})


def suffix(path: Path) -> str:
    """In lower case, with both parts of a double extension."""
    name = path.name.lower()
    return next(
        (end for end in (".nii.gz", ".seg.nrrd", ".ome.tif", ".ome.tiff", ".ome.zarr") if name.endswith(end)),
        path.suffix.lower(),
    )


def long_unit(unit: str | None) -> str | None:
    """As OME-Zarr spells it."""
    return {"um": "micrometer", "inch": "inch"}.get(unit or "") or next(
        (k for k, v in _SPELLINGS.items() if v == unit), None
    )


def unit_name(unit: Any) -> str | None:
    name = _SPELLINGS.get(str(unit).lower(), str(unit))
    return None if not unit or name.lower() in ("pixel", "pixels") else name


def in_unit(length: float, unit: str | None, wanted: str | None) -> float:
    if unit == wanted or unit is None or wanted is None:
        return length
    if unit not in _METRES or wanted not in _METRES:
        raise Unreadable(f"its axes have the units {unit} and {wanted}, which cannot be compared")
    return float(f"{length * _METRES[unit] / _METRES[wanted]:.12g}")


def pick(what: str, option: str, answer: str | None, names: Sequence[str]) -> int:
    """The number of the channel or series that the user named, or an error that asks which."""
    if answer is None and len(names) == 1:
        return 0
    lowered = [name.lower() for name in names]
    if answer is not None and answer.isdecimal() and int(answer) < len(names):
        return int(answer)
    if answer is not None and lowered.count(answer.lower()) == 1:
        return lowered.index(answer.lower())
    offers = ", ".join(f"{k} ({name})" if name else str(k) for k, name in enumerate(names))
    problem = f"it has {len(names)} {what}" if answer is None else f"{answer!r} is not among its {what}"
    raise Unreadable(f"{problem}; choose with {option}: {offers}")


def to_frames(array: Any, axes: str, choice: Choice, channels: Sequence[str] = ()) -> tuple[Any, bool]:
    """The array with axes T, (Z,) Y, X, and whether the file had a time axis.

    In ``axes``, C is channels, S the colours of a pixel, and any other letter an axis of unknown meaning.
    """
    if choice.axes:
        if len(choice.axes) != array.ndim:
            raise Unreadable(f"--axes {choice.axes} does not fit its shape {array.shape}")
        axes, channels = choice.axes, ()
    for k in reversed(range(len(axes))):
        if axes[k] not in "TZYX" and array.shape[k] == 1 and (axes[k] in "CS" or len(axes) > 3):
            array, axes = array[(slice(None),) * k + (0,)], axes[:k] + axes[k + 1 :]
    if "S" in axes:
        colours = np.moveaxis(array, axes.index("S"), 0)
        if all(np.array_equal(colours[0], other, equal_nan=array.dtype.kind == "f") for other in colours[1:]):
            array, axes = colours[0], axes.replace("S", "")
        elif "C" not in axes:
            axes, channels = axes.replace("S", "C"), COLOURS if len(colours) == 3 else ()
    if "C" in axes:
        k = axes.index("C")
        names = channels if len(channels) == array.shape[k] else [""] * array.shape[k]
        array, axes = (
            array[(slice(None),) * k + (pick("channels", "--channel", choice.channel, names),)],
            axes.replace("C", ""),
        )
    unknown = [letter for letter in axes if letter not in "TZYX"]
    if unknown in (["Q"], ["I"]) and "Z" not in axes:  # A plain stack of pages.
        axes = axes.replace(unknown[0], "Z")
    elif unknown or not {"Y", "X"} <= set(axes):
        raise Unreadable(f"it has shape {array.shape} and does not say what the axes are; name them, as in --axes TZYX")
    array = array.transpose([axes.index(letter) for letter in "TZYX" if letter in axes])
    return (array, True) if "T" in axes else (array[None], False)

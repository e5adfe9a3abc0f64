"""What an image file holds, and the ways in which reading one can fail."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._images import validation
from .._images.image import Image

if TYPE_CHECKING:
    from .._images.overlay import OverlayStyle

NEEDS_IMAGE = "; outlines are read beside their image, as with --init or read(..., like=)"
LABELS_NOTE = "labels by itk-sobolev-rc"  #: in the header of a format that has no word of its own for labels
COLOURS = ("red", "green", "blue")
_DOUBLE_SUFFIXES = (".nii.gz", ".seg.nrrd", ".ome.tif", ".ome.tiff", ".ome.zarr", ".companion.ome")


class Unreadable(ValueError):
    """Why a file cannot be used, in words that can follow its name."""


class Ambiguous(Unreadable):
    """The file holds several channels or images, and none of them has been chosen."""

    what: str  #: such as "channels" or "DICOM series"
    names: Sequence[str]
    usual: Sequence[int]  #: the numbers of those that "all" stands for


@dataclass(frozen=True)
class Choice:
    """The user's answers to what a file leaves open."""

    channel: str | None = None  #: a name or number, several separated by commas, or "all"
    series: str | None = None
    axes: str | None = None
    labels: bool = False  #: the values are labels, so a palette or colours only tell them apart
    in_blocks: bool = False  #: the image need not fit in memory, and is read lazily where its format allows
    all_channels: bool = False  #: without an answer to ``channel`` all are read, where that would be an error
    suv: bool = False  #: a PET's values are wanted as standardised uptake values


@dataclass(frozen=True)
class Clock:
    """The time axis of a series."""

    interval: float | None = None  #: between frames
    unit: str | None = None
    start: float = 0.0


class Code(NamedTuple):
    """A concept of a terminology such as SNOMED CT."""

    scheme: str
    value: str
    meaning: str


@dataclass(frozen=True)
class Terminology:
    """What a segment is and where it lies, as DICOM and 3D Slicer code it."""

    category: Code
    type: Code
    type_modifier: Code | None = None  #: such as "left"
    region: Code | None = None
    region_modifier: Code | None = None
    lists: tuple[str, str] | None = None  #: the names of Slicer's lists that the type and the region were chosen from


@dataclass(frozen=True)
class Segment:
    """What a label stands for."""

    name: str | None = None
    colour: tuple[float, float, float] | None = None  #: red, green and blue from 0 to 1
    terminology: Terminology | None = None
    role: str | None = None  #: in radiotherapy, such as "GTV" or "ORGAN"

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", one_line(self.name) or None)


@dataclass(eq=False)
class Recording:
    """One or more frames of a 2D or 3D image."""

    frames: Any  #: axes time, (z,) y, x, and last the channels if there are several; may be lazy
    grid: Image  #: the first frame, with the geometry of all
    clock: Clock | None = None  #: None if the file has no time axis
    placed: bool = False  #: whether the file says where in space the image lies
    oriented: bool = False  #: whether it also says which way the axes point
    channel_names: tuple[str, ...] = ()  #: one for each channel that was read, or none
    channel_titles: tuple[str, ...] = ()  #: for each its name if that tells it apart, or else its number in the file
    other_channels: dict[str, Any] = field(default_factory=dict)  #: by title, the frames of those not chosen
    series: str | None = None  #: its name or number, if it is one of all the images of its file
    suv: bool = False  #: whether the values are standardised uptake values
    padding: Array | None = None  #: axes time, (z,) y, x; true where the file says that nothing was measured
    inverted: bool = False  #: whether viewers show higher values darker
    is_labels: bool = False  #: whether the file itself says that it holds labels
    segments: dict[int, Segment] = field(default_factory=dict)  #: of a label image, by value
    files: tuple[Path, ...] = ()  #: all that was read; a Zarr image counts as its folder
    headers: dict[str, Any] = field(default_factory=dict)  #: by format, what only its writer can pass on
    notes: list[str] = field(default_factory=list)
    stated: "Recording | None" = None  #: as the file has it, if the user has given another spacing

    @property
    def is_series(self) -> bool:
        return self.clock is not None

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the labels: time, (z,) y, x."""
        return (len(self.frames), *self.grid.shape)

    def image(self, frame: int = 0) -> Image:
        return self.grid.holding(self.frames[frame])

    def frame(self, index: int) -> "Recording":
        """One frame of a series, as an image without time."""
        if not self.is_series:
            return self
        part, headers = slice(index, index + 1), {}
        if planes := self.headers.get("dicom"):  # The other headers describe all frames.
            depth = len(planes) // len(self.frames)
            headers = {"dicom": planes[index * depth : (index + 1) * depth]}
        return replace(
            self,
            frames=self.frames[part],
            grid=self.image(index),
            clock=None,
            padding=None if self.padding is None else self.padding[part],
            other_channels={title: frames[part] for title, frames in self.other_channels.items()},
            headers=headers,
        )

    def with_spacing(self, spacing: Sequence[float]) -> "Recording":
        """With the user's spacing, in the array's axis order. A single slice needs only the two values within it."""
        if np.ndim(spacing) == 1 and len(spacing) == len(self.grid.scene_axes):
            own = dict(zip(self.grid.scene_axes, spacing, strict=True))
            spacing = [own.get(axis, step) for axis, step in enumerate(self.grid.spacing)]
        spacing = tuple(validation.as_spacing(spacing, self.grid.ndim))
        grid = replace(self.grid, spacing=spacing, unit=self.grid.unit or "unit")
        source = {name: header for name, header in self.headers.items() if name == "dicom"}  # The others hold spacings.
        return replace(self, grid=grid, headers=source, stated=self.stated or self)

    def look(self, window: Any = None, segments: Mapping[int, Segment] | None = None) -> "OverlayStyle":
        from .._images.overlay import OverlayStyle

        colours = {label: segment.colour for label, segment in (segments or {}).items() if segment.colour}
        return OverlayStyle(window, self.inverted, tuple(self.channel_names) == COLOURS, colours)


def one_line(text: Any) -> str:
    """A name that every format can hold: without control characters, runs of spaces or undecodable bytes."""
    plain = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", "" if text is None else str(text))
    return " ".join(re.sub(r"[\ud800-\udfff]", "\N{REPLACEMENT CHARACTER}", plain).split())


def suffix(path: Path) -> str:
    """In lower case, with both parts of a double extension."""
    return next((end for end in _DOUBLE_SUFFIXES if path.name.lower().endswith(end)), path.suffix.lower())


@contextmanager
def decoding(subject: str = "it") -> Iterator[None]:
    """Around the decoding of what a format's library supports, where a failure can only mean damage."""
    try:
        yield
    except (Unreadable, MemoryError, ImportError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:  # Decoders raise all kinds.
        raise Unreadable(f"{subject} is truncated or damaged ({error})") from error


def find(answer: str, names: Sequence[str]) -> int | None:
    """The position that a number or a name stands for."""
    answer, lowered = answer.strip().lower(), [name.strip().lower() for name in names]
    if answer.isdecimal() and int(answer) < len(names):
        return int(answer)
    return lowered.index(answer) if answer and lowered.count(answer) == 1 else None


def pick(
    what: str, option: str, answer: str | None, names: Sequence[str], advice: str = "", usual: Sequence[int] = ()
) -> int:
    """The number of the channel or series that the user named, or an error that asks which."""
    if answer is None and len(names) == 1:
        return 0
    if answer is not None and (found := find(answer, names)) is not None:
        return found
    offers = ", ".join(f"{k} ({name})" if name else str(k) for k, name in enumerate(names))
    problem = f"it has {len(names)} {what}" if answer is None else f"{answer!r} is not among its {what}"
    error = Ambiguous(f"{problem}; choose with {option}: {offers}{advice}")
    error.what, error.names, error.usual = what, names, usual or range(len(names))
    raise error

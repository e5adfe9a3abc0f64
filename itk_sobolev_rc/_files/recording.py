"""What an image file holds, and the ways in which reading one can fail."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._base.arrays import Array
from .._images.image import Image

_DOUBLE_SUFFIXES = (".nii.gz", ".seg.nrrd", ".ome.tif", ".ome.tiff", ".ome.zarr", ".companion.ome")


class Unreadable(ValueError):
    """Why a file cannot be used, in words that can follow its name."""


class Ambiguous(Unreadable):
    """The file holds several channels or images, and none of them has been chosen."""

    what: str  #: such as "channels" or "DICOM series"
    names: Sequence[str]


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
    oriented: bool = False  #: whether it also says which way the axes point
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
        grid = replace(self.grid, spacing=tuple(spacing), unit=self.grid.unit or "unit")
        source = {name: header for name, header in self.headers.items() if name == "dicom"}  # The others hold spacings.
        return replace(self, grid=grid, headers=source)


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


def pick(what: str, option: str, answer: str | None, names: Sequence[str], advice: str = "") -> int:
    """The number of the channel or series that the user named, or an error that asks which."""
    if answer is None and len(names) == 1:
        return 0
    if answer is not None and (found := find(answer, names)) is not None:
        return found
    offers = ", ".join(f"{k} ({name})" if name else str(k) for k, name in enumerate(names))
    problem = f"it has {len(names)} {what}" if answer is None else f"{answer!r} is not among its {what}"
    error = Ambiguous(f"{problem}; choose with {option}: {offers}{advice}")
    error.what, error.names = what, names
    raise error

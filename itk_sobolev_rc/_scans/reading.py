"""The public ``read``."""

import errno
import numbers
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._base import checks
from .._files import label_files, reading
from .._files.arranging import checked_axes
from .._files.recording import Choice, Recording, suffix
from .._images import validation
from . import wording
from .scan import Scan, recording_of


def read(
    path: str | os.PathLike[str],
    *,
    channel: int | str | Sequence[int | str] | None = None,
    series: int | str | None = None,
    axes: str | None = None,
    spacing: Sequence[float] | None = None,
    suv: bool = False,
    like: Any = None,
    structures: str | Sequence[str] = (),
) -> Any:
    """Read an image file, a folder of DICOM files or a folder of numbered slices, as a :class:`Scan`.

    What the file leaves open is an error that lists the answers, and what is doubtful about it is a warning.

    Parameters
    ----------
    channel
        The channel to segment, by name or by number from 0, or a list of several. None: all. :func:`measure` also
        measures those that are not chosen.
    series
        Which image of a file or folder that holds several, by name or number. ``"all"`` returns a list of them all.
    axes
        What the stored axes are, slowest first, if the file does not say or is wrong: ``"TYX"``, ``"ZCYX"``.
    spacing
        The pixel size along (z,) y, x, in place of the file's.
    suv
        Convert a PET in DICOM to standardised uptake values, by body weight.
    like
        The file holds labels for this image, and is put on its pixels. It may then also be a painted picture, an
        RT structure set, ImageJ's ROIs, or 3D Slicer's points and curves.
    structures
        Of an RT structure set, the names of those to read. Without them all are read, and where they overlap a pixel
        goes to the smallest.
    """
    name = os.fspath(path)
    if not os.path.exists(name):
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)
    answers = (
        _answer("channel", channel),
        _answer("series", series),
        None if axes is None else checked_axes("axes", axes),
    )
    choice = Choice(*answers, labels=suffix(Path(name)) == ".seg.nrrd", all_channels=True, suv=checks.flag("suv", suv))
    if like is not None:
        if any(answer is not None for answer in (*answers, spacing)) or suv:
            raise ValueError("labels that are read like an image take its grid; leave out the other keywords")
        notes: list[str] = []
        with wording.explaining():
            labels = _labels(name, like, [structures] if isinstance(structures, str) else list(structures), notes)
        wording.warn(notes)
        return Scan(labels, name)
    if structures:
        raise ValueError("structures are read onto the pixels of an image; give that as like")

    with wording.explaining(f"{name}: "):
        if choice.series == reading.ALL:
            every = reading.every_series(Path(name)).items()
            found = [
                replace(_image(name, replace(choice, series=k), spacing), series=title or None) for k, title in every
            ]
        else:
            found = [_image(name, choice, spacing)]
    wording.warn(f"{name}: {note}" for recording in found for note in recording.notes)
    scans = [Scan(recording, name) for recording in found]
    return scans if choice.series == reading.ALL else scans[0]


def _answer(keyword: str, given: Any) -> str | None:
    """As the command would get it."""
    if given is None:
        return None
    parts = given if keyword == "channel" and isinstance(given, (list, tuple)) and given else [given]
    if not all(isinstance(part, (str, numbers.Integral)) and not isinstance(part, bool) for part in parts):
        raise TypeError(f"{keyword} must be a name or a number, not {given!r:.60}")
    return ",".join(map(str, parts))


def _image(name: str, choice: Choice, spacing: Sequence[float] | None) -> Recording:
    """Lazily, if it is too large to be segmented whole."""
    path = Path(name).absolute()
    try:
        return reading.read(path, choice, spacing)
    except MemoryError:
        return reading.read(path, replace(choice, in_blocks=True), spacing)


def _labels(name: str, like: Any, structures: list[str], notes: list[str]) -> Recording:
    image = like._recording if isinstance(like, Scan) else recording_of(validation.as_image("like", like))
    found = label_files.read_onto(name, image, notes, structures=structures)
    return replace(
        image if len(found.frames) > 1 else image.frame(0),
        frames=found.frames,
        grid=replace(image.grid, pixels=found.frames[0], source=None),
        segments=found.segments,
        channel_names=(),
        channel_titles=(),
        other_channels={},
        padding=None,
        inverted=False,
        suv=False,
    )

"""From a file's own axes to frames: time first, then space, then the channels that the user chose."""

import itertools
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.arrays import BYTES_PER_PIXEL, Array
from .._images.image import Image
from . import channels, label_images
from .recording import Choice, Clock, Recording, Unreadable
from .stored import Stored, spans_space, with_normal

LAZY_ABOVE = 2**27  # Bytes. A smaller file is read faster at once than block by block.
_ORDER = "TZYXCS"


def arrange(stored: Stored, choice: Choice) -> Recording:
    if stored.dtype.kind not in "biuf":
        raise Unreadable(f"its pixels are {stored.dtype.name}; real numbers are needed")
    if 0 in stored.shape:
        raise Unreadable(f"it holds no pixels: its shape is {stored.shape}")
    if choice.suv and not stored.suv:
        raise Unreadable("it is not a PET in DICOM, so it has no dose and weight for --suv")
    choice = replace(choice, channel=None) if stored.channel_spent else choice
    axes = _axes(stored, choice)
    sizes = dict(zip(axes, stored.shape, strict=True))
    names = list(stored.channels if axes.find("C") == stored.axes.find("C") else ())
    if len(names) != sizes.get("C", 1):
        names = [""] * sizes.get("C", 1)
    chosen = channels.chosen(names, sizes.get("S", 1), choice)
    steps, origin, clock = _geometry(stored, axes)
    flat = "Z" not in axes and not steps[2, :2].any() and not origin[2]

    array = _ordered(_pixels(stored, choice, math.prod(sizes.get(letter, 1) for letter in "ZYX")), axes)
    array = array[:, 0] if flat else array
    if choice.labels:
        found = channels.Channels(label_images.flattened(array, stored))
    else:
        found = channels.separated(array, names, chosen, stored, choice)
    frames = found.frames

    n = 2 if flat else 3
    spacing = np.linalg.norm(steps[:, :n], axis=0)
    direction = steps[:n, :n] / spacing + 0.0  # Adding 0 clears negative zeros.
    grid = Image.from_xyz(frames[0], spacing.tolist(), (origin[:n] + 0.0).tolist(), direction, unit=stored.unit)
    padding = stored.padding()
    if padding is not None:
        padding = _ordered(padding, axes).any(axis=(-2, -1)).reshape(len(frames), *grid.shape)
    return Recording(
        frames,
        grid,
        clock if "T" in axes else None,
        placed=stored.placed,
        oriented=stored.oriented,
        channel_names=found.names if any(found.names) else (),
        channel_titles=found.titles,
        other_channels=found.others,
        suv=stored.suv,
        padding=padding,
        inverted=stored.inverted,
        is_labels=stored.is_labels and frames.dtype.kind in "iu" and grid.channel_count == 1,
        segments=stored.segments,
        files=tuple(stored.files),
        headers=stored.headers if axes == stored.axes or not stored.oriented else {},
        notes=stored.notes,
    )


def checked_axes(name: str, value: Any) -> str:
    axes = str(value).upper()
    if not {"X", "Y"} <= set(axes) <= set(_ORDER) or len(set(axes)) < len(axes):
        raise ValueError(f"{name} must have Y and X and may have T, C and Z, each once, not {value!r}")
    return axes


def _axes(stored: Stored, choice: Choice) -> str:
    """A letter of ``_ORDER`` for each stored axis, or a dash for one of length 1 that means nothing."""
    if choice.axes:
        return _given_axes(stored, choice.axes)
    axes = "".join(
        "-" if size == 1 and letter not in _ORDER and len(stored.shape) > 3 else letter
        for letter, size in zip(stored.axes, stored.shape, strict=True)
    )
    if axes.count("Q") == 1 and "Z" not in axes:
        if choice.channel is not None and not {"C", "S"} & set(axes) and stored.shape[axes.index("Q")] > 1:
            examples = f"--axes {axes.replace('Q', 'C').replace('-', 'Z')}" + " or YXC" * (axes == "QYX")
            raise Unreadable(
                f"it has shape {stored.shape} and does not say which axis --channel is along; name them, as in "
                f"{examples}, or leave out --channel if it is a volume"
            )
        axes = axes.replace("Q", "Z")
    letters = axes.replace("-", "")
    if not {"Y", "X"} <= set(letters) <= set(_ORDER) or len(set(letters)) < len(letters):
        examples = " or ".join(_examples(letters.replace("S", "")))
        advice = f"name them, as in --axes {examples}" if examples else "save the part to segment as a file of its own"
        raise Unreadable(f"it has shape {stored.shape} and does not say what the axes are; {advice}")
    return axes


def _examples(letters: str) -> list[str]:
    """Ways to name the axes that keep those that the file names."""
    known = [letter for letter in letters if letter in _ORDER]
    if not {"Y", "X"} <= set(known) or len(set(known)) < len(known):
        return [example for example in ("YX", "ZYX", "TZYX", "TZCYX") if len(example) == len(letters)]
    pattern, free = re.sub(f"[^{_ORDER}]", "{}", letters), [letter for letter in "TZC" if letter not in known]
    return [pattern.format(*names) for names in itertools.combinations(free, len(letters) - len(known))]


def _given_axes(stored: Stored, given: str) -> str:
    """The user may leave out the colours of a pixel, and the axes of length 1."""
    for without_samples, without_singles in ((False, False), (True, False), (False, True), (True, True)):
        left_out = [
            "S" if without_samples and letter == "S" else "-" if without_singles and size == 1 else ""
            for letter, size in zip(stored.axes, stored.shape, strict=True)
        ]
        if left_out.count("") == len(given):
            letters = iter(given)
            return "".join(mark or next(letters) for mark in left_out)
    raise Unreadable(f"--axes {given} does not fit its shape {stored.shape}")


def _geometry(stored: Stored, axes: str) -> tuple[Array, Array, Clock]:
    """Where the user renames the axes of an oriented image, each takes its step along."""
    steps, clock = stored.steps, stored.clock
    was = {new: old for old, new in zip(stored.axes, axes, strict=True)}
    if stored.oriented and any(was.get(letter, letter) != letter for letter in "TZYX"):
        if was["X"] not in "XYZ" or was["Y"] not in "XYZ":
            raise Unreadable("--axes cannot make its time or its channels the X or Y of an image")
        plane = ["XYZ".index(was[letter]) for letter in "XY"]
        steps = steps[:, [*plane, 3 - sum(plane)]]
        if was.get("T", "T") in "XYZ":
            clock = Clock(float(np.linalg.norm(stored.steps[:, "XYZ".index(was["T"])])))
    if not spans_space(steps):
        steps = with_normal(steps) if "Z" not in axes or stored.shape[axes.index("Z")] == 1 else steps
    if not spans_space(steps) or not np.isfinite(stored.origin).all():
        raise Unreadable(f"its header gives no valid place in space: the steps along x, y and z are {steps.T.tolist()}")
    return steps, stored.origin, clock


def _pixels(stored: Stored, choice: Choice, count: int) -> Any:
    """Refuse from the header what could not be segmented. ``count`` is the pixels of one frame."""
    held, what = stored.nbytes if stored.load else 0, f"an image of shape {stored.shape}"
    if not choice.in_blocks:
        try:
            checks.memory(f"segmenting {what} whole", held + count * BYTES_PER_PIXEL)
        except MemoryError as error:
            if not stored.lazy:
                _check_loadable(what, held)
            raise MemoryError(f"{error}; segment it in blocks, with -o NAME.ome.zarr (and --chunks)") from None
    if stored.lazy and (stored.load is None or (choice.in_blocks and held > LAZY_ABOVE)):
        return stored.lazy()
    assert stored.load
    _check_loadable(what, held)
    array = stored.load()
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _check_loadable(what: str, size: int) -> None:
    try:
        checks.memory(f"reading {what}", 2 * size)  # Most decoders hold a copy.
    except MemoryError as error:
        raise MemoryError(f"{error}; convert it to OME-Zarr or a tiled TIFF, which can be read in blocks") from None


def _ordered(array: Any, axes: str) -> Any:
    """A view with all the axes of ``_ORDER``."""
    array, axes = array[tuple(0 if letter == "-" else slice(None) for letter in axes)], axes.replace("-", "")
    array = array.transpose([axes.index(letter) for letter in _ORDER if letter in axes])
    return array[tuple(slice(None) if letter in axes else None for letter in _ORDER)]

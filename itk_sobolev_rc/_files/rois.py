"""Read ImageJ's ROIs: a ``.roi`` file, or the ROI Manager's ``.zip``. They count pixels as the image is stored."""

import re
import zipfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from roifile import ROI_COLOR_NONE, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from .._base.arrays import Array
from . import label_images, polygons
from .recording import COLOURS, Recording, Segment, Unreadable, decoding

_LARGEST_SET = 2**28  # Bytes, unpacked.
_FURTHEST = 2**17  # Pixels. ImageJ counts them in 16 bits.
LABEL = "label"  # The property in which ours keep their value.
_LINES = (ROI_TYPE.LINE, ROI_TYPE.POLYLINE, ROI_TYPE.FREELINE, ROI_TYPE.ANGLE)
MOVE, LINE, QUADRATIC, CUBIC, CLOSE = range(5)  # The steps of a composite ROI's path.
_SLICE_IN_NAME = re.compile(r"(\d{4,5})-\d{4,5}-\d{4,5}(-\d+)?")  # The Manager's own: slice, y and x.
_CURVE = np.linspace(0, 1, 65)[1:, None]


class _NamedRoi(NamedTuple):
    name: str
    roi: ImagejRoi


def read(path: Path, image: Recording, notes: list[str]) -> tuple[Array, dict[int, Segment]]:
    """Labels with a first axis of time. Areas are filled, and lines and points mark their pixels."""
    found = [one for one in _unpacked(path) if one.roi.subtype not in (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE)]
    if not found:
        raise Unreadable("it holds no ImageJ ROI")
    shape = (len(image.frames), image.grid.shape[0] if image.grid.ndim == 3 else 1, *image.grid.shape[-2:])
    channel_count = channel_count_of(image)
    pixels, segments, missed = dict[int, list[Array]](), dict[int, Segment](), []
    for label, (name, roi) in zip(_labels(found), found, strict=True):
        with decoding(name):
            inside, positions, is_cut = _pixels(roi, shape[-2:])
        missed += [name] * (is_cut or not len(inside))
        for position in np.unique(positions).tolist():
            flat = np.ravel_multi_index(inside[positions == position].T, shape[-2:])
            planes = _planes(_NamedRoi(name, roi), position, shape[:2], channel_count, notes)
            pixels.setdefault(label, []).append((planes[:, None] * shape[-2] * shape[-1] + flat).ravel())
        red, green, blue = (part / 255 for part in roi.stroke_color[1:])
        segments.setdefault(label, Segment(name, None if roi.stroke_color == ROI_COLOR_NONE else (red, green, blue)))
    if not pixels:
        raise Unreadable("its ROIs hold no pixel of the image")
    if missed:
        notes.append(f"the image's pixels do not hold all of {len(missed)} of its ROIs, such as {missed[0]}")
    joined = {label: np.unique(np.concatenate(parts)) for label, parts in pixels.items()}
    return label_images.painted(shape, joined, notes).reshape(image.shape), segments


def channel_count_of(image: Recording) -> int:
    """Each has a page in ImageJ's stack, but a true colour has one for all three."""
    titles = {*image.channel_titles, *image.other_channels}
    return 1 if titles == set(COLOURS) else image.grid.channel_count + len(image.other_channels)


def _unpacked(path: Path) -> list[_NamedRoi]:
    with decoding():
        if path.suffix.lower() == ".roi":
            _check_size(path.stat().st_size)
            return [_named(path.name, path.read_bytes())]
        with zipfile.ZipFile(path) as archive:
            members = [one for one in archive.infolist() if re.search(r"(^|/)[^./][^/]*\.roi$", one.filename, re.I)]
            _check_size(sum(member.file_size for member in members))
            found = []
            for member in members:
                with archive.open(member) as file:  # No further than its stated size, which may be forged.
                    found.append(_named(member.filename, file.read(member.file_size)))
            return found


def _check_size(size: int) -> None:
    if size > _LARGEST_SET:
        raise Unreadable(f"it holds more than {_LARGEST_SET // 2**20} MB, far too much for ROIs")


def _named(file: str, data: bytes) -> _NamedRoi:
    roi = ImagejRoi.frombytes(data)
    return _NamedRoi(roi.name or Path(file).stem, roi)


def _labels(found: list[_NamedRoi]) -> list[int]:
    """Those that were written with them. Or else from 1, with one for a name that comes once in each of its planes."""
    stated = [roi.properties.get(LABEL) for _, roi in found]
    kept = [label if type(label) is int and 0 < label < 2**64 else 0 for label in stated]
    places = Counter((name, roi.position, roi.z_position, roi.t_position) for name, roi in found)
    repeated = {place[0] for place, count in places.items() if count > 1}
    first, numbers = max(kept) + 1, dict[int | str, int]()
    return [
        label or numbers.setdefault(k if name in repeated else name, first + len(numbers))
        for k, (label, (name, _)) in enumerate(zip(kept, found, strict=True))
    ]


def _planes(found: _NamedRoi, position: int, counts: tuple[int, ...], channel_count: int, notes: list[str]) -> Array:
    """The flat indices along time and depth. ImageJ counts from 1, and shows an ROI on all planes where it has 0."""
    (name, roi), (frames, depth) = found, counts
    frame, level = roi.t_position, roi.z_position
    if not (position or frame or level) and (in_name := _SLICE_IN_NAME.fullmatch(name)):
        position = int(in_name[1])
    if frames * depth == 1:
        frame = level = 1 if max(frame, level) <= 1 and position <= channel_count else 2
    elif position and not (frame or level):
        frame, level = (k + 1 for k in divmod((position - 1) // channel_count, depth))
    elif frames == 1 and frame > 1 and level <= 1:  # ImageJ was told that the pages are time.
        frame, level = 1, frame
    elif depth == 1 and level > 1 and frame <= 1:
        frame, level = level, 1
    if not (0 <= frame <= frames and 0 <= level <= depth):
        raise Unreadable(f"its ROI {name} lies on a slice or frame that the image does not have")
    if depth > 1 and not level:
        notes.append("some of its ROIs name no slice, and so are on all")
    planes = np.arange(frames * depth).reshape(counts)
    return planes[frame - 1 if frame else slice(None), level - 1 if level else slice(None)].ravel()


def _pixels(roi: ImagejRoi, shape: tuple[int, ...]) -> tuple[Array, Array, bool]:
    """Rows and columns within the image, the position in the stack of each, and whether there are more beyond."""
    outlines = [np.asarray(points, float)[:, ::-1] for points in _outlines(roi)]
    if not all((np.abs(outline) < _FURTHEST).all() for outline in outlines):
        raise ValueError("its coordinates are out of range")
    if roi.roitype not in (*_LINES, ROI_TYPE.POINT):
        outlines = [outline - 0.5 for outline in outlines]  # Areas count from the pixels' corners.
        inside = polygons.filled(outlines, shape)
        return inside, np.full(len(inside), roi.position), polygons.reaches_beyond(outlines, shape)
    marked = polygons.nearest(outlines[0]) if roi.roitype == ROI_TYPE.POINT else polygons.line(outlines[0])
    positions = np.full(len(marked), roi.position)
    if roi.roitype == ROI_TYPE.POINT and roi.counter_positions is not None:
        positions = np.where(roi.counter_positions > 0, roi.counter_positions, positions)
    within = ((marked >= 0) & (marked < shape)).all(axis=1)
    return marked[within], positions[within], not within.all()


def _outlines(roi: ImagejRoi) -> list[Array]:
    """Rows of x and y. roifile's own are meant for display, and lack curves and fractional rectangles."""
    if roi.multi_coordinates is not None:
        return _followed(roi.multi_coordinates.astype(float))
    if roi.roitype not in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        return [np.asarray(roi.coordinates())]
    corner, size = np.array([roi.left, roi.top]), np.array([roi.right - roi.left, roi.bottom - roi.top])
    if roi.subpixelrect:
        corner, size = np.array([roi.xd, roi.yd]), np.array([roi.widthd, roi.heightd])
    radii = (size if roi.roitype == ROI_TYPE.OVAL else np.minimum(size, roi.rounded_rect_arc_size)) / 2
    arcs = []
    for quarter, side in enumerate(([1, 1], [0, 1], [0, 0], [1, 0])):
        angles = np.linspace(quarter, quarter + 1, 91) * np.pi / 2
        arcs.append(
            corner + radii + side * (size - 2 * radii) + radii * np.column_stack([np.cos(angles), np.sin(angles)])
        )
    return [np.concatenate(arcs)]


def _followed(path: Array) -> list[Array]:
    outlines: list[list[Array]] = []
    at = 0
    while at < len(path):
        step = int(path[at])
        count = {MOVE: 1, LINE: 1, QUADRATIC: 2, CUBIC: 3, CLOSE: 0}[step]
        points, at = path[at + 1 : at + 1 + 2 * count].reshape(count, 2), at + 1 + 2 * count
        if step == MOVE:
            outlines.append([points])
        elif step == LINE:
            outlines[-1].append(points)
        elif step != CLOSE:
            controls = [outlines[-1][-1][-1], *points]
            while len(controls) > 1:  # De Casteljau's construction.
                controls = [a + _CURVE * (b - a) for a, b in zip(controls, controls[1:], strict=False)]
            outlines[-1].append(controls[0])
    return [np.concatenate(parts) for parts in outlines]

"""Find the series among the files of an export, and describe the one that is meant."""

from pathlib import Path

import numpy as np
from pydicom.dataset import Dataset

from ..._base.arrays import Array
from ..._base.words import counted
from ..recording import NEEDS_IMAGE, Choice, Unreadable, find, pick
from ..stored import Stored
from . import mosaic, segments, suv, values
from .frames import STRUCTURE_SET, DicomFrame, header_of, kind_of, leniently
from .stacking import Stack, stack

_SAME_ORIENTATION, _SAME_PIXEL_SIZE = 2e-3, 1e-3
_BESIDE_A_SCAN = ("Secondary Capture Image", "Segmentation", "Label Map Segmentation", "RT Dose")


def describe(files: list[Path], choice: Choice) -> Stored:
    with leniently():
        headers = {path: header_of(path) for path in files}
        images = {path: header for path, header in headers.items() if _is_image(header)}
        cut = [path for path, header in headers.items() if "Image" in kind_of(header) and path not in images]
        groups = _grouped(images)
        frames, channel_spent = _chosen(groups, choice) if groups else ([], False)
        for path in cut:
            if not frames or headers[path].get("SeriesInstanceUID") in (None, frames[0].get("SeriesInstanceUID")):
                raise Unreadable(f"{path.name} is truncated or damaged: it ends before its pixels")
        if not frames:
            kinds = sorted(set(map(kind_of, headers.values())))
            raise Unreadable(f"it holds no image, only {', '.join(kinds)}" + NEEDS_IMAGE * (STRUCTURE_SET in kinds))
        if mosaic.is_mosaic(frames[0].header):
            for frame in frames:
                mosaic.as_frames(frame.header)
            frames = [tile for frame in frames for tile in DicomFrame.all_in(frame.path, frame.header)]
        if kind_of(frames[0].header).endswith("Segmentation"):
            stored = segments.describe(frames)
        else:
            stored = _stored(stack(frames, choice), choice.suv)
    stored.files, stored.channel_spent = list(dict.fromkeys(frame.path for frame in frames)), channel_spent
    return stored


def _is_image(header: Dataset) -> bool:
    return all(header.get(keyword) for keyword in ("Rows", "Columns", "BitsAllocated"))


def _grouped(images: dict[Path, Dataset]) -> list[list[DicomFrame]]:
    """Frames that can form one volume. A series may hold several such groups, as with a localizer in it."""
    found: dict[tuple[str, ...], list[list[DicomFrame]]] = {}
    seen = set()
    for path, header in images.items():
        for frame in DicomFrame.all_in(path, header):
            identity = (header.get("SOPInstanceUID") or path, frame.get("SeriesInstanceUID"), str(frame.position))
            if (identity, str(frame.rank)) in seen:  # An export may hold a file twice.
                continue
            seen.add((identity, str(frame.rank)))
            is_whole = not frame.is_alone and (frame.position is None or frame.is_cine)  # Such as a clip.
            traits = [header.get(keyword) for keyword in ("SeriesInstanceUID", "Rows", "Columns", "SamplesPerPixel")]
            traits += [path if is_whole else "", _is_localizer(frame), frame.position is None]
            alike = found.setdefault(tuple(map(str, traits)), [])
            group = next((group for group in alike if _parallel(group[0], frame)), None)
            if group is None:
                alike.append([frame])
            else:
                group.append(frame)
    return [group for key in sorted(found) for group in found[key]]


def _is_localizer(frame: DicomFrame) -> bool:
    return "LOCALIZER" in frame.image_type


def _parallel(a: DicomFrame, b: DicomFrame) -> bool:
    if a.orientation is None or b.orientation is None:
        turned = a.orientation is not b.orientation
    else:
        turned = np.abs(a.orientation - b.orientation).max() > _SAME_ORIENTATION
    return not turned and np.allclose(a.pixel_size[:2], b.pixel_size[:2], _SAME_PIXEL_SIZE, 0)


def _chosen(groups: list[list[DicomFrame]], choice: Choice) -> tuple[list[DicomFrame], bool]:
    """Also whether it was --channel that chose, which stands for --series in a folder of several."""
    uids = [str(group[0].get("SeriesInstanceUID")) for group in groups]
    names = [str(group[0].get("SeriesDescription") or uid) for group, uid in zip(groups, uids, strict=True)]
    longest = {uid: max(len(group) for group, own in zip(groups, uids, strict=True) if own == uid) for uid in uids}
    scans = [
        k
        for k, group in enumerate(groups)
        if not _is_localizer(group[0]) and not (len(group) == 1 and longest[uids[k]] > 2)  # An unmarked localizer.
    ]
    scans = [k for k in scans if kind_of(groups[k][0].header) not in _BESIDE_A_SCAN] or scans
    answer, spent = choice.series, False
    if answer is None and choice.channel is not None and len(groups) > 1:
        spent = len(scans) != 1 or choice.channel in uids or find(choice.channel, names) is not None
        answer = choice.channel if spent else None
    if answer is None and len(scans) == 1:
        return groups[scans[0]], False
    own = [k for k in range(len(groups)) if answer in (uids[k], names[k])]
    if len(own := [k for k in own if k in scans] or own) == 1:
        return groups[own[0]], spent
    sizes = [counted(len(group), "frame") for group in groups]
    names = [f"{name}, {size}" if names.count(name) > 1 else name for name, size in zip(names, sizes, strict=True)]
    return groups[
        pick("DICOM series", "--channel" if choice.series is None else "--series", answer, names, usual=scans)
    ], spent


def _stored(found: Stack, in_suv: bool) -> Stored:
    frames = [frame for volume in found.frames for frame in volume]
    first, dtype = frames[0], values.value_type(frames)
    factors = suv.factors(frames, found.notes) if in_suv else None
    dtype = np.promote_types(dtype, np.float32) if in_suv else dtype
    header, counts = first.header, {"T": len(found.frames), "Z": len(found.frames[0])}
    samples = 3 if values.has_palette(header) else int(header.get("SamplesPerPixel", 1))
    plane = (int(header.Rows), int(header.Columns)) + (samples,) * (samples > 1)
    shape, masks = (*(counts[letter] for letter in found.axes), *plane), list[Array]()

    def load() -> Array:
        array = np.empty((len(frames), *plane), dtype)
        in_files: dict[Path, list[int]] = {}
        for k, frame in enumerate(frames):
            in_files.setdefault(frame.path, []).append(k)
        for path, places in in_files.items():
            whole, own = list(values.planes(path)), frames[places[0]].header
            whole = list(mosaic.tiles_of(whole[0], own)) if mosaic.is_mosaic(own) else whole
            for k in places:
                with leniently():
                    array[k] = values.values(frames[k], whole[frames[k].index])
                    if factors:
                        array[k] *= factors[k]
                    padded = values.padding(frames[k], whole[frames[k].index])
                if padded is not None and padded.any():
                    masks[:] = masks or [np.zeros(array.shape, bool)]
                    masks[0][k] = padded
        return array.reshape(shape)

    stored = Stored(shape, found.axes + "YX" + "S" * (samples > 1), dtype, load, colour=True, notes=found.notes)
    stored.padding = lambda: masks[0].reshape(shape) if masks else None
    stored.steps, stored.origin, stored.unit, stored.clock = found.steps, found.origin, first.pixel_size[2], found.clock
    stored.placed = stored.oriented = first.position is not None
    stored.inverted = header.get("PhotometricInterpretation") == "MONOCHROME1"
    stored.suv = in_suv
    stored.headers["dicom"] = frames
    return stored

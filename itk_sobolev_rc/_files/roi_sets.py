"""Write labels as a set for ImageJ's ROI Manager."""

import re
import zipfile
from pathlib import Path

import numpy as np
from roifile import ROI_TYPE, ImagejRoi

from .._base.arrays import Array
from .._images.regions import regions
from . import label_images, polygons
from .recording import Recording, Segment
from .rois import CLOSE, LABEL, LINE, MOVE, channel_count_of


def write(path: Path, labels: Array, like: Recording) -> None:
    """An ROI for each object in each plane, along the edges of its pixels."""
    labels = labels.reshape(len(labels), -1, *labels.shape[-2:])
    is_hyperstack = sum(size > 1 for size in (*labels.shape[:2], channel_count_of(like))) > 1
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for frame, volume in enumerate(labels, 1):
            for region in regions(volume):
                segment = label_images.described([region.label], like.segments)[region.label]
                for (level,), outlines in polygons.of_planes(region):
                    roi = _area([polygons.corners(outline)[:, ::-1] + 0.5 for outline in outlines])
                    roi.name, roi.props = str(segment.name), f"{LABEL}: {region.label}\n"
                    roi.stroke_color = bytes([255, *(round(255 * part) for part in segment.colour or ())])
                    if is_hyperstack:
                        roi.t_position, roi.z_position = frame, level + 1
                    elif max(labels.shape[:2]) > 1:
                        roi.position = max(frame, level + 1)
                    archive.writestr(_member(region.label, segment, frame, level + 1, labels.shape), roi.tobytes())


def _member(label: int, segment: Segment, frame: int, level: int, shape: tuple[int, ...]) -> str:
    """The ROI Manager lists it under this name."""
    name = re.sub(r"[^\w -]", "_", str(segment.name))
    parts = [name if name == f"Label {label}" else f"{label} {name}"]
    return " ".join(parts + [f"t{frame}"] * (shape[0] > 1) + [f"z{level}"] * (shape[1] > 1)) + ".roi"


def _area(outlines: list[Array]) -> ImagejRoi:
    """From rows of x and y. One with holes or several parts is composite."""
    points = np.concatenate(outlines).astype(np.int32)
    (left, top), (right, bottom) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    roi = ImagejRoi(left=left, top=top, right=right, bottom=bottom)
    if len(outlines) == 1:
        roi.roitype, roi.n_coordinates, roi.integer_coordinates = ROI_TYPE.TRACED, len(points), points - [left, top]
        return roi
    paths = [[MOVE, *np.insert(outline, 0, LINE, axis=1).ravel()[1:], CLOSE] for outline in outlines]
    roi.roitype, roi.multi_coordinates = ROI_TYPE.RECT, np.concatenate(paths).astype(np.float32)
    roi.shape_roi_size = len(roi.multi_coordinates)
    return roi

"""Read an RT Structure Set as labels on the pixels of an image."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydicom.dataset import Dataset

from ..._base.arrays import Array
from ..._images.image import Image
from .. import label_images, polygons, units
from ..recording import Recording, Segment, Unreadable, decoding, pick
from . import items
from .frames import STRUCTURE_SET, header_of, kind_of, leniently, numbers

_CLOSED = ("CLOSED_PLANAR", "CLOSEDPLANAR_XOR")
_CONTOUR_DATA = 0x30060050
_ON_A_SLICE = 0.2  # Of the slices' spacing: how far rounding may take a contour off its slice.
_TIE = 0.02  # Of that spacing. It gives a slice halfway between two contours to the lower, whatever the rounding.


class _ContouredRoi(NamedTuple):
    number: int
    segment: Segment
    space: str | None  #: the UID of its frame of reference
    contours: list[Array]  #: the closed ones, as rows of x, y, z
    slices: set[str]  #: the UIDs of the images that they were drawn on


def is_structure_set(path: Path) -> bool:
    with leniently():
        return kind_of(header_of(path)) == STRUCTURE_SET


def read(
    path: Path, image: Recording, notes: list[str], wanted: Sequence[str] = ()
) -> tuple[Array, dict[int, Segment]]:
    """A label for each structure, or for each that is wanted. It is the structure's number if it has a usable one."""
    with leniently(), decoding():
        everything = _structures(header_of(path))
    grid = _in_millimetres(image)
    structures = _chosen(everything, wanted, notes)
    frames = image.headers.get("dicom", [])
    if frames and (space := frames[0].get("FrameOfReferenceUID")):
        if all(structure.space not in (None, space) for structure in structures):
            raise Unreadable("it belongs to another frame of reference than the image, and so to another scan")
        notes += [f"{one.segment.name} belongs to another scan" for one in structures if one.space not in (None, space)]
        structures = [structure for structure in structures if structure.space in (None, space)]

    drawn_on = set().union(*(structure.slices for structure in structures))
    from_other_scan = bool(frames and drawn_on and drawn_on.isdisjoint(frame.get("SOPInstanceUID") for frame in frames))
    slicing = _Slicing([contour for one in everything for contour in one.contours], grid, from_other_scan)
    if slicing.reach:
        notes.append("its contours were drawn on other slices than the image's; each slice takes the nearest")
    pixels = {structure.number: slicing.pixels(structure.contours) for structure in structures}
    if not any(map(len, pixels.values())):
        raise Unreadable("its contours hold no pixel of the image")
    if cut := [one for one in structures if slicing.reaches_beyond(one.contours) or not len(pixels[one.number])]:
        notes.append(f"the image's pixels do not hold all of {', '.join(str(one.segment.name) for one in cut)}")
    labels = label_images.painted(grid.shape, pixels, notes).reshape(image.grid.shape)
    return labels, {structure.number: structure.segment for structure in structures}


def _in_millimetres(image: Recording) -> Image:
    """As a volume. A plane lies at z = 0."""
    if not image.oriented:
        raise Unreadable("its contours are in the patient's space, but the image does not say where it lies")
    grid = units.in_unit((image.stated or image).grid, "mm")
    if grid.ndim == 3:
        return grid
    direction = np.array([[0, *grid.direction[0]], [0, *grid.direction[1]], [1, 0, 0]])
    return Image(np.broadcast_to(0, (1, *grid.shape)), (1.0, *grid.spacing), (*grid.origin, 0.0), direction)


def _structures(header: Dataset) -> list[_ContouredRoi]:
    drawn, observed = (
        {int(item.ReferencedROINumber): item for item in header.get(keyword) or ()}
        for keyword in ("ROIContourSequence", "RTROIObservationsSequence")
    )
    found = []
    for item in header.get("StructureSetROISequence") or ():
        number = int(item.ROINumber)
        drawing, observation = drawn.get(number, Dataset()), observed.get(number, Dataset())
        colour = (numbers(drawing.get("ROIDisplayColor")) / 255).clip(0, 1).tolist()
        segment = Segment(
            items.words_of(item.get("ROIName")) or f"ROI {number}",
            (colour[0], colour[1], colour[2]) if len(colour) == 3 else None,
            items.terminology_in(observation, "RTROIIdentificationCodeSequence"),
            observation.get("RTROIInterpretedType") or None,
        )
        closed = [one for one in drawing.get("ContourSequence") or () if one.get("ContourGeometricType") in _CLOSED]
        slices = {
            image.get("ReferencedSOPInstanceUID") for one in closed for image in one.get("ContourImageSequence", ())
        }
        space = item.get("ReferencedFrameOfReferenceUID") or None
        found.append(_ContouredRoi(number, segment, space, list(map(_points, closed)), slices))
    if any(structure.number < 1 for structure in found):
        return [structure._replace(number=number) for number, structure in enumerate(found, 1)]
    return found


def _points(contour: Dataset) -> Array:
    """From the file's text, since pydicom would make an object of each number."""
    value = contour.get_item(_CONTOUR_DATA).value
    points = np.array(value.strip(b"\0 ").split(b"\\") if isinstance(value, bytes) else value, float).reshape(-1, 3)
    if len(points) < int(contour.get("NumberOfContourPoints") or 0) or not np.isfinite(points).all():
        raise ValueError("a contour lacks some of its points")
    return points


def _chosen(structures: list[_ContouredRoi], wanted: Sequence[str], notes: list[str]) -> list[_ContouredRoi]:
    if wanted:
        names = [str(structure.segment.name) for structure in structures]
        structures = [structures[k] for k in sorted({pick("structures", "structures=", one, names) for one in wanted})]
    if open_ones := [str(structure.segment.name) for structure in structures if not structure.contours]:
        notes.append(f"structures without a closed contour are left out: {', '.join(open_ones)}")
    if len(open_ones) == len(structures):
        raise Unreadable("it has no closed contour" + f" of {', '.join(wanted)}" * bool(wanted))
    return [structure for structure in structures if structure.contours]


class _Slicing:
    """Which of the image's slices each contour fills. They may lie across any of the array's axes."""

    def __init__(self, contours: list[Array], grid: Image, from_other_scan: bool) -> None:
        self._grid = grid
        indices = list(map(grid.indices_of, contours))
        spreads = np.max([np.ptp(contour, axis=0) for contour in indices], axis=0)
        self._axis = 0 if spreads[0] <= 2 * _ON_A_SLICE else int(spreads.argmin())
        if spreads[self._axis] > 2 * _ON_A_SLICE:
            raise Unreadable(
                "its contours are oblique to the image's slices; read it with the scan that it was drawn on"
            )
        self._plane = [axis for axis in range(3) if axis != self._axis]
        depths = np.unique([self._depth(contour) for contour in indices])
        gaps = np.diff(depths)[np.diff(depths) > _ON_A_SLICE / 4]
        step = float(gaps.min()) if len(gaps) else 1.0
        on_slices = np.abs(depths - depths.round()).max() <= _ON_A_SLICE and step > 0.5
        #: How far a contour stands for its structure, in slices; 0 if each is on a slice of its own.
        self.reach = 0.0 if on_slices and not (from_other_scan and step > 1.5) else step / 2

    def _depth(self, indices: Array) -> float:
        return round(float(indices[:, self._axis].mean()), 2)

    def pixels(self, contours: list[Array]) -> Array:
        """Flat indices."""
        planes: dict[float, list[Array]] = {}
        for indices in map(self._grid.indices_of, contours):
            depth = self._depth(indices)
            planes.setdefault(depth if self.reach else round(depth), []).append(indices[:, self._plane])
        depths = np.array(sorted(planes))
        found: list[Any] = [np.empty(0, np.intp)]
        for index in range(self._grid.shape[self._axis]):
            offsets = depths - index + _TIE
            nearest = depths[np.abs(offsets).argmin()]
            if nearest == index or np.abs(offsets).min() < self.reach + _TIE / 2:
                inside = polygons.filled(planes[nearest], tuple(self._grid.shape[axis] for axis in self._plane))
                found.append(np.ravel_multi_index(np.insert(inside, self._axis, index, axis=1).T, self._grid.shape))
        return np.concatenate(found)

    def reaches_beyond(self, contours: list[Array]) -> bool:
        return polygons.reaches_beyond(
            [self._grid.indices_of(contour).round(3) for contour in contours], self._grid.shape
        )

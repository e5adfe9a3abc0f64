"""DICOM files and folders."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from . import medical
from .recording import Choice, Clock, Recording, Unreadable, pick

_CINE_TAGS = ("0018|1063", "0018|1065", "0018|0040")  # Frame time, frame time vector, cine rate.
_PIXEL_DATA = b"\xe0\x7f\x10\x00"
_END_OF_FRAGMENTS = b"\xfe\xff\xdd\xe0"


def is_dicom(path: Path) -> bool:
    with open(path, "rb") as file:
        return path.suffix.lower() == ".dcm" or file.read(132)[128:] == b"DICM"


def _tag(reader: sitk.ImageFileReader, key: str) -> str:
    return str(reader.GetMetaData(key)).strip() if reader.HasMetaDataKey(key) else ""


def _check_whole(path: Path) -> None:
    """GDCM reads a file that ends within its pixels without complaint."""
    data = path.read_bytes()
    start = data.find(_PIXEL_DATA)
    while start >= 0:  # The tag also marks icons, and can occur by chance.
        start += 8 if data[start + 4 : start + 6] in (b"OB", b"OW") else 4
        length = int.from_bytes(data[start : start + 4], "little")
        end = data.find(_END_OF_FRAGMENTS, start) if length == 2**32 - 1 else start + 4 + length
        if 0 <= end <= len(data) and (length == 2**32 - 1 or end > len(data) / 4):
            return
        start = data.find(_PIXEL_DATA, start)
        if start < 0:
            raise Unreadable(f"{path.name} is truncated")


def read_file(path: Path, choice: Choice) -> Recording:
    _check_whole(path)
    with medical.quietly():
        reader = medical.open_file(path, "GDCMImageIO")
        medical.check_memory(reader)
        image = reader.Execute()
    cine = image.GetDepth() > 1 and any(_tag(reader, key) for key in _CINE_TAGS)
    return medical.from_image(image, sitk.GetArrayFromImage(image), choice, "TYX" if cine else "")


def read_folder(folder: Path, choice: Choice) -> Recording:
    with medical.quietly():
        found = {
            uid: sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder), uid)
            for uid in sitk.ImageSeriesReader.GetGDCMSeriesIDs(str(folder))
        }
        listed = {Path(name).name for names in found.values() for name in names}
        for path in sorted(folder.iterdir()):
            hidden = path.name.startswith(".") or path.name.upper() == "DICOMDIR"
            if path.name not in listed and not hidden and path.is_file() and is_dicom(path):
                raise Unreadable(f"{path.name} in it is truncated, damaged or no image; move it out of the folder")
        if not found:
            raise Unreadable("it is a folder with no DICOM series; to segment several files, name them all")
        firsts = [medical.open_file(Path(names[0]), "GDCMImageIO") for names in found.values()]
        names = [_tag(reader, "0008|103e") or uid for reader, uid in zip(firsts, found, strict=True)]
        answer = choice.series or (choice.channel if len(found) > 1 else None)
        index = list(found).index(answer) if answer in found else pick("DICOM series", "--channel", answer, names)
        files = [Path(name) for name in list(found.values())[index]]
        if len(files) == 1:
            return read_file(files[0], choice)
        medical.check_memory(firsts[index], len(files))
        stacks, notes = _stacks(files)
        images = [sitk.ReadImage([str(path) for path in stack], _pixel_type(firsts[index])) for stack in stacks]
    recordings = [medical.from_image(image, sitk.GetArrayFromImage(image), choice) for image in images]
    frames = np.concatenate([recording.frames for recording in recordings]) if len(stacks) > 1 else recordings[0].frames
    return replace(recordings[0], frames=frames, clock=Clock() if len(stacks) > 1 else None, notes=notes)


def _pixel_type(first: sitk.ImageFileReader) -> int:
    """Slices may each have their own rescaling, which the first one's integer type might not hold."""
    return int(
        sitk.sitkFloat32 if _tag(first, "0028|1053") and first.GetNumberOfComponents() == 1 else sitk.sitkUnknown
    )


def _stacks(files: list[Path]) -> tuple[list[list[Path]], list[str]]:
    """The files in order of depth, for each time at which the positions were imaged; and warnings."""
    by_depth: dict[float, list[tuple[float, Path]]] = {}
    origins = []
    for path in files:
        _check_whole(path)
        reader = medical.open_file(path, "GDCMImageIO")
        if reader.GetSize()[2] > 1:
            raise Unreadable("its files each hold many frames; name them one by one")
        origins.append(np.array(reader.GetOrigin()) @ np.reshape(reader.GetDirection(), (3, 3)))
        order = float(_tag(reader, "0020|0100") or _tag(reader, "0020|0013") or 0)  # Temporal position, instance.
        by_depth.setdefault(round(origins[-1][2], 3), []).append((order, path))
    if len(by_depth) == 1 and not _tag(reader, "0020|0032"):
        raise Unreadable("its slices have no positions, so they could be depth or time; convert them to a TIFF stack")
    depths = sorted(by_depth)
    gaps = np.diff(depths)
    if len({len(slices) for slices in by_depth.values()}) > 1 or (len(gaps) and np.ptp(gaps) > 0.05 * gaps.mean()):
        raise Unreadable("its slices are unevenly spaced; one may be missing or doubled")
    sideways = math.hypot(*np.ptp(origins, axis=0)[:2]) > min(reader.GetSpacing())
    notes = ["its slices are sheared, as by a tilted gantry; the labels keep the grid but not the shear"] * sideways
    return [
        [path for _, path in stack] for stack in zip(*(sorted(by_depth[depth]) for depth in depths), strict=True)
    ], notes

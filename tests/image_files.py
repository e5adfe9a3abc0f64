"""Files as other programs write them, and short ways to read them."""

from pathlib import Path

import numpy as np
import pydicom
import zarr
from pydicom import uid

from itk_sobolev_rc._files import reading, writing
from itk_sobolev_rc._files.recording import Choice

PIXELS = np.random.default_rng(0).integers(1, 1000, (5, 6, 7)).astype("u2")


def read(path, **choice):
    return reading.read(Path(path), Choice(**choice))


def write_like(recording, path, labels=None, segments=None):
    labels = np.asarray(recording.frames) % 3 if labels is None else labels
    writing.write_labels(Path(path), labels.astype("u4").reshape(recording.shape), recording, segments)
    return labels


def item(**attributes):
    dataset = pydicom.Dataset()
    for keyword, value in attributes.items():
        if value is not None:
            setattr(dataset, keyword, value)
    return dataset


def dicom(path, pixels, **attributes):
    """An axial CT slice of 1 mm pixels at the origin, unless the attributes say otherwise. None leaves one out."""
    given = dict(SOPClassUID=uid.CTImageStorage, SOPInstanceUID=uid.generate_uid(), Modality="CT")
    given |= dict(StudyInstanceUID="1.2.3", SeriesInstanceUID="1.2.3.4", FrameOfReferenceUID="1.2.3.5")
    if pixels is not None:
        bits = 8 * pixels.itemsize
        given |= dict(Rows=pixels.shape[-2], Columns=pixels.shape[-1], SamplesPerPixel=1, PixelData=pixels.tobytes())
        given |= dict(BitsAllocated=bits, BitsStored=bits, HighBit=bits - 1, PhotometricInterpretation="MONOCHROME2")
        given |= dict(PixelRepresentation=int(pixels.dtype.kind == "i"), PixelSpacing=[1, 1])
        given |= dict(ImagePositionPatient=[0, 0, 0], ImageOrientationPatient=[1, 0, 0, 0, 1, 0])
        given |= dict(NumberOfFrames=len(pixels) if pixels.ndim == 3 else None)
    dataset = item(**given | attributes)
    dataset.file_meta = pydicom.FileMetaDataset(item(TransferSyntaxUID=uid.ExplicitVRLittleEndian))
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    dataset.save_as(path, enforce_file_format=True)
    return dataset


def series(folder, pixels=PIXELS, positions=None, **attributes):
    """With file names in no useful order."""
    positions = [[0, 0, 2 * k] for k in range(len(pixels))] if positions is None else positions
    return [
        dicom(f"{folder}/{k * 7919 % 1009}", plane, ImagePositionPatient=np.round(point, 7).tolist(), **attributes)
        for k, (plane, point) in enumerate(zip(pixels, positions, strict=True))
    ]


def enhanced(path, pixels, positions, each=None, orientation=(1, 0, 0, 0, 1, 0), spacing=(1, 1), **attributes):
    """``each`` has further functional groups for each frame."""
    shared = item(
        PixelMeasuresSequence=[item(PixelSpacing=list(spacing), SliceThickness=1)],
        PlaneOrientationSequence=[item(ImageOrientationPatient=list(orientation))],
    )
    own = [
        item(PlanePositionSequence=[item(ImagePositionPatient=np.round(point, 7).tolist())], **groups)
        for point, groups in zip(positions, each or [{}] * len(pixels), strict=True)
    ]
    attributes |= dict.fromkeys(("PixelSpacing", "ImagePositionPatient", "ImageOrientationPatient"))
    attributes |= dict(SharedFunctionalGroupsSequence=[shared], PerFrameFunctionalGroupsSequence=own)
    return dicom(path, pixels, SOPClassUID=uid.EnhancedMRImageStorage, Modality="MR", **attributes)


def ngff(path, pixels, axes, scale=None, shift=None, version=3, **more):
    """``axes`` maps each name to its unit."""
    kinds = {"t": "time", "c": "channel"}
    described = [{"name": a, "type": kinds.get(a, "space")} | ({"unit": u} if u else {}) for a, u in axes.items()]
    steps = [{"type": "scale", "scale": list(scale or [1] * pixels.ndim)}]
    steps += [{"type": "translation", "translation": list(shift)}] if shift else []
    attributes = {"multiscales": [{"axes": described, "datasets": [{"path": "0", "coordinateTransformations": steps}]}]}
    group = zarr.open_group(path, mode="w", zarr_format=version)
    group.create_array("0", data=pixels)
    group.attrs.update({"ome": {"version": "0.5"} | attributes | more} if version == 3 else attributes | more)

"""The values of DICOM frames: decoded, and through the rescaling or table that gives them their unit."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pydicom
from pydicom import pixels, uid
from pydicom.dataset import Dataset

from ..._base.arrays import Array
from ..recording import Unreadable, decoding
from .frames import DicomFrame, leniently

_JPEG = (uid.JPEGExtended12Bit, uid.JPEGLossless, uid.JPEGLosslessSV1)
_JPEG_2000 = (uid.HTJ2KLossless, uid.HTJ2KLosslessRPCL, uid.HTJ2K)
_TRANSFORMATION = "PixelValueTransformationSequence"


def stored_type(header: Dataset) -> np.dtype:
    size = max(int(header.BitsAllocated) // 8, 1)
    if "PixelRepresentation" not in header and size >= 4:
        return np.dtype(f"f{size}")
    return np.dtype(f"{'i' if header.get('PixelRepresentation') else 'u'}{size}")


def planes(path: Path) -> Iterator[Array]:
    """The stored values of each frame in turn, with colours as red, green and blue."""
    with leniently(), decoding(path.name):
        whole = pydicom.dcmread(path, force=True)
        if "TransferSyntaxUID" not in whole.file_meta:
            implicit = whole.original_encoding[0]
            whole.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian if implicit else uid.ExplicitVRLittleEndian
        count, samples = int(whole.get("NumberOfFrames") or 1), whole.get("SamplesPerPixel", 1)
        shape, found = (whole.Rows, whole.Columns) + (samples,) * (samples > 1), _decoder(path, whole, count)
    for _ in range(count):
        with leniently(), decoding(path.name):
            if (plane := next(found, None)) is None:
                raise EOFError(f"it has fewer than {count} frames")
            plane = plane.reshape(shape)
        yield plane


def _decoder(path: Path, whole: Dataset, count: int) -> Iterator[Array]:
    syntax = whole.file_meta.TransferSyntaxUID
    if syntax in _JPEG + _JPEG_2000:
        return _by_imagecodecs(whole, count)
    try:
        pixels.get_decoder(syntax)
    except NotImplementedError:
        raise Unreadable(f"{path.name} is compressed as {syntax.name}, which cannot be decoded") from None
    return _bits(whole, count) if whole.BitsAllocated == 1 and not syntax.is_compressed else _by_pydicom(whole, count)


def _by_pydicom(whole: Dataset, count: int) -> Iterator[Array]:
    done = 0
    try:
        for plane in pixels.iter_pixels(whole, allow_excess_frames=False):
            yield plane
            done += 1
    except RuntimeError:
        if whole.file_meta.TransferSyntaxUID not in (uid.JPEG2000, uid.JPEG2000Lossless):
            raise
        yield from itertools.islice(_by_imagecodecs(whole, count), done, None)  # Pillow lacks some kinds of JPEG 2000.


def _bits(whole: Dataset, count: int) -> Iterator[Array]:
    """A frame may start within a byte, which pydicom 3.0 gets right only if it unpacks all frames at once."""
    packed, size = np.frombuffer(whole.PixelData, np.uint8), whole.Rows * whole.Columns
    for start in range(0, count * size, size):
        yield np.unpackbits(packed[start // 8 : (start + size + 7) // 8], bitorder="little")[start % 8 :][:size]


def _by_imagecodecs(whole: Dataset, count: int) -> Iterator[Array]:
    """For the compressions that pydicom needs further plugins for. Lossless JPEG is what many archives send."""
    import imagecodecs

    decode = imagecodecs.jpeg_decode if whole.file_meta.TransferSyntaxUID in _JPEG else imagecodecs.jpeg2k_decode
    for part in pydicom.encaps.generate_frames(whole.PixelData, number_of_frames=count):
        if b"\xff\xd9" not in part[-8:]:  # The decoder would make up the rest.
            raise EOFError("a frame has no end")
        plane = decode(part).astype(stored_type(whole))
        unused = 8 * plane.itemsize - whole.BitsStored
        yield (plane << unused) >> unused  # Extends the sign.


def _rescaling(frame: DicomFrame) -> tuple[float, float]:
    slope = frame.number("RescaleSlope", _TRANSFORMATION) or frame.number("DoseGridScaling") or 1.0
    return slope, frame.number("RescaleIntercept", _TRANSFORMATION) or 0.0


def has_palette(header: Dataset) -> bool:
    return bool(header.get("PhotometricInterpretation") == "PALETTE COLOR")


def value_type(frames: list[DicomFrame]) -> np.dtype:
    """One that holds the values of all, each of which may have its own rescaling."""
    dtype, rescalings = stored_type(frames[0].header), {_rescaling(frame) for frame in frames}
    if has_palette(frames[0].header) or any(frame.get("ModalityLUTSequence") for frame in frames):
        return np.promote_types(dtype, np.uint16)
    dtype = np.result_type(*{stored_type(frame.header) for frame in frames})
    if rescalings == {(1, 0)}:
        return dtype
    if dtype.kind in "iu" and all(slope == 1 and shift.is_integer() for slope, shift in rescalings):
        reach = max(2 ** int(frame.header.get("BitsStored", 16)) for frame in frames)
        if reach + max(abs(shift) for _, shift in rescalings) < 2**15:
            return np.dtype(np.int16)
    return np.promote_types(dtype, np.float32)


def values(frame: DicomFrame, stored: Array) -> Array:
    if has_palette(frame.header):
        return np.asarray(pixels.apply_color_lut(stored, frame.header))
    if frame.get("ModalityLUTSequence"):
        return np.asarray(pixels.apply_modality_lut(stored.astype(np.int64), frame.header))
    slope, shift = _rescaling(frame)
    return stored if (slope, shift) == (1, 0) else stored * slope + shift


def padding(frame: DicomFrame, stored: Array) -> Array | None:
    """Where the stored values say that nothing was measured, as in the corners of a CT slice."""
    header = frame.header
    if header.get("PixelPaddingValue") is None or stored.ndim > 2 or has_palette(header):
        return None
    given = [header.PixelPaddingValue, header.get("PixelPaddingRangeLimit")]
    # Writers confuse signed and unsigned here, and a file with implicit types leaves it open.
    whole = [int.from_bytes(value, "little") if isinstance(value, bytes) else value for value in given]
    bounds = np.array([value for value in whole if value is not None]).astype(
        "i2" if stored.dtype.kind == "i" else "u2"
    )
    return np.asarray((stored >= bounds.min()) & (stored <= bounds.max()))

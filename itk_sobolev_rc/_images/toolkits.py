"""Convert from and to ITK and SimpleITK images. A toolkit is imported only to make one of its images."""

import ctypes
from typing import Any

import numpy as np

from .._base.arrays import Array
from .image import Image

_DEFAULT_TOLERANCE = 1e-6  # ITK's and SimpleITK's, for coordinates and directions.


def toolkit(value: Any) -> str | None:
    """``"itk"`` or ``"SimpleITK"`` for an object of that toolkit; None for arrays, ITK's array views included."""
    if isinstance(value, np.ndarray):
        return None
    packages = {base.__module__.split(".")[0] for base in type(value).__mro__}
    return next((name for name in ("itk", "SimpleITK") if name in packages), None)


def from_toolkit(name: str, image: Any, vectors: bool = False) -> Image:
    """A view of an ITK or SimpleITK image, valid while that lives. An ITK pipeline is brought up to date."""
    if toolkit(image) == "itk" and hasattr(image, "GetOutput"):
        image = image.GetOutput()
    if not hasattr(image, "GetNumberOfComponentsPerPixel"):
        raise TypeError(f"{name} must be an image, not {type(image).__name__}")
    if toolkit(image) == "itk" and image.GetSource():
        image.GetSource().UpdateLargestPossibleRegion()
    if image.GetNumberOfComponentsPerPixel() != 1 and not vectors:
        count = image.GetNumberOfComponentsPerPixel()
        raise TypeError(f"{name} has {count} components in each pixel; extract one channel first")
    if toolkit(image) == "itk":
        import itk

        origin = image.TransformIndexToPhysicalPoint(image.GetBufferedRegion().GetIndex())
        direction = itk.array_from_matrix(image.GetDirection())
        return Image.from_xyz(itk_pixels(image), tuple(image.GetSpacing()), origin, direction, source=image)
    import SimpleITK as sitk

    if image.GetPixelID() in (sitk.sitkLabelUInt8, sitk.sitkLabelUInt16, sitk.sitkLabelUInt32, sitk.sitkLabelUInt64):
        raise TypeError(f"{name} is a label map; convert it with LabelMapToLabel first")
    pixels = sitk.GetArrayViewFromImage(image)
    return Image.from_xyz(pixels, image.GetSpacing(), image.GetOrigin(), image.GetDirection(), source=image)


def itk_pixels(image: Any) -> Array:
    """A view of an ITK image's buffer that does not touch its pipeline."""
    import itk

    shape = tuple(image.GetBufferedRegion().GetSize())[::-1]
    if not all(shape) or image.GetBufferPointer() is None:
        raise ValueError("an ITK image has no pixels: allocate it, or keep the filter that makes it alive")
    if itk.template(image)[1][0] is itk.B:  # ITK has no NumPy bridge for these.
        return np.ctypeslib.as_array(ctypes.cast(int(image.GetBufferPointer()), ctypes.POINTER(ctypes.c_bool)), shape)
    return np.asarray(itk.array_view_from_image(image, update=False))


def _native(array: Array) -> Array:
    dtype = {"b1": np.uint8, "f2": np.float32}.get(array.dtype.str[1:], array.dtype.newbyteorder("="))
    return np.ascontiguousarray(array, dtype)


def to_itk(given: Image) -> Any:
    import itk

    array = _native(given.pixels)
    if array.dtype == np.int8:
        array = array.astype(np.int16)
    elif array.dtype == np.int64:  # ITK wraps no signed 64-bit images.
        fits = array.min() >= -(2**31) and array.max() < 2**31
        array = array.astype(np.int32 if fits else np.uint64 if array.min() >= 0 else np.float64)
    if given.channel_axis and array.dtype.kind in "iu" and array.dtype.itemsize > 2:  # Nor vectors of wide integers.
        array = array.astype(np.float64)
    image = itk.image_from_array(array, is_vector=given.channel_axis is not None)
    spacing, origin, direction = given.xyz()
    image.SetSpacing(spacing)
    image.SetOrigin(origin)
    image.SetDirection(itk.matrix_from_array(direction))
    return image


def to_sitk(given: Image) -> Any:
    import SimpleITK as sitk

    image = sitk.GetImageFromArray(_native(given.pixels), isVector=given.channel_axis is not None)
    spacing, origin, direction = given.xyz()
    image.SetSpacing(spacing)
    image.SetOrigin(origin)
    image.SetDirection(direction.ravel().tolist())
    return image


def like(array: Array, image: Image) -> Any:
    """An array with a value for each pixel, such as labels, as the kind of image that the caller gave."""
    array, kind = array.reshape(image.shape), toolkit(image.source)
    if kind == "itk":
        return itk_like(array, image.source)
    return to_sitk(image.holding(array)) if kind else array


def itk_like(array: Array, reference: Any) -> Any:
    """An ITK image of the array with the reference's geometry and start index."""
    image = to_itk(Image.plain(array, (1.0,) * reference.GetImageDimension()))
    channel_count = image.GetNumberOfComponentsPerPixel()
    image.CopyInformation(reference)
    image.SetNumberOfComponentsPerPixel(channel_count)
    image.SetRegions(reference.GetLargestPossibleRegion())
    return image


def start_index(image: Image) -> tuple[int, ...]:
    """The toolkit's index (x, y, z) of the first pixel. Only ITK's can be other than 0."""
    return tuple(image.source.GetBufferedRegion().GetIndex()) if toolkit(image.source) == "itk" else (0,) * image.ndim


def counts_xyz(image: Image, physical: bool) -> bool:
    """Whether the caller's points run x, y, z: all of a toolkit's, and a file's physical ones."""
    return toolkit(image.source) is not None or (bool(physical) and image.source is not None)


def without_spacing(image: Image) -> Image:
    """A toolkit's image with a spacing of 1. The original stays as it is."""
    if toolkit(image.source) == "itk":
        other = type(image.source).New()
        other.Graft(image.source)
    else:
        other = type(image.source)(image.source)
    other.SetSpacing([1.0] * image.ndim)
    return from_toolkit("the image", other, vectors=True)


def within_tolerances(image: Image, other: Image, coordinate: float, direction: float) -> bool:
    """Whether both lie in one space by ITK's rule. Unless a tolerance is tightened, ``same_space`` is enough too."""
    if min(coordinate, direction) >= _DEFAULT_TOLERANCE and image.same_space(other):
        return True
    length = coordinate * image.spacing[-1]
    return (
        image.shape == other.shape
        and np.allclose(image.origin + image.spacing, other.origin + other.spacing, rtol=0, atol=length)
        and np.allclose(image.direction, other.direction, rtol=0, atol=direction)
    )

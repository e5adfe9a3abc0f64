"""One view of NumPy arrays, ITK images and SimpleITK images. A toolkit is imported only to make one of its images."""

import ctypes
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._checks import Array


@dataclass(frozen=True, eq=False)
class Raster:
    """Pixels and their place in space. The array has NumPy's axis order (z, y, x); the geometry has ITK's (x, y, z)."""

    array: Array
    spacing: tuple[float, ...]
    origin: tuple[float, ...]  #: of the array's first pixel
    direction: Array

    @classmethod
    def plain(cls, array: Array, spacing: Any = None) -> "Raster":
        n = array.ndim
        return cls(array, tuple(spacing) if spacing is not None else (1.0,) * n, (0.0,) * n, np.eye(n))

    def holding(self, array: Array) -> "Raster":
        return replace(self, array=array)

    def same_space(self, other: "Raster") -> bool:
        """With ITK's tolerances, widened to what survives the float32 header of a NIfTI file."""
        return (
            self.array.shape == other.array.shape
            and np.allclose(self.spacing, other.spacing, rtol=1e-5, atol=0)
            and np.allclose(self.origin, other.origin, rtol=1e-6, atol=1e-4 * min(self.spacing))
            and np.allclose(self.direction, other.direction, rtol=0, atol=1e-5)
        )

    def describe_space(self) -> str:
        size, direction = self.array.shape[::-1], self.direction.round(6).tolist()
        return f"size {size}, spacing {self.spacing}, origin {self.origin}, direction {direction}"


def toolkit(value: Any) -> str | None:
    """``"itk"`` or ``"SimpleITK"`` for an object of that toolkit; None for arrays, ITK's array views included."""
    if isinstance(value, np.ndarray):
        return None
    packages = {base.__module__.split(".")[0] for base in type(value).__mro__}
    return next((name for name in ("itk", "SimpleITK") if name in packages), None)


def from_toolkit(name: str, image: Any, vectors: bool = False) -> Raster:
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
        return Raster(
            itk_pixels(image), tuple(image.GetSpacing()), tuple(origin), itk.array_from_matrix(image.GetDirection())
        )
    import SimpleITK as sitk

    if image.GetPixelID() in (sitk.sitkLabelUInt8, sitk.sitkLabelUInt16, sitk.sitkLabelUInt32, sitk.sitkLabelUInt64):
        raise TypeError(f"{name} is a label map; convert it with LabelMapToLabel first")
    direction = np.reshape(image.GetDirection(), (image.GetDimension(),) * 2)
    return Raster(sitk.GetArrayViewFromImage(image), image.GetSpacing(), image.GetOrigin(), direction)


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


def to_itk(raster: Raster) -> Any:
    import itk

    array = _native(raster.array)
    if array.dtype == np.int8:
        array = array.astype(np.int16)
    elif array.dtype == np.int64:  # ITK wraps no signed 64-bit images.
        fits = array.min() >= -(2**31) and array.max() < 2**31
        array = array.astype(np.int32 if fits else np.uint64 if array.min() >= 0 else np.float64)
    image = itk.image_from_array(array)
    image.SetSpacing(raster.spacing)
    image.SetOrigin(raster.origin)
    image.SetDirection(itk.matrix_from_array(np.ascontiguousarray(raster.direction, np.float64)))
    return image


def to_sitk(raster: Raster) -> Any:
    import SimpleITK as sitk

    image = sitk.GetImageFromArray(_native(raster.array), isVector=False)
    image.SetSpacing([float(step) for step in raster.spacing])
    image.SetOrigin([float(position) for position in raster.origin])
    image.SetDirection(raster.direction.ravel().tolist())
    return image


def itk_like(array: Array, reference: Any) -> Any:
    """An ITK image of the array with the reference's geometry and start index."""
    image = to_itk(Raster.plain(array))
    image.CopyInformation(reference)
    image.SetRegions(reference.GetLargestPossibleRegion())
    return image

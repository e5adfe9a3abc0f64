"""Join images of any pixel type to a pipeline whose Python filter is wrapped for only a few.

A cast on either side carries modification times, geometry and requests. The pixels themselves go around it, so they
never lose precision.
"""

import weakref
from typing import Any

import itk

from ..._base.arrays import Array
from ..._images import toolkits


def _sharing_pixels(image: Any) -> Any:
    other = type(image).New()
    other.Graft(image)
    return other


class InputLink:
    def __init__(self, image: Any, given: Any) -> None:
        self.image = image
        self._given = given  # An output does not keep its filter alive.
        self.cast = itk.CastImageFilter[type(image), itk.Image[itk.UC, image.GetImageDimension()]].New()
        self.cast.InPlaceOff()
        self.cast.SetInput(image)
        self._kept = kept = list[Any]()

        def keep_pixels() -> None:  # The cast is about to release its input, if that has its ReleaseDataFlag on.
            kept[:] = [_sharing_pixels(image)]

        self.cast.AddObserver(itk.EndEvent(), keep_pixels)

    def take(self) -> Any:
        """An image that holds all the input's pixels, whatever other consumers do to the input."""
        image, kept = self.image, self._kept.pop() if self._kept else None
        if kept is not None and image.ShouldIReleaseData():
            return kept
        if image.GetSource() and image.GetBufferedRegion() != image.GetLargestPossibleRegion():
            image.GetSource().UpdateLargestPossibleRegion()
        if image.GetBufferedRegion() != image.GetLargestPossibleRegion():
            raise ValueError("an input holds only part of its pixels, and has no filter that could supply the rest")
        return _sharing_pixels(image)


class OutputLink:
    def __init__(self, source: Any, output_type: Any) -> None:
        self.cast = itk.CastImageFilter[type(source), output_type].New()
        self.cast.SetInput(source)
        self._labels = labels = list[Array]()
        this = weakref.ref(self)

        def write_labels() -> None:
            link = this()
            if link and labels:
                output = link.cast.GetOutput()
                part, first = output.GetBufferedRegion(), output.GetLargestPossibleRegion().GetIndex()
                axes = zip(part.GetIndex(), part.GetSize(), first, strict=True)
                window = tuple(slice(start - zero, start - zero + size) for start, size, zero in axes)[::-1]
                toolkits.itk_pixels(output)[...] = labels[0][window]

        self.cast.AddObserver(itk.EndEvent(), write_labels)

    def give(self, labels: Array | None) -> None:
        self._labels[:] = [] if labels is None else [labels]

"""Join images of any pixel type to a pipeline whose Python filter is wrapped for only a few.

A filter on either side carries modification times, geometry and requests. The pixels themselves go around it, so they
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


def channel_selector(image_type: Any) -> Any:
    """The class of a filter that takes one channel from this type of image, or None."""
    selectors = itk.VectorIndexSelectionCastImageFilter
    return next((selectors[types] for types in selectors.keys() if types[0] is image_type), None)


class InputLink:
    def __init__(self, image: Any, given: Any, has_channels: bool) -> None:
        self.image = image
        self._given = given  # An output does not keep its filter alive.
        self._selector = selector = channel_selector(type(image)).New() if has_channels else None
        scalar = image if selector is None else selector.GetOutput()
        self.cast = itk.CastImageFilter[type(scalar), itk.Image[itk.UC, image.GetImageDimension()]].New()
        self.cast.SetInput(scalar)
        first = self.cast if selector is None else selector
        first.InPlaceOff()
        first.SetInput(image)
        self._kept = kept = list[Any]()

        def keep_pixels() -> None:  # The filter is about to release its input, if that has its ReleaseDataFlag on.
            kept[:] = [_sharing_pixels(image)]

        first.AddObserver(itk.EndEvent(), keep_pixels)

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
    """A cast that owns the output. It always runs with the filter, and on the whole image."""

    def __init__(self, carrier: Any, output_type: Any) -> None:
        self.cast = itk.CastImageFilter[type(carrier), output_type].New()
        self.cast.SetInput(carrier)
        carrier.ReleaseDataFlagOn()  # So that whatever makes the cast run again makes the filter run too.
        self._labels = labels = list[Array]()
        this = weakref.ref(self)

        def write_labels() -> None:  # The cast has just filled the output with the carrier's zeros.
            if (link := this()) and labels:
                toolkits.itk_pixels(link.cast.GetOutput())[...] = labels.pop()

        def check_filter() -> None:  # The cast lives on if someone holds the output's GetSource().
            if this() is None:
                raise RuntimeError("this output's filter has been deleted")

        self.cast.AddObserver(itk.StartEvent(), check_filter)
        self.cast.AddObserver(itk.EndEvent(), write_labels)

    def keep(self, labels: Array | None) -> None:
        """For the output once the cast has run."""
        self._labels[:] = [] if labels is None else [labels]

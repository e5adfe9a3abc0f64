"""The ITK filter."""

import functools
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

import itk

from ..._base.arrays import Array
from ..._images import toolkits
from ..keywords import COMPANIONS, set_keywords, setter_name
from ..segmenter import FilterInputs, Segmenter
from . import pixel_types
from .links import InputLink
from .process import PythonProcess

_NAME = "SobolevRegionCompetitionImageFilter"
INPUTS = ("Input", *COMPANIONS)
_POSITIONAL = INPUTS[:3]

if TYPE_CHECKING:  # So that Filter[InputType, OutputType] passes as a type too.
    import typing_extensions

    _Input = typing_extensions.TypeVar("_Input", default=Any)
    _Output = typing_extensions.TypeVar("_Output", default=Any)
else:
    _Input, _Output = TypeVar("_Input"), TypeVar("_Output")


def named_inputs(inputs: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The images among a call's arguments, by their input's name; and the other keywords."""
    if len(inputs) > len(_POSITIONAL):
        raise TypeError(f"{_NAME} takes at most three inputs without a keyword: {', '.join(_POSITIONAL)}")
    images, others = dict(zip(_POSITIONAL, inputs, strict=False)), {}
    for keyword, value in keywords.items():
        if (name := setter_name(keyword, value)) in INPUTS:
            images[name] = value
        else:
            others[keyword] = value
    return {name: images[name] for name in INPUTS if images.get(name) is not None}, others


class SobolevRegionCompetitionImageFilter(Segmenter, PythonProcess, Generic[_Input, _Output]):
    """Segments a 2D or 3D image, grey or with channels, into connected regions.

    From initial labels it runs :func:`itk_sobolev_rc.segment`, from hints :func:`itk_sobolev_rc.outline`, and with
    neither it chooses as :func:`itk_sobolev_rc.suggest` does. Create one with ``New(image, AllowFusion=False)`` or
    ``[InputType, OutputType].New()``. The inputs may be images or filters.
    """

    _dimension: ClassVar[int]
    _inputs: list[InputLink | None]

    def __init__(self) -> None:
        raise TypeError(f"create the filter with {_NAME}.New()")

    def __class_getitem__(cls, types: Any) -> type["SobolevRegionCompetitionImageFilter"]:
        if not isinstance(types, (tuple, list)) or len(types) != 2:
            raise TypeError(f"{_NAME} takes two types: [InputImageType, OutputImageType]")
        return _instantiate(*(kind if isinstance(kind, type) else type(itk.output(kind)) for kind in types))

    @classmethod
    def New(cls, *inputs: Any, **parameters: Any) -> Self:
        """A filter with these inputs (image, initial labels, forbidden region) and parameters."""
        types = parameters.pop("ttype", None)
        progress = {key: parameters.pop(key) for key in ("auto_progress",) if key in parameters}
        images, parameters = named_inputs(inputs, parameters)
        kind = cls if cls._core else cls.__class_getitem__(types or _deduce_types(images))
        self: Self = kind._core.__New_orig__()
        self.__class__ = kind  # type: ignore[assignment]
        self._initialise()
        self._join_pipeline(len(INPUTS))
        set_keywords(self, images | parameters)
        itk.support.template_class.New(self, **progress)  # ITK's progress display and automatic pipelines.
        return self

    def _changed(self) -> None:
        self.Modified()

    def GetNameOfClass(self) -> str:
        return _NAME

    def Clone(self) -> Self:
        """As in ITK, a new filter of the same type with default parameters."""
        return type(self).New()

    CreateAnother = Clone

    def __str__(self) -> str:
        return str(self._core.__str__(self)).replace("PyImageFilter", _NAME, 1) + self._describe_parameters()

    def SetInput(self, *arguments: Any) -> None:
        """``SetInput(image)``, or ``SetInput(index, image)`` for any of the seven inputs. None removes an input."""
        index, given = arguments if len(arguments) == 2 else (0, *arguments)
        name, old = _input_name(index), self.GetInput(index)
        image = None if given is None else pixel_types.as_image(name, given, channels=index == 0)
        if image is old or (image is not None and old is not None and image.this == old.this):
            return
        if image is not None and image.GetImageDimension() != self._dimension:
            raise TypeError(
                f"{name} is {image.GetImageDimension()}D, but this filter is {self._dimension}D; "
                "its dimension comes from the input given to New(), or from [InputType, OutputType].New()"
            )
        link = None if image is None else InputLink(image, given, pixel_types.has_channels(type(image)))
        self._inputs[index] = link
        self._core.SetInput(self, index, link and link.cast.GetOutput())

    def GetInput(self, index: int = 0) -> Any:
        _input_name(index)
        link = self._inputs[index]
        return link and link.image

    def SetInitImageInput(self, labels: Any) -> None:
        """The initial labels: 0 for the background, and any other whole number for a region."""
        self.SetInput(1, labels)

    def GetInitImageInput(self) -> Any:
        return self.GetInput(1)

    def SetForbiddenRegionInput(self, mask: Any) -> None:
        """Non-zero where no region may be."""
        self.SetInput(2, mask)

    def GetForbiddenRegionInput(self) -> Any:
        return self.GetInput(2)

    def SetFixedRegionInput(self, mask: Any) -> None:
        """Non-zero where pixels keep their initial label."""
        self.SetInput(3, mask)

    def GetFixedRegionInput(self) -> Any:
        return self.GetInput(3)

    def SetInsideStrokesInput(self, strokes: Any) -> None:
        """A mask or label image of pixels inside the structures, with one value for each structure."""
        self.SetInput(4, strokes)

    def GetInsideStrokesInput(self) -> Any:
        return self.GetInput(4)

    def SetOutsideStrokesInput(self, strokes: Any) -> None:
        """A mask of pixels that belong to no structure."""
        self.SetInput(5, strokes)

    def GetOutsideStrokesInput(self) -> Any:
        return self.GetInput(5)

    def SetStartLabelsInput(self, labels: Any) -> None:
        """Labels that the hints correct. All that they do not contradict stays as it is."""
        self.SetInput(6, labels)

    def GetStartLabelsInput(self) -> Any:
        return self.GetInput(6)

    def GetOutput(self, *index: int) -> Any:
        """The labels. Inside an iteration observer, the same as :meth:`GetCurrentLabels`."""
        return self._at_output("GetOutput", *index) if self._current is None else self.GetCurrentLabels()

    def GetCurrentLabels(self) -> Any:
        """A copy of the labels so far, for an observer of the iteration event."""
        labels, pixel = self._current_labels(), itk.template(self._output_type)[1][0]
        pixel_types.check_fit(labels, pixel)
        return toolkits.itk_like(labels.astype(pixel.dtype), self._core.GetOutput(self))

    def _iterated(self, progress: float) -> None:
        self.InvokeEvent(itk.IterationEvent())
        self._advance(progress)

    def _generate(self) -> Array:
        image, *companions = (None if link is None else link.take() for link in self._inputs)
        grid = toolkits.from_toolkit("the image", image, vectors=True)
        arrays = [_on_grid(name, other, image) for name, other in zip(COMPANIONS, companions, strict=True)]
        self._advance(0.0)
        labels = self._run(FilterInputs(grid, *arrays), self.GetNumberOfWorkUnits(), self._iterated)
        pixel_types.check_fit(labels, itk.template(self._output_type)[1][0])
        return labels


def _input_name(index: Any) -> str:
    if index not in range(len(INPUTS)):
        raise IndexError(f"{_NAME} has inputs 0 to {len(INPUTS) - 1}, not {index!r}")
    return str(INPUTS[index])


def _on_grid(name: str, other: Any, image: Any) -> Array | None:
    """ITK itself has compared their origins, spacings and directions."""
    if other is None:
        return None
    own, region = other.GetLargestPossibleRegion(), image.GetLargestPossibleRegion()
    if own != region:
        raise ValueError(
            f"{name} has size {tuple(own.GetSize())} from index {tuple(own.GetIndex())}, "
            f"but the image has size {tuple(region.GetSize())} from index {tuple(region.GetIndex())}"
        )
    return toolkits.itk_pixels(other)


def _deduce_types(given: dict[str, Any]) -> tuple[Any, Any]:
    images = {name: pixel_types.as_image(name, value, channels=name == "Input") for name, value in given.items()}
    image_type = type(next(iter(images.values()))) if images else itk.Image[itk.F, 2]
    labels = images.get("InitImageInput", images.get("StartLabelsInput", images.get("InsideStrokesInput")))
    return image_type, pixel_types.default_output(image_type.GetImageDimension(), labels)


@functools.cache
def _instantiate(input_type: Any, output_type: Any) -> type[SobolevRegionCompetitionImageFilter]:
    dimension = pixel_types.parameters("the input type", input_type, channels=True)[1]
    output_pixel, output_dimension = pixel_types.parameters("the output type", output_type)
    if output_dimension != dimension:
        raise TypeError(f"the input type is {dimension}D, but the output type is {output_dimension}D")
    carrier = itk.Image[itk.UC, dimension]
    direct = (carrier, output_type) in itk.PyImageFilter.keys()
    if not direct and (carrier, output_type) not in itk.CastImageFilter.keys():
        raise TypeError(f"no ITK filter can make images of itk.{output_pixel.short_name}; use itk.US, itk.UI or itk.UL")
    core = itk.PyImageFilter[carrier, output_type if direct else carrier]
    name = f"itk{_NAME}{pixel_types.short_name(input_type)}{pixel_types.short_name(output_type)}"
    members = {"_core": core, "_output_type": output_type, "_dimension": dimension}
    return type(name, (SobolevRegionCompetitionImageFilter, core), members | {"__module__": __name__})

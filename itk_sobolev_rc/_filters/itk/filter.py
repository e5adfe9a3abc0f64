"""The ITK process object."""

import functools
import weakref
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, ClassVar

import itk

from ..._images import toolkits
from ..parameters import FilterParameters
from . import pixel_types
from .links import InputLink, OutputLink

_NAME = "SobolevRegionCompetitionImageFilter"
_INPUTS = ("Input", "InitImageInput", "ForbiddenRegionInput")
_DELETED = SimpleNamespace(GetOutput=lambda: None)  # ITK calls GetOutput on whatever it hands to a callback.


class SobolevRegionCompetitionImageFilter(FilterParameters):
    """Segments a 2D or 3D image into connected regions, starting from initial labels.

    Create one with ``New(image, initial_labels, AllowFusion=False)`` or ``[InputType, OutputType].New()``. The inputs
    may be images or filters, of any scalar pixel type. The parameters are those of :func:`itk_sobolev_rc.segment`.
    """

    _ALIASES: ClassVar[dict[str, str]] = FilterParameters._ALIASES | {
        "threads": "NumberOfWorkUnits",
        "initiallabels": "InitImageInput",
        "forbidden": "ForbiddenRegionInput",
    }
    # Set on the subclass for each pair of types, which also derives from the wrapped itk.PyImageFilter, ``_core``.
    _core: ClassVar[Any] = None
    _output_type: ClassVar[Any]
    _dimension: ClassVar[int]

    def __init__(self) -> None:
        raise TypeError(f"create the filter with {_NAME}.New()")

    def __class_getitem__(cls, types: Any) -> type["SobolevRegionCompetitionImageFilter"]:
        if not isinstance(types, (tuple, list)) or len(types) != 2:
            raise TypeError(f"{_NAME} takes two types: [InputImageType, OutputImageType]")
        return _instantiate(*(kind if isinstance(kind, type) else type(itk.output(kind)) for kind in types))

    @classmethod
    def New(cls, *inputs: Any, **parameters: Any) -> Any:
        """A filter with these inputs (image, initial labels, forbidden region) and parameters."""
        if len(inputs) > len(_INPUTS):
            raise TypeError(f"{_NAME} takes at most three inputs: {', '.join(_INPUTS)}")
        types = parameters.pop("ttype", None)
        progress = {key: parameters.pop(key) for key in ("auto_progress",) if key in parameters}
        parameters = dict(zip(_INPUTS, inputs, strict=False)) | parameters
        if cls._core is None:
            cls = cls.__class_getitem__(types or cls._deduce_types(parameters))
        self = cls._core.__New_orig__()
        self.__class__ = cls
        self._initialise()
        self._set_keywords(parameters)
        itk.support.template_class.New(self, **progress)  # ITK's progress display and automatic pipelines.
        return self

    @classmethod
    def _input_named(cls, keyword: str) -> str | None:
        key = keyword.replace("_", "").lower()
        return next((name for name in _INPUTS if name.lower() == cls._ALIASES.get(key, key).lower()), None)

    @classmethod
    def _deduce_types(cls, parameters: dict[str, Any]) -> tuple[Any, Any]:
        given = {
            name: pixel_types.as_image(name, value)
            for keyword, value in parameters.items()
            if value is not None and (name := cls._input_named(keyword))
        }
        image_type = type(next(iter(given.values()))) if given else itk.Image[itk.F, 2]
        return image_type, pixel_types.default_output(itk.template(image_type)[1][1], given.get("InitImageInput"))

    def _initialise(self: Any) -> None:
        self._initialise_parameters()
        self._inputs = [None] * len(_INPUTS)
        self._observers = dict[int, Callable[[], object]]()
        self._error = None
        self._in_own_update = self._generating = False
        output = self._core.GetOutput(self)
        self._tail = None if type(output) is self._output_type else OutputLink(output, self._output_type)
        # The callbacks get a raw pointer to this object. They are plain functions: bound methods would keep it forever.
        self._SetSelf(self)
        self.SetPyEnlargeOutputRequestedRegion(_request_whole_output)
        self.SetPyGenerateInputRequestedRegion(_request_whole_inputs)
        self.SetPyGenerateData(_generate_data)
        self.SetNumberOfWorkUnits(itk.MultiThreaderBase.GetGlobalDefaultNumberOfThreads())

    def __del__(self: Any) -> None:
        if self._core is not None:
            self._SetSelf(_DELETED)  # The C++ object lives on if someone holds an output's GetSource().

    def _changed(self: Any) -> None:
        self.Modified()

    def GetNameOfClass(self) -> str:
        return _NAME

    def Clone(self) -> Any:
        """As in ITK, a new filter of the same type with default parameters."""
        return type(self).New()

    CreateAnother = Clone

    def __str__(self) -> str:
        return str(self._core.__str__(self)).replace("PyImageFilter", _NAME, 1) + self._describe_parameters()

    def SetInput(self: Any, *arguments: Any) -> None:
        """``SetInput(image)``, or ``SetInput(index, image)`` for 0, 1 (initial labels) or 2 (forbidden region)."""
        index, given = arguments if len(arguments) == 2 else (0, *arguments)
        if index not in range(len(_INPUTS)):
            raise IndexError(f"{_NAME} has inputs 0, 1 and 2, not {index!r}")
        image = None if given is None else pixel_types.as_image(_INPUTS[index], given)
        old = self.GetInput(index)
        if image is old or (image is not None and old is not None and image.this == old.this):
            return
        if image is not None and image.GetImageDimension() != self._dimension:
            raise TypeError(
                f"{_INPUTS[index]} is {image.GetImageDimension()}D, but this filter is {self._dimension}D; "
                "its dimension comes from the input given to New(), or from [InputType, OutputType].New()"
            )
        self._inputs[index] = link = None if image is None else InputLink(image, given)
        self._core.SetInput(self, index, link and link.cast.GetOutput())

    def GetInput(self: Any, index: int = 0) -> Any:
        return self._inputs[index] and self._inputs[index].image

    def SetInitImageInput(self, labels: Any) -> None:
        """The initial labels: 0 for the background, and any other whole number for a region."""
        self.SetInput(1, labels)

    def GetInitImageInput(self) -> Any:
        return self.GetInput(1)

    def SetForbiddenRegionInput(self, mask: Any) -> None:
        """Non-zero where no region may be; None removes the mask."""
        self.SetInput(2, mask)

    def GetForbiddenRegionInput(self) -> Any:
        return self.GetInput(2)

    def GetOutput(self: Any, *index: int) -> Any:
        """The labels. Inside an iteration observer, the same as :meth:`GetCurrentLabels`."""
        if self._current is not None:
            return self.GetCurrentLabels()
        return self._tail.cast.GetOutput(*index) if self._tail else self._core.GetOutput(self, *index)

    def GetCurrentLabels(self) -> Any:
        """A copy of the labels so far, for an observer of the iteration event."""
        labels, pixel = self._current_labels(), itk.template(self._output_type)[1][0]
        pixel_types.check_fit(labels, pixel)
        return toolkits.itk_like(labels.astype(pixel.dtype), self._core.GetOutput(self))

    def AddObserver(self: Any, event: Any, observer: Any) -> int:
        """As in ITK. An exception in a Python observer stops the run and reaches the caller of ``Update()``."""
        if isinstance(observer, itk.Command) or not callable(observer):
            return int(self._core.AddObserver(self, event, observer))
        this = weakref.ref(self)  # The observer stays on the Python side, where a cycle through it can be collected.

        def notify() -> None:
            if (owner := this()) is not None:
                owner._notify(owner._observers[tag], aborting)

        aborting = isinstance(event, itk.AbortEvent)
        tag = int(self._core.AddObserver(self, event, notify))
        self._observers[tag] = observer
        return tag

    def RemoveObserver(self: Any, tag: int) -> None:
        self._core.RemoveObserver(self, tag)
        self._observers.pop(tag, None)

    def RemoveAllObservers(self: Any) -> None:
        self._core.RemoveAllObservers(self)
        self._observers.clear()

    def _notify(self: Any, observer: Callable[[], object], aborting: bool) -> None:
        if self._error is None or aborting:
            try:
                observer()
            except BaseException as error:
                if not (self._in_own_update or self._generating):
                    raise
                self._error = error

    def Update(self: Any) -> None:
        """Bring the output up to date. Whatever stops the run is raised here as itself."""
        if self._in_own_update or self._generating:
            return
        self._in_own_update = True
        try:
            itk.ProcessObject.UpdateLargestPossibleRegion(self._tail.cast if self._tail else self)
            self._raise_pending()
        except BaseException:
            self._reset()
            self.GetOutput().ReleaseData()
            self._core.GetOutput(self).ReleaseData()
            raise
        finally:
            self._in_own_update, self._error = False, None

    UpdateLargestPossibleRegion = Update

    def _reset(self: Any) -> None:
        """ITK leaves the filters that an exception passed through marked as busy, and then skips them."""
        (self._tail.cast if self._tail else self).ResetPipeline()

    def _raise_pending(self: Any) -> None:
        if self._error is not None:
            raise self._error

    def _iterated(self: Any, progress: float) -> None:
        self.InvokeEvent(itk.IterationEvent())
        self._advance(progress)

    def _advance(self: Any, progress: float) -> None:
        self.UpdateProgress(progress)
        self._raise_pending()
        if self.GetAbortGenerateData():
            self.InvokeEvent(itk.AbortEvent())
            raise RuntimeError(f"{_NAME} was aborted by AbortGenerateDataOn")

    def _generate(self: Any) -> None:
        if self._inputs[1] is None:
            raise ValueError(f"{_NAME} has no initial labels: call SetInitImageInput; itk_sobolev_rc.seeds makes them")
        images = [link and link.take() for link in self._inputs]
        region = images[0].GetLargestPossibleRegion()
        for name, image in zip(_INPUTS, images, strict=True):
            if image is not None and (other := image.GetLargestPossibleRegion()) != region:
                raise ValueError(
                    f"{name} has size {tuple(other.GetSize())} from index {tuple(other.GetIndex())}, "
                    f"but the image has size {tuple(region.GetSize())} from index {tuple(region.GetIndex())}"
                )
        self._advance(0.0)
        arrays = [None if image is None else toolkits.itk_pixels(image) for image in images]
        labels = self._segment(*arrays, images[0].GetSpacing(), self.GetNumberOfWorkUnits(), self._iterated).labels
        pixel_types.check_fit(labels, itk.template(self._output_type)[1][0])
        if self._tail:
            self._tail.give(labels)
        else:
            toolkits.itk_pixels(self._core.GetOutput(self))[...] = labels
        self.UpdateProgress(1.0)
        self._raise_pending()


def _request_whole_output(self: Any, *_: Any) -> None:
    if self is not _DELETED:
        self._core.GetOutput(self).SetRequestedRegionToLargestPossibleRegion()


def _request_whole_inputs(self: Any) -> None:
    for link in filter(None, () if self is _DELETED else self._inputs):
        link.cast.GetOutput().SetRequestedRegionToLargestPossibleRegion()


def _generate_data(self: Any) -> None:
    """ITK prints an exception that leaves a callback and raises its own, so our ``Update()`` carries it around."""
    if self is _DELETED:
        raise RuntimeError(f"this output's {_NAME} has been deleted")
    self._generating = True
    output = self._core.GetOutput(self)
    try:
        output.SetBufferedRegion(output.GetLargestPossibleRegion())
        output.Allocate(True)
        if self._tail:
            self._tail.give(None)
        self._generate()
    except BaseException as error:
        self._error = error if self._in_own_update else None
        if not self._in_own_update:
            output.ReleaseData()
            self._reset()
            raise
    finally:
        self._generating = False


@functools.cache
def _instantiate(input_type: Any, output_type: Any) -> type[SobolevRegionCompetitionImageFilter]:
    input_pixel, dimension = pixel_types.parameters("the input type", input_type)
    output_pixel, output_dimension = pixel_types.parameters("the output type", output_type)
    if output_dimension != dimension:
        raise TypeError(f"the input type is {dimension}D, but the output type is {output_dimension}D")
    carrier = itk.Image[itk.UC, dimension]
    direct = (carrier, output_type) in itk.PyImageFilter.keys()
    if not direct and (carrier, output_type) not in itk.CastImageFilter.keys():
        raise TypeError(f"no ITK filter can make images of itk.{output_pixel.short_name}; use itk.US, itk.UI or itk.UL")
    core = itk.PyImageFilter[carrier, output_type if direct else carrier]
    name = f"itk{_NAME}I{input_pixel.short_name}{dimension}I{output_pixel.short_name}{dimension}"
    members = {"_core": core, "_output_type": output_type, "_dimension": dimension}
    return type(name, (SobolevRegionCompetitionImageFilter, core), members | {"__module__": __name__})

"""A process object written in Python that behaves like one of ITK's own, whatever its output's pixel type."""

import weakref
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, ClassVar

import itk

from ..._base.arrays import Array
from ..._images import toolkits
from .inherited import Inherited
from .links import InputLink, OutputLink

_DELETED = SimpleNamespace(GetOutput=lambda: None)  # ITK calls GetOutput on whatever it hands to a callback.


class PythonProcess(Inherited):
    """Updates, events and errors. A subclass supplies ``_generate``."""

    # Set on the subclass for each pair of types, which also derives from the wrapped itk.PyImageFilter, ``_core``.
    _core: ClassVar[Any] = None
    _output_type: ClassVar[Any]

    def _join_pipeline(self: Any, input_count: int) -> None:
        self._inputs = list[InputLink | None]([None] * input_count)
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
        # Each of ITK's compiled modules has a copy of these defaults, and Python sets only this one.
        self.SetCoordinateTolerance(itk.ImageToImageFilterCommon.GetGlobalDefaultCoordinateTolerance())
        self.SetDirectionTolerance(itk.ImageToImageFilterCommon.GetGlobalDefaultDirectionTolerance())

    def __del__(self: Any) -> None:
        if self._core is not None:
            self._SetSelf(_DELETED)  # The C++ object lives on if someone holds an output's GetSource().

    def _generate(self) -> Array:
        """The output's pixels."""
        raise NotImplementedError

    def _at_output(self: Any, method: str, *arguments: Any) -> Any:
        """Call ITK's own method on the process object that owns the output."""
        owner, kind = (self._tail.cast, type(self._tail.cast)) if self._tail else (self, self._core)
        return getattr(kind, method)(owner, *arguments)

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
            self._at_output("UpdateLargestPossibleRegion")
            self._raise_pending()
        except BaseException:
            self._abandon()
            raise
        finally:
            self._in_own_update, self._error = False, None

    UpdateLargestPossibleRegion = Update

    def _abandon(self: Any) -> None:
        """ITK leaves the filters that an exception passed through marked as busy, and then skips them."""
        self.ResetPipeline()
        self._at_output("GetOutput").ReleaseData()
        self._core.GetOutput(self).ReleaseData()

    def _raise_pending(self: Any) -> None:
        if self._error is not None:
            raise self._error

    def _advance(self: Any, progress: float) -> None:
        self.UpdateProgress(progress)
        self._raise_pending()
        if self.GetAbortGenerateData():
            self.InvokeEvent(itk.AbortEvent())
            raise RuntimeError(f"{self.GetNameOfClass()} was aborted by AbortGenerateDataOn")

    def _outputs(self: Any) -> list[Any]:
        """The output, and before it the image that stands for it if it belongs to a cast."""
        return [self._core.GetOutput(self), *([self._tail.cast.GetOutput()] if self._tail else [])]

    def _fill_output(self: Any) -> None:
        """The pixels are there when the last progress event and the end event are invoked."""
        for output in self._outputs():
            output.SetBufferedRegion(output.GetLargestPossibleRegion())
            output.Allocate(True)
        if self._tail:
            self._tail.keep(None)
        pixels = self._generate()
        toolkits.itk_pixels(self._outputs()[-1])[...] = pixels
        if self._tail:
            self._tail.keep(pixels)
        self.UpdateProgress(1.0)
        self._raise_pending()


def _request_whole_output(self: Any, *_: Any) -> None:
    for output in () if self is _DELETED else self._outputs():
        output.SetRequestedRegionToLargestPossibleRegion()


def _request_whole_inputs(self: Any) -> None:
    for link in filter(None, () if self is _DELETED else self._inputs):
        link.cast.GetOutput().SetRequestedRegionToLargestPossibleRegion()


def _generate_data(self: Any) -> None:
    """ITK prints an exception that leaves a callback and raises its own, so our ``Update()`` carries it around."""
    if self is _DELETED:
        raise RuntimeError("this output's filter has been deleted")
    self._generating = True
    try:
        self._fill_output()
    except BaseException as error:
        self._error = error if self._in_own_update else None
        if not self._in_own_update:
            self._abandon()
            raise
    finally:
        self._generating = False

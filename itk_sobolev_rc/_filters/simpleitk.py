"""The SimpleITK filter. This module never imports ``itk``."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import SimpleITK as _sitk

from .._base import checks
from .._base.arrays import Array
from .._images import toolkits
from .._images.image import Image
from .keywords import COMPANIONS, set_keywords
from .segmenter import FilterInputs, Segmenter

_ARGUMENTS = {"InitImageInput": "initial_labels", "ForbiddenRegionInput": "forbidden"}


def _viewed(name: str, image: Any, vectors: bool = False) -> Image:
    if toolkits.toolkit(image) is None:
        raise TypeError(
            f"{name} must be a SimpleITK image, not {type(image).__name__}; "
            "convert an array with SimpleITK.GetImageFromArray, or use itk_sobolev_rc.segment"
        )
    return toolkits.from_toolkit(name, image, vectors)


def _aligned(name: str, image: Any, space: Image) -> Array:
    other, process = _viewed(name, image), _sitk.ProcessObject
    tolerances = process.GetGlobalDefaultCoordinateTolerance(), process.GetGlobalDefaultDirectionTolerance()
    if not toolkits.within_tolerances(space, other, *tolerances):
        raise ValueError(
            f"{name} and the image do not occupy the same physical space: "
            f"{other.describe_space()} against {space.describe_space()}"
        )
    return np.asarray(other.pixels)


def _label_image(labels: Array, space: Image) -> _sitk.Image:
    """uint32, like SimpleITK's own labelling filters; uint64 if the labels need it."""
    pixel = _sitk.sitkUInt32 if labels.dtype.itemsize <= 4 or labels.max() < 2**32 else _sitk.sitkUInt64
    return _sitk.Cast(toolkits.to_sitk(space.holding(labels)), pixel)  # Widened last, which saves a large copy.


class SobolevRegionCompetitionImageFilter(Segmenter):
    """Segments a 2D or 3D image, grey or with channels, into connected regions.

    From initial labels it runs :func:`itk_sobolev_rc.segment`, from hints :func:`itk_sobolev_rc.outline`, and with
    neither it chooses as :func:`itk_sobolev_rc.suggest` does. The parameters have the ITK filter's names.
    """

    def __init__(self) -> None:
        self._initialise()
        self._commands: list[tuple[int, Callable[[], object]]] = []
        self._threads: int = _sitk.ProcessObject.GetGlobalDefaultNumberOfThreads()
        self._progress, self._aborted = 0.0, False
        self._companions: dict[str, _sitk.Image | None] = dict.fromkeys(COMPANIONS)
        self._space: Any = None

    def GetName(self) -> str:
        return "SobolevRegionCompetitionImageFilter"

    def __str__(self) -> str:
        return f"itk::simple::{self.GetName()}\n{self._describe_parameters()}  NumberOfThreads: {self._threads}\n"

    def SetInitImageInput(self, initial_labels: _sitk.Image | None) -> None:
        """Initial labels for calls of ``Execute`` that give none."""
        self._companions["InitImageInput"] = initial_labels

    def GetInitImageInput(self) -> _sitk.Image | None:
        return self._companions["InitImageInput"]

    def SetForbiddenRegionInput(self, forbidden: _sitk.Image | None) -> None:
        """A mask of pixels that no region may enter, for calls of ``Execute`` that give none."""
        self._companions["ForbiddenRegionInput"] = forbidden

    def GetForbiddenRegionInput(self) -> _sitk.Image | None:
        return self._companions["ForbiddenRegionInput"]

    def SetFixedRegionInput(self, mask: _sitk.Image | None) -> None:
        """Non-zero where pixels keep their initial label."""
        self._companions["FixedRegionInput"] = mask

    def GetFixedRegionInput(self) -> _sitk.Image | None:
        return self._companions["FixedRegionInput"]

    def SetInsideStrokesInput(self, strokes: _sitk.Image | None) -> None:
        """A mask or label image of pixels inside the structures, with one value for each structure."""
        self._companions["InsideStrokesInput"] = strokes

    def GetInsideStrokesInput(self) -> _sitk.Image | None:
        return self._companions["InsideStrokesInput"]

    def SetOutsideStrokesInput(self, strokes: _sitk.Image | None) -> None:
        """A mask of pixels that belong to no structure."""
        self._companions["OutsideStrokesInput"] = strokes

    def GetOutsideStrokesInput(self) -> _sitk.Image | None:
        return self._companions["OutsideStrokesInput"]

    def SetStartLabelsInput(self, labels: _sitk.Image | None) -> None:
        """Labels that the hints correct. All that they do not contradict stays as it is."""
        self._companions["StartLabelsInput"] = labels

    def GetStartLabelsInput(self) -> _sitk.Image | None:
        return self._companions["StartLabelsInput"]

    def SetSeedList(self, points: Iterable[Any], *, physical: bool = False) -> None:
        """SimpleITK's name for :meth:`SetSeeds`."""
        self.SetSeeds(points, physical=physical)

    def GetSeedList(self) -> list[tuple[float, ...]]:
        return self.GetSeeds()

    def SetOutsideSeedList(self, points: Iterable[Any], *, physical: bool = False) -> None:
        self.SetOutsideSeeds(points, physical=physical)

    def GetOutsideSeedList(self) -> list[tuple[float, ...]]:
        return self.GetOutsideSeeds()

    def SetNumberOfThreads(self, threads: int) -> None:
        self._threads = checks.whole("NumberOfThreads", threads, 1)

    def GetNumberOfThreads(self) -> int:
        return self._threads

    SetNumberOfWorkUnits, GetNumberOfWorkUnits = SetNumberOfThreads, GetNumberOfThreads

    def AddCommand(self, event: int, command: Callable[[], object] | _sitk.Command) -> int:
        """Call a function, or a ``Command``, on the start, progress, iteration, abort or end event."""
        function = command.Execute if isinstance(command, _sitk.Command) else command
        if not callable(function):
            raise TypeError(f"a command must be a function without arguments, not {command!r}")
        self._commands.append((event, function))
        return len(self._commands) - 1

    def HasCommand(self, event: int) -> bool:
        return any(wanted == event for wanted, _ in self._commands)

    def RemoveAllCommands(self) -> None:
        self._commands = []

    def GetProgress(self) -> float:
        return self._progress

    def Abort(self) -> None:
        """Stop after this iteration; ``Execute`` then raises a RuntimeError."""
        self._aborted = True

    def GetCurrentLabels(self) -> _sitk.Image:
        """The labels so far, for a command on the iteration event."""
        return _label_image(self._current_labels(), self._space)

    def Execute(
        self, image: _sitk.Image, initial_labels: _sitk.Image | None = None, forbidden: _sitk.Image | None = None
    ) -> _sitk.Image:
        """The labels, with the image's geometry."""
        given = dict(zip(_ARGUMENTS, (initial_labels, forbidden), strict=True))
        companions = self._companions | {name: value for name, value in given.items() if value is not None}
        space = _viewed("image", image, vectors=True)
        arrays = [
            None if other is None else _aligned(_ARGUMENTS.get(name, name), other, space)
            for name, other in companions.items()
        ]
        self._progress, self._aborted, self._space = 0.0, False, space
        try:
            self._invoke(_sitk.sitkStartEvent)
            self._advance(0.0)
            labels = self._run(FilterInputs(space, *arrays), self._threads, self._iterated)
        finally:
            self._space = None
        self._progress = 1.0
        self._invoke(_sitk.sitkProgressEvent)
        self._invoke(_sitk.sitkEndEvent)
        return _label_image(labels, space)

    def _invoke(self, event: int) -> None:
        for wanted, function in list(self._commands):
            if wanted in (event, _sitk.sitkAnyEvent):
                function()

    def _iterated(self, progress: float) -> None:
        self._invoke(_sitk.sitkIterationEvent)
        self._advance(progress)

    def _advance(self, progress: float) -> None:
        self._progress = progress
        self._invoke(_sitk.sitkProgressEvent)
        if self._aborted:
            self._invoke(_sitk.sitkAbortEvent)
            raise RuntimeError(f"{self.GetName()} was aborted")


def SobolevRegionCompetition(
    image: _sitk.Image,
    initial_labels: _sitk.Image | None = None,
    forbidden: _sitk.Image | None = None,
    **parameters: Any,
) -> _sitk.Image:
    """Run :class:`SobolevRegionCompetitionImageFilter` once.

    Keywords name its parameters (``allowFusion=False``, ``seedList=[(40, 52)]``), or are those of
    :func:`itk_sobolev_rc.segment`, ``outline`` and ``suggest``, such as ``energies=[...]`` and ``objects="thin"``.
    """
    segmenter = SobolevRegionCompetitionImageFilter()
    set_keywords(segmenter, parameters)
    return segmenter.Execute(image, initial_labels, forbidden)

"""The SimpleITK filter. This module never imports ``itk``."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import SimpleITK as _sitk

from .._base import checks
from .._base.arrays import Array
from .._images import toolkits
from .._images.image import Image
from .parameters import FilterParameters


def _viewed(name: str, image: Any) -> Image:
    if toolkits.toolkit(image) is None:
        raise TypeError(
            f"{name} must be a SimpleITK image, not {type(image).__name__}; "
            "convert an array with SimpleITK.GetImageFromArray, or use itk_sobolev_rc.segment"
        )
    return toolkits.from_toolkit(name, image)


def _label_image(labels: Array, space: Image) -> _sitk.Image:
    """uint32, like SimpleITK's own labelling filters; uint64 if the labels need it."""
    dtype = np.uint32 if labels.dtype.itemsize <= 4 or labels.max() < 2**32 else np.uint64
    return toolkits.to_sitk(space.holding(labels.astype(dtype, copy=False)))  # type: ignore[no-any-return]


class SobolevRegionCompetitionImageFilter(FilterParameters):
    """Segments a 2D or 3D image into connected regions, starting from initial labels.

    The parameters are those of :func:`itk_sobolev_rc.segment`, under the ITK filter's names.
    """

    _ALIASES: ClassVar[dict[str, str]] = FilterParameters._ALIASES | {
        "threads": "NumberOfThreads",
        "forbidden": "ForbiddenRegionInput",
        "forbiddenregion": "ForbiddenRegionInput",
    }

    def __init__(self) -> None:
        self._initialise_parameters()
        self._commands: list[tuple[int, Callable[[], object]]] = []
        self._threads: int = _sitk.ProcessObject.GetGlobalDefaultNumberOfThreads()
        self._progress, self._aborted = 0.0, False
        self._initial: Any = None
        self._forbidden: Any = None
        self._space: Any = None

    def GetName(self) -> str:
        return "SobolevRegionCompetitionImageFilter"

    def __str__(self) -> str:
        return f"itk::simple::{self.GetName()}\n{self._describe_parameters()}  NumberOfThreads: {self._threads}\n"

    def SetInitImageInput(self, initial_labels: _sitk.Image | None) -> None:
        """Initial labels for calls of ``Execute`` that give none."""
        self._initial = initial_labels

    def SetForbiddenRegionInput(self, forbidden: _sitk.Image | None) -> None:
        """A mask of pixels that no region may enter, for calls of ``Execute`` that give none."""
        self._forbidden = forbidden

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
        initial_labels = self._initial if initial_labels is None else initial_labels
        forbidden = self._forbidden if forbidden is None else forbidden
        if initial_labels is None:
            raise TypeError("Execute needs initial labels; itk_sobolev_rc.seeds makes them")
        space = _viewed("image", image)
        initial = self._aligned("initial_labels", initial_labels, space)
        mask = None if forbidden is None else self._aligned("forbidden", forbidden, space)
        self._progress, self._aborted, self._space = 0.0, False, space
        try:
            self._invoke(_sitk.sitkStartEvent)
            self._advance(0.0)
            result = self._segment(space.pixels, initial, mask, space.spacing[::-1], self._threads, self._iterated)
        finally:
            self._space = None
        self._progress = 1.0
        self._invoke(_sitk.sitkProgressEvent)
        self._invoke(_sitk.sitkEndEvent)
        return _label_image(result.labels, space)

    @staticmethod
    def _aligned(name: str, image: Any, space: Image) -> Array:
        other = _viewed(name, image)
        if not other.same_space(space):
            raise ValueError(
                f"{name} and the image do not occupy the same physical space: "
                f"{other.describe_space()} against {space.describe_space()}"
            )
        return other.pixels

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
    image: _sitk.Image, initial_labels: _sitk.Image, forbidden: _sitk.Image | None = None, **parameters: Any
) -> _sitk.Image:
    """Run :class:`SobolevRegionCompetitionImageFilter` once.

    Keywords name its parameters (``allowFusion=False`` or ``allow_fusion=False``), or are those of
    :func:`itk_sobolev_rc.segment`, such as ``energies=[...]``.
    """
    segmenter = SobolevRegionCompetitionImageFilter()
    segmenter._set_keywords(parameters)
    return segmenter.Execute(image, initial_labels, forbidden)

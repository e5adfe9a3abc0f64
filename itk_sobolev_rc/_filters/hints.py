"""The seeds, box and markups of both filters, which they hand to ``outline``."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._base import checks
from .._base.arrays import Array
from .._images.image import Image
from . import hint_forms as forms
from .hint_forms import BoxHint, File, Point, Seed
from .parameters import Parameters

if TYPE_CHECKING:
    from .._automatic.outline.marking import Marking


class HintMethods(Parameters):
    """With any hint, the labels come from ``outline``. Indices and physical points run x, y, z."""

    def _initialise(self) -> None:
        super()._initialise()
        self._seeds: list[Seed] = []
        self._outside_seeds: list[Seed] = []
        self._markups: list[Path] = []
        self._outside_markups: list[Path] = []
        self._boxes: list[BoxHint] = []
        self._extend_and_reading: list[Any] = [False, None]

    def _replace(self, held: list[Any], wanted: list[Any]) -> None:
        if held != wanted:
            held[:] = wanted
            self._changed()

    def AddSeed(self, point: Any, label: int | None = None, *, physical: bool = False) -> None:
        """Mark a pixel inside a structure, by its index or by a physical point, as an ``itk.Point`` always is.

        Seeds and strokes with one ``label`` mark one structure. A seed without a label is a structure of its own.
        """
        self._seeds.append(forms.as_seed(point, physical, label))
        self._changed()

    def SetSeed(self, point: Any, *, physical: bool = False) -> None:
        """Replace all seeds by this one."""
        self.SetSeeds([point], physical=physical)

    def SetSeeds(self, points: Iterable[Any] | Mapping[int, Iterable[Any]], *, physical: bool = False) -> None:
        """Replace all seeds, by a list of points or by a dict from each label to its points."""
        self._replace(self._seeds, forms.as_seeds(points, physical))

    def GetSeeds(self) -> list[Point]:
        """As they were given."""
        return [seed.point for seed in self._seeds]

    def ClearSeeds(self) -> None:
        self.SetSeeds([])

    def AddOutsideSeed(self, point: Any, label: int | None = None, *, physical: bool = False) -> None:
        """Mark a pixel that belongs to no structure, or not to that of ``label``."""
        self._outside_seeds.append(forms.as_seed(point, physical, label))
        self._changed()

    def SetOutsideSeeds(self, points: Iterable[Any] | Mapping[int, Iterable[Any]], *, physical: bool = False) -> None:
        self._replace(self._outside_seeds, forms.as_seeds(points, physical))

    def GetOutsideSeeds(self) -> list[Point]:
        return [seed.point for seed in self._outside_seeds]

    def ClearOutsideSeeds(self) -> None:
        self.SetOutsideSeeds([])

    def SetBox(self, box: Any, *, physical: bool = False) -> None:
        """A box that holds the structures, a list of boxes, or a dict from labels to boxes. None removes all.

        A box is an ``itk.ImageRegion``, a bounding box ``(x, y, z, width, height, depth)`` as SimpleITK measures it, a
        slice for each of x, y and z, or two opposite corners, which are included and may be physical points.
        """
        self._replace(self._boxes, forms.as_boxes(box, physical))

    def AddBox(self, box: Any, label: int | None = None, *, physical: bool = False) -> None:
        """A further box, for the structure of this label, or else for those whose seeds it holds or one of its own."""
        self._replace(self._boxes, self._boxes + forms.as_boxes([box] if label is None else {label: box}, physical))

    def GetBox(self) -> Any:
        """The two corners, or the slices if it was given so; of several boxes a list."""
        extents = [box.extent for box in self._boxes]
        return extents if len(extents) > 1 else next(iter(extents), None)

    def SetExtend(self, value: bool) -> None:
        """A box or an outline on one slice stands for a structure that goes on beyond it. Default: off."""
        self._replace(self._extend_and_reading, [checks.flag("Extend", value), self.GetReading()])

    def GetExtend(self) -> bool:
        return bool(self._extend_and_reading[0])

    def ExtendOn(self) -> None:
        self.SetExtend(True)

    def ExtendOff(self) -> None:
        self.SetExtend(False)

    def SetReading(self, step: int | Mapping[int, int] | None) -> None:
        """-1, -2, ... for smaller readings of the hints and 1, 2, ... for larger, or a dict from labels to these."""
        if not isinstance(step, Mapping | None):
            step = checks.whole("Reading", step, -(2**62))
        self._replace(self._extend_and_reading, [self.GetExtend(), dict(step) if isinstance(step, Mapping) else step])

    def GetReading(self) -> Any:
        return self._extend_and_reading[1]

    def SetMarkups(self, files: File | Iterable[File] | None) -> None:
        """3D Slicer's ``.mrk.json`` files, read at each run: points and curves mark the inside, an ROI is a box."""
        self._replace(self._markups, forms.as_paths(files))

    def GetMarkups(self) -> list[Path]:
        return list(self._markups)

    def SetOutsideMarkups(self, files: File | Iterable[File] | None) -> None:
        """Markups files whose points and curves belong to no structure."""
        self._replace(self._outside_markups, forms.as_paths(files))

    def GetOutsideMarkups(self) -> list[Path]:
        return list(self._outside_markups)

    def _has_hints(self) -> bool:
        return any((self._seeds, self._outside_seeds, self._markups, self._outside_markups, self._boxes))

    def _described(self) -> dict[str, Any]:
        hints = {"Seeds": self.GetSeeds(), "OutsideSeeds": self.GetOutsideSeeds(), "Box": self.GetBox()}
        hints |= {"Extend": self.GetExtend(), "Reading": self.GetReading()}
        return super()._described() | hints | {"Markups": self._markups, "OutsideMarkups": self._outside_markups}

    def _marking(self, image: Image, strokes: Array | None, outside_strokes: Array | None) -> "Marking":
        from .._automatic.outline.marking import Marking
        from .._automatic.outline.places import Places

        marking = Marking(Places(image))
        for side, painted, seeds, files in (
            ("inside", strokes, self._seeds, self._markups),
            ("outside", outside_strokes, self._outside_seeds, self._outside_markups),
        ):
            if painted is not None:
                marking.add_strokes(side, f"{side.capitalize()}StrokesInput", painted)
            for seed in seeds:
                marking.add_point(side, seed.point, seed.label, seed.physical)
            for path in files:
                from .._files import markups

                marking.add_markups(side, path, markups.read(path, image))
        for box in self._boxes:
            marking.add_box(box.extent, box.label, box.physical)
        return marking

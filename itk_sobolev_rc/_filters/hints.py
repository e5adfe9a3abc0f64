"""The seeds, box and markups of both filters, and their form as arguments of ``outline``."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._base import checks
from .._base.arrays import Array
from .._images.image import Image
from . import hint_forms as forms
from .hint_forms import Box, File, Point, Seed
from .parameters import Parameters


class Hints(Parameters):
    """With any hint, the labels come from ``outline``. Indices and physical points run x, y, z."""

    def _initialise(self) -> None:
        super()._initialise()
        self._seeds: list[Seed] = []
        self._outside_seeds: list[Seed] = []
        self._markups: list[Path] = []
        self._outside_markups: list[Path] = []
        self._box: Box | None = None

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

    def AddOutsideSeed(self, point: Any, *, physical: bool = False) -> None:
        """Mark a pixel that belongs to no structure."""
        self._outside_seeds.append(forms.as_seed(point, physical))
        self._changed()

    def SetOutsideSeeds(self, points: Iterable[Any], *, physical: bool = False) -> None:
        self._replace(self._outside_seeds, forms.as_seeds(points, physical))

    def GetOutsideSeeds(self) -> list[Point]:
        return [seed.point for seed in self._outside_seeds]

    def ClearOutsideSeeds(self) -> None:
        self.SetOutsideSeeds([])

    def SetBox(self, box: Any, *, physical: bool = False) -> None:
        """A box that holds the structures; None removes it.

        It is an ``itk.ImageRegion``, a bounding box ``(x, y, z, width, height, depth)`` as SimpleITK measures it, a
        slice for each of x, y and z, or two opposite corners, which are included and may be physical points.
        """
        wanted = None if box is None else forms.as_box(box, checks.flag("physical", physical))
        if wanted != self._box:
            self._box = wanted
            self._changed()

    def GetBox(self) -> tuple[Any, ...] | None:
        """The two corners, or the slices if it was given so."""
        return None if self._box is None else self._box.extent

    def SetMarkups(self, files: File | Iterable[File] | None) -> None:
        """3D Slicer's ``.mrk.json`` files, read at each run: points and curves mark the inside, an ROI is the box."""
        self._replace(self._markups, forms.as_paths(files))

    def GetMarkups(self) -> list[Path]:
        return list(self._markups)

    def SetOutsideMarkups(self, files: File | Iterable[File] | None) -> None:
        """Markups files whose points and curves belong to no structure."""
        self._replace(self._outside_markups, forms.as_paths(files))

    def GetOutsideMarkups(self) -> list[Path]:
        return list(self._outside_markups)

    def _has_hints(self) -> bool:
        return any((self._seeds, self._outside_seeds, self._markups, self._outside_markups, self._box))

    def _described(self) -> dict[str, Any]:
        hints = {"Seeds": self.GetSeeds(), "OutsideSeeds": self.GetOutsideSeeds(), "Box": self.GetBox()}
        return super()._described() | hints | {"Markups": self._markups, "OutsideMarkups": self._outside_markups}

    def _hints(self, image: Image, strokes: Array | None, outside_strokes: Array | None) -> dict[str, Any]:
        """``inside``, ``outside`` and ``box`` for ``outline``, in the indices of the image's toolkit."""
        marks = [(str(seed.label or ""), [forms.seed_index("seed", seed, image)]) for seed in self._seeds]
        outside: list[Any] = [forms.seed_index("outside seed", seed, image) for seed in self._outside_seeds]
        boxes = [] if self._box is None else [forms.box_indices(self._box, image)]
        for path in self._markups:
            more_marks, more_boxes = forms.read_markups(path, image)
            marks += more_marks
            boxes += more_boxes
        for path in self._outside_markups:
            more_marks, more_boxes = forms.read_markups(path, image)
            if more_boxes:
                raise ValueError(f"{path} holds an ROI, which cannot mark the outside; give it to SetMarkups")
            outside += [point for _, points in more_marks for point in points]
        if any(box != boxes[0] for box in boxes):
            raise ValueError("the hints have several boxes; give one that holds all structures")
        return {
            "inside": [strokes, forms.by_label(marks, strokes) if marks else None],
            "outside": [outside_strokes, *outside],
            "box": boxes[0] if boxes else None,
        }

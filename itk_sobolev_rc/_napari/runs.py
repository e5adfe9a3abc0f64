"""The three ways in. Each run does its work, and spells the Python that does the same."""

import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from .._automatic.outline import function as outlining
from .._automatic.outline.result import OutlineWarning
from .._automatic.suggest import explained
from .._core.result import Progress, Result
from .._core.segment import DEFAULTS, segment
from .._files import units
from .examples import Learned
from .hints import LayerHints
from .subject import Argument, ChosenImage

Callback = Callable[[Progress], None]

_IMAGE = Argument(None, "image")
_COPIED = "copied runs"
_WIDEST_LINE = 100
_CATCHING = threading.Lock()  # Python has one list of caught warnings for all threads.


class Outcome(NamedTuple):
    result: Result
    chosen: dict[str, Any]  #: the settings that would hold without the user's
    remark: str


@dataclass(frozen=True, eq=False)
class Run:
    subject: ChosenImage
    options: dict[str, Any]  #: those of ``segment`` that the user has set

    product: ClassVar[str]  #: what the command's output is called

    @property
    def spacing(self) -> tuple[float, ...] | None:
        """To give with pixels that have no unit of their own."""
        return self.subject.spacing

    def solve(self, callback: Callback) -> Outcome:
        raise NotImplementedError

    def lines(self) -> list[str]:
        """Python that goes from ``image`` to ``result``."""
        raise NotImplementedError

    def kept(self) -> dict[str, Any]:
        """The arguments that no layer or file holds, by their names in the Python."""
        return {}

    def python(self) -> str:
        """What the code needs is left for it in the image's metadata."""
        lines = ["import numpy as np", "import itk_sobolev_rc as rc", "", f"image = {self.subject.image.code}"]
        if kept := self.kept():
            copied = self.subject.layer.metadata.setdefault(_COPIED, [])
            copied.append(kept)
            place = f"viewer.layers[{self.subject.name!r}].metadata[{_COPIED!r}][{len(copied) - 1}]"
            lines += [f"{name} = {place}[{name!r}]" for name in kept]
        return "\n".join([*lines, *self.lines(), "labels = result.labels", ""])


@dataclass(frozen=True, eq=False)
class Outlining(Run):
    hints: LayerHints

    product = "outline"

    def solve(self, callback: Callback) -> Outcome:
        keywords = _values(self._keywords())
        result, doubts = with_warnings(
            lambda: outlining.outline(self.subject.image.value, **keywords, callback=callback), OutlineWarning
        )
        chosen = DEFAULTS | outlining.CHOICES | {"energies": result._problem and result._problem.energies}
        doubt = "The image shows no clear border here, so check it; add hints, or try Smaller or Larger."
        return Outcome(result, chosen, doubt * bool(doubts))

    def lines(self) -> list[str]:
        return [_call("result = rc.outline", [_IMAGE], self._keywords())]

    def kept(self) -> dict[str, Any]:
        return {name: given.value for name, given in self._keywords().items() if given.code == name}

    def _keywords(self) -> dict[str, Argument]:
        hints, found = self.hints, {}
        for side in ("inside", "outside"):
            if (points := hints.points(side)) is None:
                found[side] = Argument(hints.strokes(side), side)
            elif points:
                found[side] = Argument.literal(points)
        if hints.start.any():
            found["start"] = Argument(hints.start, "start")
        more = {"box": dict(hints.boxes) or None, "extend": hints.extend or None, "reading": hints.reading}
        return found | _literals(more) | self.subject.keywords | _literals(self.options)


@dataclass(frozen=True, eq=False)
class Finding(Run):
    objects: str | None = None
    dark: bool | None = None  #: of the stored values
    diameter: float | None = None

    product = "objects"

    def solve(self, callback: Callback) -> Outcome:
        image = self.subject.image.value
        settings, survey = explained(image, **_values(self._keywords()))
        result = segment(image, **settings | self.options, callback=callback)
        chosen = {name: value for name, value in settings.items() if name not in ("initial_labels", "forbidden")}
        chosen |= {name: getattr(survey, name, None) for name in ("objects", "dark", "radius")}
        stored = " (in the stored values, which are shown inverted)" * self.subject.inverted
        return Outcome(result, DEFAULTS | chosen, f"Found {survey}{stored}.")

    def lines(self) -> list[str]:
        smoothing = {"sobolev_scale": DEFAULTS["sobolev_scale"]} if self.options.get("gradient") == "sobolev" else {}
        settings = "**settings" + f" | {smoothing | self.options!r}" * bool(self.options)
        return [_call("settings = rc.suggest", [_IMAGE], self._keywords()), f"result = rc.segment(image, {settings})"]

    def _keywords(self) -> dict[str, Argument]:
        return self.subject.keywords | _literals(
            {"objects": self.objects, "dark": self.dark, "diameter": self.diameter}
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Applying(Finding):
    learned: Learned

    product = "learned"

    @property
    def spacing(self) -> tuple[float, ...] | None:
        """In the model's unit."""
        return self.subject.spacing and units.in_unit(self.subject.like.grid, self.learned.model.unit).spacing

    def lines(self) -> list[str]:
        loading = [f"model = rc.Model.load({str(self.learned.path)!r})"] if self.learned.path else []
        return [*loading, *super().lines()]

    def kept(self) -> dict[str, Any]:
        return {} if self.learned.path else {"model": self.learned.model}

    def _keywords(self) -> dict[str, Argument]:
        model = Argument(self.learned.model, "model")
        return self.subject.keywords | _literals({"spacing": self.spacing}) | {"model": model}


def with_warnings(work: Callable[[], Any], category: type[Warning]) -> tuple[Any, list[str]]:
    """What the work returns, and its warnings of exactly this kind. Others take their usual way."""
    with _CATCHING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", category)
        returned = work()
    for other in caught:
        if other.category is not category:
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    return returned, [str(warning.message) for warning in caught if warning.category is category]


def _literals(values: Mapping[str, Any]) -> dict[str, Argument]:
    return {name: Argument.literal(value) for name, value in values.items() if value is not None}


def _values(keywords: Mapping[str, Argument]) -> dict[str, Any]:
    return {name: given.value for name, given in keywords.items()}


def _call(start: str, arguments: list[Argument], keywords: Mapping[str, Argument]) -> str:
    words = [given.code for given in arguments] + [f"{name}={given.code}" for name, given in keywords.items()]
    line = f"{start}({', '.join(words)})"
    return line if len(line) <= _WIDEST_LINE else "\n".join([f"{start}(", *(f"    {word}," for word in words), ")"])

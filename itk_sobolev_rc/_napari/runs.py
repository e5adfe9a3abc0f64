"""The three ways in. Each run does its work, and spells the Python that does the same."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from .._automatic.learn import Model, learn
from .._automatic.outline import function as outlining
from .._automatic.suggest import explained
from .._core.result import Progress, Result
from .._core.segment import DEFAULTS, segment
from .._files import units
from .hints import Hints
from .subject import Given, Subject

Callback = Callable[[Progress], None]

_IMAGE = Given(None, "image")
_WIDEST_LINE = 100


class Outcome(NamedTuple):
    result: Result
    chosen: dict[str, Any]  #: the settings that would hold without the user's
    remark: str


class Learned(NamedTuple):
    model: Model
    code: str  #: lines that define ``model``
    path: Path | None = None

    @classmethod
    def from_examples(cls, subject: Subject, labels: Given, background: int | None) -> "Learned":
        keywords = subject.layout | _literals({"background": background})
        model = learn(subject.image.value, labels.value, **_values(keywords))
        model = replace(model, unit=subject.like.grid.unit)
        call = _call("model = rc.learn", [Given(None, "example"), labels], keywords)
        return cls(model, f"example = {subject.image.code}\n{call}")

    @classmethod
    def from_file(cls, path: Path) -> "Learned":
        return cls(Model.load(path), f"model = rc.Model.load({str(path)!r})", path)


@dataclass(frozen=True, eq=False)
class Run:
    subject: Subject
    options: dict[str, Any]  #: those of ``segment`` that the user has set

    product: ClassVar[str]  #: what its layer is called

    @property
    def spacing(self) -> tuple[float, ...] | None:
        """To give with pixels that have no unit of their own."""
        return self.subject.spacing

    def solve(self, callback: Callback) -> Outcome:
        raise NotImplementedError

    def lines(self) -> list[str]:
        """Python that goes from ``image`` to ``result``."""
        raise NotImplementedError

    def python(self) -> str:
        start = ["import numpy as np", "import itk_sobolev_rc as rc", "", f"image = {self.subject.image.code}"]
        return "\n".join([*start, *self.lines(), "labels = result.labels", ""])


@dataclass(frozen=True, eq=False)
class Outlining(Run):
    hints: Hints

    product = "outline"

    def solve(self, callback: Callback) -> Outcome:
        result = outlining.outline(self.subject.image.value, **_values(self._keywords()), callback=callback)
        chosen = DEFAULTS | outlining.CHOICES | {"energies": result._problem.energies}
        guess = "The box is as deep as it is wide; to set its depth, draw it on the first and the last slice."
        return Outcome(result, chosen, guess * self.hints.depth_is_guessed)

    def lines(self) -> list[str]:
        return [_call("result = rc.outline", [_IMAGE], self._keywords())]

    def _keywords(self) -> dict[str, Given]:
        return self.hints.keywords() | self.subject.keywords | _literals(self.options)


@dataclass(frozen=True, eq=False)
class Finding(Run):
    objects: str | None = None
    dark: bool | None = None  #: of the stored values

    product = "objects"

    def solve(self, callback: Callback) -> Outcome:
        image = self.subject.image.value
        settings, survey = explained(image, **_values(self._keywords()))
        result = segment(image, **settings | self.options, callback=callback)
        chosen = {name: value for name, value in settings.items() if name not in ("initial_labels", "forbidden")}
        chosen |= {name: getattr(survey, name, None) for name in ("objects", "dark")}
        stored = " (in the stored values, which are shown inverted)" * self.subject.inverted
        return Outcome(result, DEFAULTS | chosen, f"Found {survey}{stored}.")

    def lines(self) -> list[str]:
        smoothing = {"sobolev_scale": DEFAULTS["sobolev_scale"]} if self.options.get("gradient") == "sobolev" else {}
        settings = "**settings" + f" | {smoothing | self.options!r}" * bool(self.options)
        return [_call("settings = rc.suggest", [_IMAGE], self._keywords()), f"result = rc.segment(image, {settings})"]

    def _keywords(self) -> dict[str, Given]:
        return self.subject.keywords | _literals({"objects": self.objects, "dark": self.dark})


@dataclass(frozen=True, eq=False, kw_only=True)
class Applying(Finding):
    learned: Learned

    product = "learned"

    @property
    def spacing(self) -> tuple[float, ...] | None:
        """In the model's unit."""
        return self.subject.spacing and units.in_unit(self.subject.like.grid, self.learned.model.unit).spacing

    def lines(self) -> list[str]:
        return [self.learned.code, *super().lines()]

    def _keywords(self) -> dict[str, Given]:
        model = Given(self.learned.model, "model")
        return self.subject.keywords | _literals({"spacing": self.spacing}) | {"model": model}


def _literals(values: Mapping[str, Any]) -> dict[str, Given]:
    return {name: Given.literal(value) for name, value in values.items() if value is not None}


def _values(keywords: Mapping[str, Given]) -> dict[str, Any]:
    return {name: given.value for name, given in keywords.items()}


def _call(start: str, arguments: list[Given], keywords: Mapping[str, Given]) -> str:
    words = [given.code for given in arguments] + [f"{name}={given.code}" for name, given in keywords.items()]
    line = f"{start}({', '.join(words)})"
    return line if len(line) <= _WIDEST_LINE else "\n".join([f"{start}(", *(f"    {word}," for word in words), ")"])

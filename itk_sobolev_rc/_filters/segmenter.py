"""What both filters do with their inputs: ``segment``, ``outline`` or ``suggest``."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._core.result import Progress, Result
from .._core.segment import DEFAULTS, segment
from .._engine.loop import Iteration
from .._images import toolkits
from .._images.image import Image
from .choices import Choices
from .cpp_methods import CppMethods
from .hints import HintMethods


class FilterInputs(NamedTuple):
    """The arrays are those of ``keywords.COMPANIONS``, and lie on the image's grid."""

    image: Image
    initial: Array | None
    forbidden: Array | None
    fixed: Array | None
    strokes: Array | None
    outside_strokes: Array | None
    start: Array | None


class Segmenter(CppMethods, HintMethods, Choices):
    """All parameters, the run, and its measurements."""

    def _initialise(self) -> None:
        super()._initialise()
        self._elapsed, self._converged = 0, False
        self._history: list[Iteration] = []
        self._suggested: dict[str, Any] = {}
        self._current: Progress | None = None

    def GetElapsedIterations(self) -> int:
        return self._elapsed

    def GetConverged(self) -> bool:
        return self._converged

    def GetHistory(self) -> list[Iteration]:
        """For each iteration of the last complete run, the flow and the counts of particles, moves and regions."""
        return list(self._history)

    def GetSuggestedSettings(self) -> dict[str, Any]:
        """The energies and options that ``suggest`` chose in the last run; after hints, the ``psf`` that was used."""
        return dict(self._suggested)

    def _describe_parameters(self) -> str:
        values = self._described() | {"ElapsedIterations": self._elapsed, "Converged": self._converged}
        return "".join(f"  {name}: {value}\n" for name, value in values.items())

    def _current_labels(self) -> Array:
        if self._current is None:
            raise RuntimeError("GetCurrentLabels works only inside an observer of the iteration or progress event")
        return _pixels(self._current.labels)

    def _run(self, inputs: FilterInputs, threads: int, on_iteration: Callable[[float], None]) -> Array:
        """The labels. ``on_iteration`` gets the share of the iteration limit that is used."""
        self._elapsed, self._converged, self._history, self._suggested = 0, False, [], {}
        hinted = self._has_hints() or any(
            one is not None for one in (inputs.strokes, inputs.outside_strokes, inputs.start)
        )
        asked = self._is_told() or self.GetSuggestSettings() or self.GetPsf() is not None
        suggesting = not hinted and (inputs.initial is None or asked)
        self._defaults_overruled = hinted or suggesting
        options: dict[str, Any] = self._given_options() | {"forbidden": inputs.forbidden, "threads": threads}
        image = inputs.image if self.GetUseImageSpacing() else toolkits.without_spacing(inputs.image)
        if suggesting:
            options = self._with_suggestions(image, options, None if self._is_told() else inputs.initial)
        elif not hinted and (self._external or self._internal):
            options["energies"] = self.GetEnergies()
        options["callback"] = self._reporter(options.get("max_iterations", DEFAULTS["max_iterations"]), on_iteration)

        if hinted:
            result = self._outline(image, inputs, options)
        else:
            options |= {} if inputs.initial is None else {"initial_labels": inputs.initial}
            options |= {"spacing": image.spacing, "channel_axis": image.channel_axis, "fixed": inputs.fixed}
            result = segment(image.pixels, **options)
        self._elapsed, self._converged, self._history = result.iterations, result.converged, result.history
        return _pixels(result.labels)

    def _with_suggestions(self, image: Image, given: dict[str, Any], seeds: Array | None) -> dict[str, Any]:
        from .._automatic.suggest import explained

        passed = {keyword: given.get(keyword) for keyword in ("forbidden", "intensity_range", "threads")}
        chosen, _ = explained(image.source, **passed, **self._told, initial_labels=seeds, psf=self.GetPsf())
        # Its mask is the user's with the padding added.
        images = {
            keyword: _pixels(chosen.pop(keyword)) for keyword in ("initial_labels", "forbidden") if keyword in chosen
        }
        self._suggested = {keyword: value for keyword, value in chosen.items() if keyword != "threads"}
        return chosen | given | images | {"energies": self._energies_over(chosen["energies"])}

    def _outline(self, image: Image, inputs: FilterInputs, options: dict[str, Any]) -> Result:
        from .._automatic.outline.function import checked, outline_marked

        if inputs.initial is not None:
            raise ValueError(
                "initial labels cannot go with hints; give them as StartLabelsInput to correct them, "
                "or as InsideStrokesInput to grow them"
            )
        if inputs.fixed is not None:
            raise ValueError("FixedRegionInput cannot go with hints; mark those pixels by strokes, which are binding")
        if self._is_told():
            raise ValueError("Objects, Dark, Diameter and Model are for finding all objects, not for hints; unset them")
        if self._external or self._internal:
            options["energies"] = self._external + self._internal if self._external else self._energies_over
        options.pop("keep_values", None)  # Structures always keep theirs.
        marking = self._marking(inputs.image, inputs.strokes, inputs.outside_strokes)
        how = inputs.start, self.GetExtend(), self.GetReading()
        result, _ = outline_marked(image, marking, checked(options), *how, psf=self.GetPsf())
        self._suggested = {} if result.psf is None else {"psf": result.psf}
        return result

    def _reporter(self, limit: int, on_iteration: Callable[[float], None]) -> Callable[[Progress], None]:
        def report(progress: Progress) -> None:
            self._elapsed, self._current = progress.iteration, progress
            if self.GetVerbose():
                print(f"iteration {progress.iteration}: moves {progress.moves}, regions {progress.regions}")
            try:
                on_iteration(min(progress.iteration / limit, 1.0))
            finally:
                self._current = None

        return report


def _pixels(value: Any) -> Array:
    """Of an array, or of a toolkit's image that need not outlive them."""
    return np.array(toolkits.from_toolkit("the labels", value).pixels) if toolkits.toolkit(value) else np.asarray(value)

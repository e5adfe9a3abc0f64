"""Complete the user's settings from an image, and turn them into arguments for ``segment``."""

import shlex
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.arrays import Array, scaled_to_unit
from ..._core.options import OPTIONS
from ..._core.problem import default_energies
from ..._core.segment import DEFAULTS
from ..._images import validation
from ..._images.image import Image
from ...energies import Energy
from .. import catalogue, settings
from ..inputs import InputFrame, Inputs
from ..settings import Settings
from . import terms

_THRESHOLDING = ("otsu", "local-maxima", "blobs")
_SWITCHES = {
    "l2-finish": "l2_finish",
    "fusion": "allow_fusion",
    "fission": "allow_fission",
    "handles": "allow_handles",
    "exact": "exact",
}
_MOST_MIXED = 2**26


def needs_survey(given: Settings) -> bool:
    """For the seeds and settings, or only to find out whether the objects are dark."""
    kind = settings.route(given)
    return kind == "auto" or (kind in _THRESHOLDING and "dark" not in given["seeds"] and "dark" not in given)


def surveyed(given: Settings, frames: Iterable[InputFrame], inverted: bool, threads: int | None) -> Any:
    """The user means ``dark`` as the image is shown, which for an inverted one is not as it is stored."""
    from ..._automatic.suggest import survey

    is_automatic, limits = settings.route(given) == "auto", given.get("intensity_range")
    samples = [(frame.image, frame.forbidden) for frame in frames]
    if not is_automatic and all(_can_be_mixed(one) for one, _ in samples):
        # The objects must be dark or bright in the mixture of channels that is thresholded.
        samples, limits = [(_grey_image(one, forbidden, limits), forbidden) for one, forbidden in samples], None
    return survey(
        samples,
        objects=given.get("objects") if is_automatic else "compact",
        dark=given["dark"] != inverted if "dark" in given else None,
        diameter=given.get("diameter"),
        intensity_range=limits,
        threads=threads,
    )


class FramePlan:
    """For one frame, with seeds that are given, computed or chosen automatically.

    ``used`` is the complete settings: given again, they repeat the run.
    """

    def __init__(self, inputs: Inputs, index: int, survey: Any) -> None:
        given, self._inverted = inputs.given, inputs.recording.inverted
        self._grid = replace(inputs.recording.grid, pixels=None, source=None)
        self._seeds = given.get("seeds", {"kind": "auto"})
        self.survey = survey if self._seeds["kind"] == "auto" else None  # Its settings suit no other seeds.
        chosen = {key: DEFAULTS[key] for key in OPTIONS} | {"energies": default_energies()}
        asked = inputs.energies(index)
        self._with_costs = not any(map(terms.compares_regions, asked))  # They would drown such a term.
        if self.survey:
            chosen |= {"objects": survey.objects, "dark": survey.dark != self._inverted}
            if not self._with_costs:
                chosen |= survey.flow() | {"energies": [survey.prior()]}
            else:
                chosen |= survey.options()
        if self._seeds["kind"] in _THRESHOLDING and "dark" not in self._seeds:
            self._seeds = self._seeds | {"dark": given["dark"] if "dark" in given else survey.dark != self._inverted}

        smoothness = given.get("smoothness")
        kept = terms.remaining(chosen["energies"], asked, smoothness)
        described = [(energy, catalogue.describe(energy)) for energy in kept]
        for energy, description in zip(terms.smoothed(asked, smoothness), given.get("energies", []), strict=True):
            reweighted = smoothness is not None and terms.role(energy) == terms.PRIOR
            described.append((energy, description | ({"weight": smoothness} if reweighted else {})))
        described.sort(key=lambda pair: terms.rank(pair[0]))
        self.energies: list[Energy] = [energy for energy, _ in described]
        self.used: Settings = {
            key: value for key, value in (chosen | given).items() if key != "smoothness" and value is not None
        }
        self.used |= {"seeds": self._seeds, "energies": [description for _, description in described]}

    def __getstate__(self) -> dict[str, Any]:
        """Workers need the plan for its seeds. They get each block's part of the energies with that block."""
        return vars(self) | {"energies": []}

    def options(self) -> dict[str, Any]:
        return {key: self.used.get(key) for key in OPTIONS} | {"energies": self.energies}

    def choose(self, pixels: Array, forbidden: Array | None, corner: Any = None, threads: Any = None) -> dict[str, Any]:
        """What ``segment`` needs for these pixels besides the options."""
        if not self.survey:
            return {"initial_labels": self.seeds(pixels, forbidden)}
        labels, costs = self.survey.find(self._grid.holding(pixels), forbidden, corner, threads)
        return {"initial_labels": labels, "energies": [costs] if self._with_costs else []}

    def seeds(self, pixels: Array, forbidden: Array | None = None) -> Array:
        """From the seeding function that the user named."""
        parameters, grid = catalogue.seed_parameters(self._seeds), self._grid
        if "points" in parameters:
            parameters["points"] = [point[::-1] for point in parameters["points"]]
        if "dark" in parameters and self._inverted:
            parameters["dark"] = not parameters["dark"]
        grey = _grey(grid.holding(pixels), forbidden, self.used.get("intensity_range"))
        return np.asarray(catalogue.seed_function(self._seeds["kind"])(grey, spacing=grid.spacing, **parameters))

    def summary(self) -> list[str]:
        """What was found."""
        used, found = self.used, []
        if self.survey:
            found.append(
                f"found:    {self.survey}" + " (in the stored values, which are shown inverted)" * self._inverted
            )
            if self.survey.guessed:
                found.append(f"guess:    {_guess(used)}")
        return found

    def flags(self) -> list[str]:
        """The options that would ask for what was chosen."""
        used = self.used
        flow = [f"--gradient {used['gradient']}"]
        flow += [f"--{'no-' * (not used[key])}{name}" for name, key in _SWITCHES.items()]
        numbers = [
            f"--{key.replace('_', '-')} {used[key]}"
            for key in ("merge_threshold", "sobolev_scale", "sobolev_distance")
            if used[key] is not None
        ]
        if "intensity_range" in used:
            pairs = np.atleast_2d(used["intensity_range"])
            flag = "--intensity-range" if len(pairs) == 1 else "--channel-range"
            numbers += [f"{flag} {low:.5g} {high:.5g}" for low, high in pairs]
        start = ["--init", self._seeds["path"]] if "path" in self._seeds else ["--seeds", catalogue.spell(self._seeds)]
        for description in used["energies"]:
            start += ["--energy", catalogue.spell(description)]
        return [f"settings: {shlex.join(start)}", *(" " * 10 + " ".join(words) for words in (flow, numbers))]


def _guess(used: Settings) -> str:
    from ..._automatic.kinds import KINDS

    others = "|".join(kind for kind in KINDS if kind != used["objects"])
    side, opposite = ("dark", "--no-dark") if used["dark"] else ("bright", "--dark")
    return f"{side} {used['objects']} objects; if they are not, say --objects {others} or {opposite}"


def _can_be_mixed(image: Image) -> bool:
    """Whether it has channels, and is small enough for a copy. A large one may be mapped from its file."""
    return image.channel_count > 1 and isinstance(image.pixels, np.ndarray) and image.pixels.size <= _MOST_MIXED


def _grey_image(image: Image, forbidden: Array | None, intensity_range: Any) -> Image:
    return validation.as_image("image", _grey(image, forbidden, intensity_range), image.spacing, channels=False)


def _grey(image: Image, forbidden: Array | None, intensity_range: Any) -> Array:
    """For the seeding functions: within the range, without the forbidden values, and with channels averaged."""
    channels = [one if forbidden is None else validation.filled(one, forbidden) for one in image.channels()]
    if len(channels) == 1 and intensity_range is None:
        return channels[0]
    scales = validation.channel_intensities(image, forbidden, intensity_range)
    total = np.zeros(image.shape, np.float32)
    for one, (low, high) in zip(channels, scales, strict=True):
        total += scaled_to_unit(one, low, high)
    return total

"""Choose initial labels and settings from the image."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._base import checks
from ..._base.arrays import Array
from ..._base.threads import thread_count
from ..._core import true_sizes
from ..._core.problem import Problem
from ..._images import toolkits, validation
from ..._images.image import Image
from .. import padding
from ..kinds import DIAMETERS, KINDS
from . import for_seeds
from .deblurring import with_psf
from .survey import Survey, survey

_MOST_SURVEYED = 8  # Images of a batch, evenly spread, from which its settings are chosen.


def suggest(
    image: Any,
    spacing: Sequence[float] | None = None,
    *,
    forbidden: Any = None,
    dark: bool | None = None,
    objects: str | None = None,
    diameter: float | None = None,
    channel_axis: int | None = None,
    intensity_range: Any = None,
    model: Any = None,
    initial_labels: Any = None,
    psf: Any = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """Keyword arguments for :func:`segment`, initial labels included, chosen from the image.

    ``segment(image, **suggest(image))`` needs no tuning on objects of one kind and roughly one size. A small network
    finds them, and gives the seeds and a cost map. The result is a plain dictionary, to read and change.

    Parameters
    ----------
    image
        A 2D or 3D array, or an ITK or SimpleITK image. For those the result holds that toolkit's images, and
        suits its filter's function.
    spacing, channel_axis, intensity_range, threads
        As for :func:`segment`; they are passed on.
    forbidden
        As for :func:`segment`. It is passed on with the NaN pixels and any constant padding added. Padding alone is
        carried by the cost map, which leaves this argument of ``segment`` to the caller.
    dark
        Whether the objects are darker than the background, or than the walls between them. None: find out.
    objects
        ``"compact"`` (nuclei, grains), ``"elongated"`` (rods, worms), ``"enclosed"`` (cells between walls) or
        ``"thin"`` (the membranes or filaments themselves). None: find out.
    diameter
        A typical object's width, in pixels of the finest axis; of a rod or a filament, its thickness. None: find out.
    model
        From :func:`learn`, in place of ``objects``, ``dark`` and ``diameter``.
    initial_labels
        Seeds of your own, in place of those four. No network runs: the noise model, the prior's weight, the flow and
        the finish are chosen from the measured noise and contrast, for objects of one brightness on an even background.
    psf
        For the true sizes of blurred objects: ``"auto"`` to measure the blur at the image's edges, or a PSF as
        :class:`~energies.Deconvolution` takes it. That energy is then among the result's, with the PSF to use.

    Warns
    -----
    PsfWarning
        If ``psf`` contradicts the image.
    """
    request = _Request(
        spacing, dark, objects, diameter, channel_axis, intensity_range, model, threads, initial_labels, psf
    )
    return _leaving_gradient_free(request.answered(request.read("image", image, forbidden))[0])


def explained(
    image: Any, spacing: Sequence[float] | None = None, *, forbidden: Any = None, **keywords: Any
) -> tuple[dict[str, Any], Any]:
    """For the front ends: ``suggest``'s settings, and the survey that they rest on.

    The flow is given as ``gradient`` and the padding as ``forbidden``, so that both outlast a change of energies.
    """
    request = _Request(spacing, **keywords)
    return request.answered(request.read("image", image, forbidden)._replace(only_padding=False))


def suggest_batch(
    images: Sequence[Any],
    spacing: Sequence[float] | None = None,
    *,
    forbidden: Any = None,
    dark: bool | None = None,
    objects: str | None = None,
    diameter: float | None = None,
    channel_axis: int | None = None,
    intensity_range: Any = None,
    threads: int | None = None,
) -> Iterator[dict[str, Any]]:
    """What :func:`suggest` gives for each image in turn, with one choice of settings for all.

    The kind, size, polarity and contrast of the objects are measured once, on up to eight evenly spread images, so
    that measurements can be compared between the images. Seeds are made as the iterator advances.

    Parameters
    ----------
    images
        A list of images of one pixel size, or an array whose first axis is time. It may be lazy.
    forbidden
        One mask for all images.
    spacing, dark, objects, diameter, channel_axis, intensity_range, threads
        As for :func:`suggest`, of a single image.
    """
    request = _Request(spacing, dark, objects, diameter, channel_axis, intensity_range, None, threads)
    if toolkits.toolkit(images) or not hasattr(images, "__getitem__"):
        raise TypeError(f"images must be a list of images or an array of frames, not {type(images).__name__}")
    count = images.shape[0] if hasattr(images, "shape") else len(images)
    if not count:
        raise ValueError("images is empty")
    chosen = np.unique(np.linspace(0, count - 1, _MOST_SURVEYED).round().astype(int)).tolist()
    found = request.survey(request.read(f"images[{k}]", images[k], forbidden) for k in chosen)
    samples = (request.read(f"images[{k}]", images[k], forbidden) for k in range(count))
    return (_leaving_gradient_free(request.seeded(found, sample)) for sample in samples)


def _leaving_gradient_free(settings: dict[str, Any]) -> dict[str, Any]:
    """Programs write ``segment(image, **suggest(image), gradient="l2")``, so the flow is chosen by another key."""
    if settings.pop("gradient", None) == "l2":
        settings["sobolev_scale"] = None
    return settings


def _own_range(image: Image, excluded: Array | None) -> dict[str, Any]:
    """The ``intensity_range`` that ``segment`` would take for a grey image, for programs that read it."""
    if image.channel_count > 1:
        return {}
    ((low, high),) = validation.channel_intensities(image, excluded, None)
    return {"intensity_range": (low, high)} if low < high else {}


def _pixels_on(image: Image, name: str, value: Any) -> Any:
    """Of a toolkit's image, which must lie where the image does. Anything else stays as it is."""
    if not toolkits.toolkit(value):
        return value
    other = validation.as_image(name, value, channels=False)
    if image.source is not None and not other.same_space(image):
        raise ValueError(f"{name} has {other.describe_space()}, but the image has {image.describe_space()}")
    return other.pixels


class _SampledImage(NamedTuple):
    image: Image
    excluded: Array | None  #: the pixels that are no part of it
    only_padding: bool  #: whether those are nothing that ``segment`` would refuse, or that the caller has named


@dataclass(frozen=True)
class _Request:
    """The caller's arguments that hold for every image."""

    spacing: Sequence[float] | None
    dark: bool | None = None
    objects: str | None = None
    diameter: float | None = None
    channel_axis: int | None = None
    intensity_range: Any = None
    model: Any = None
    threads: int | None = None
    initial_labels: Any = None
    psf: Any = None

    def __post_init__(self) -> None:
        thread_count(self.threads)
        if self.dark is not None:
            checks.flag("dark", self.dark)
        if self.objects is not None:
            checks.choice("objects", self.objects, KINDS)
        if self.diameter is not None:
            checks.number("diameter", self.diameter, *DIAMETERS)
        if self.model is not None and (self.dark is not None or self.objects is not None):
            raise ValueError("a model knows its objects; leave out objects and dark")
        if self.model is not None and self.diameter is not None:
            raise ValueError("a model knows its objects; leave out diameter, and give the spacing if it differs")
        told = (self.dark, self.objects, self.diameter, self.model)
        if self.initial_labels is not None and any(value is not None for value in told):
            raise ValueError(
                "objects, dark, diameter and model are for finding seeds; leave them out with initial_labels"
            )

    def read(self, name: str, value: Any, forbidden: Any) -> _SampledImage:
        image = validation.as_image(name, value, self.spacing, self.channel_axis)
        validation.warn_if_colour(name, image, stacklevel=3)
        forbidden = _pixels_on(image, "forbidden", forbidden)
        forbidden = None if forbidden is None else validation.matching("forbidden", forbidden, image)
        named = validation.either(validation.with_unmeasured(forbidden, image), padding.not_a_number(image))
        return _SampledImage(image, padding.excluded(image, named), named is None)

    def survey(self, samples: Iterable[_SampledImage]) -> Survey:
        return survey(
            ((sample.image, sample.excluded) for sample in samples),
            objects=self.objects,
            dark=None if self.dark is None else bool(self.dark),
            diameter=self.diameter,
            intensity_range=self.intensity_range,
            threads=self.threads,
        )

    def answered(self, sample: _SampledImage) -> tuple[dict[str, Any], Any]:
        """The settings for a single image, and their survey."""
        image, excluded, _ = sample
        psf, found = true_sizes.checked_psf(self.psf, image), self.initial_labels is None
        if found and psf is None:
            return self._with_found_seeds(sample)
        problem = Problem.of(image, excluded, self.intensity_range)
        if found:
            settings, basis = self._with_found_seeds(sample)
            seeds = _pixels_on(image, "initial_labels", settings["initial_labels"])
        else:
            seeds = validation.as_labels(_pixels_on(image, "initial_labels", self.initial_labels), image)
            basis = for_seeds.choose(problem, seeds, self.intensity_range is not None)
            settings = self.completed(basis.settings | {"initial_labels": seeds}, sample._replace(only_padding=False))
        return settings if psf is None else with_psf(settings, psf, problem, seeds, found), basis

    def _with_found_seeds(self, sample: _SampledImage) -> tuple[dict[str, Any], Any]:
        image, excluded, _ = sample
        if self.model is None:
            own_range, found = _own_range(image, excluded), self.survey([sample])
            return own_range | self.seeded(found, sample), found

        from .. import learn

        spaced = self.spacing is not None or image.source is not None
        learned = learn.survey(self.model, image, excluded, spaced, self.threads)
        return self.completed(learned.settings(image.pixels, excluded, threads=self.threads), sample), learned

    def seeded(self, found: Survey, sample: _SampledImage) -> dict[str, Any]:
        labels, costs = found.find(sample.image, sample.excluded, threads=self.threads)
        options = found.options()
        return self.completed(options | {"initial_labels": labels, "energies": [costs, *options["energies"]]}, sample)

    def completed(self, own: dict[str, Any], sample: _SampledImage) -> dict[str, Any]:
        """With the arguments that are passed on, and with images of the caller's kind."""
        image, excluded, only_padding = sample
        if only_padding:  # Programs write ``segment(image, **suggest(image), forbidden=mask)``.
            own["energies"][0]._padding, excluded = excluded, None
        passed = {
            "spacing": self.spacing,
            "channel_axis": self.channel_axis,
            "forbidden": None if excluded is None else toolkits.like(excluded, image),
            "intensity_range": self.intensity_range,
            "threads": self.threads,
        }
        labels = {"initial_labels": toolkits.like(own["initial_labels"], image)}
        return own | labels | {name: value for name, value in passed.items() if value is not None}

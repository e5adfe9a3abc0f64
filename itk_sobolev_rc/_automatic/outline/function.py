"""The public function."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.arrays import Array
from ..._base.threads import thread_count
from ..._core import true_sizes
from ..._core.given import Given
from ..._core.options import OPTIONS, check_callback, check_option
from ..._core.segment import DEFAULTS
from ..._images import toolkits, validation
from ..._images.image import Image
from . import deblurring, evolution
from .arguments import as_marking, on_grid
from .hints import Hints, resolve
from .marking import Marking
from .plan import Plan
from .result import Outlines, OutlineWarning
from .subject import Subject

_DOUBTFUL = 0.6  # The expected Dice below which the user is warned.

#: Where the options differ from those of ``segment``. A threshold of 0 lets even similar structures move their border.
CHOICES: dict[str, Any] = {
    "gradient": "l2",
    "allow_fusion": False,
    "allow_fission": False,
    "merge_threshold": 0.0,
    "exact": False,
}


def outline(
    image: Any,
    inside: Any = None,
    outside: Any = None,
    box: Any = None,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    *,
    start: Any = None,
    extend: bool = False,
    reading: int | Mapping[int, int] | None = None,
    psf: Any = None,
    physical: bool = False,
    **options: Any,
) -> Outlines:
    """Outline the structures that clicks, strokes or a box point at, in a 2D or 3D image of any modality.

    Pixels marked as inside are always in their structure, and those marked as outside never are. Each
    structure is one connected region, unless its marks lie in separate places.

    Parameters
    ----------
    image
        An array, or an ITK or SimpleITK image. Its intensities need no scaling. NaN and infinite pixels join no
        structure.
    inside
        A list of points, one structure each, numbered from 1; a mask of one structure's strokes; a label image, whose
        structures keep their values; a dict from label values to points or masks; or a list of these.
        Points are indices in the array's order, or (x, y, z) for a toolkit's image; a table has one in each row.
    outside
        Points or a mask where no structure may be, or a dict from label values to those of one structure.
    box
        A tuple of slices, or two corners, that holds the structures; a list of such boxes; or a dict from label values
        to boxes. A box without inside marks stands for the structure that it surrounds.
    start
        Labels to correct, from anywhere. Only marks that contradict them change them, and only nearby. A new value
        adds an object, or parts one in which another value is marked too. A mark in the middle of another object joins
        that to the mark's own. Points and masks without a value are for the object that they lie on.
    extend
        A box or an outline on one slice of a volume stands for a structure that goes on beyond that slice.
    reading
        -1, -2, ... for ever smaller readings of the hints, 1, 2, ... for larger ones; or a dict from label values to
        these. See ``readings`` of the result. These structures are outlined anew, also for 0 and with ``start``.
    psf
        For the true sizes of blurred structures, as in PET: ``"auto"`` to measure the blur at the image's edges, or a
        PSF as :class:`~energies.Deconvolution` takes it. The result's ``psf`` is the one that was used.
    spacing, channel_axis
        As for :func:`segment`. A toolkit's image brings its own.
    physical
        Points and corners are physical coordinates.
    **options
        Those of :func:`segment` but ``fixed`` and ``keep_values``; they override what ``outline`` would choose.
        ``allow_handles=False`` gives structures without holes or tunnels. ``energies`` may also be a function that
        takes the list of chosen ones and returns the list to use.

    Returns
    -------
    Result
        Its ``labels`` are an image of the caller's kind, of the type of ``start``, or else of the smallest unsigned
        one that holds the values. ``readings(label)`` lists a structure's smaller and larger readings.

    Warns
    -----
    OutlineWarning
        If the outline of a new structure is probably wrong.
    PsfWarning
        If ``psf`` contradicts the image, or the blur hides a structure's size.
    """
    options = checked(options)
    given = validation.as_image("image", image, spacing, channel_axis)
    validation.warn_if_colour("the image", given, stacklevel=2)
    marking = as_marking(given, inside, outside, box, checks.flag("physical", physical), start is not None)
    return outline_marked(given, marking, options, start, extend, reading, channel_axis, psf)[0]


def outline_marked(
    image: Image,
    marking: Marking,
    options: dict[str, Any],
    start: Any = None,
    extend: bool = False,
    reading: Any = None,
    channel_axis: int | None = None,
    psf: Any = None,
) -> tuple[Outlines, Hints]:
    """What all front ends call, with ``checked`` options."""
    shape = tuple(image.shape[axis] for axis in image.scene_axes)
    forbidden = None if options["forbidden"] is None else on_grid("forbidden", options["forbidden"], image)
    forbidden = validation.with_unmeasured(forbidden, image)
    start = None if start is None else validation.as_labels(on_grid("start", start, image), image, "start")
    hints = resolve(marking, forbidden, start, checks.flag("extend", extend))
    steps, psf = _steps(reading, hints), true_sizes.checked_psf(psf, image)

    nowhere = np.empty((0, len(shape)), np.intp)
    pixels = image.pixels.reshape(*shape, image.channel_count)
    barred = None if forbidden is None else forbidden.reshape(shape)
    scan = Subject(pixels, image.scene_spacing, barred, nowhere, nowhere, threads=options["threads"])
    labels = _first_labels(image.shape, start, max(hints.structures, default=0))
    plan = Plan(
        scan, labels.reshape(shape), hints.structures, steps, start is not None, options["energies"] is not None
    )
    crops = evolution.evolve(image, scan, plan.patches, labels, options)
    _warn_of_doubt(plan.confidences)

    def sizes(value: int) -> dict[int, float]:
        pixel = math.prod(image.spacing[axis] for axis in image.scene_axes)
        return {step: count * pixel for step, count in plan.sizes(value).items()}

    history = [record for _, result in crops for record in result.history]
    converged = all(result.converged for _, result in crops)
    psf, finishing = (
        deblurring.plan(psf, image, scan, plan.patches, labels, options)
        if psf is not None and converged
        else (None, [])
    )
    if psf is not None:
        finished = evolution.run(finishing, labels, options, len(history))
        deblurring.warn_if_unresolved(psf, image, finishing, labels)
        history += [record for _, result in finished for record in result.history]
        crops, converged = finished, all(result.converged for _, result in finished)
    problem: Any = crops[0][1]._problem if crops else None
    known = Given(image, forbidden, None, hints.structures, plan.confidences)
    run = toolkits.like(labels, image), len(history), converged, history, problem
    return Outlines(*run, crops, image.pixels.shape, channel_axis, sizes, known, psf, _image=image), hints


def _steps(reading: Any, hints: Hints) -> dict[int, int]:
    marked = [value for value, hint in hints.structures.items() if hint.points_at_something]
    if reading is None:
        return {}
    if not isinstance(reading, Mapping):
        return dict.fromkeys(marked, checks.whole("reading", reading, -(2**62)))
    for value in reading.keys() - marked:
        raise ValueError(f"reading is given for structure {value!r}, which has no inside mark or box")
    return {int(value): checks.whole(f"reading[{value}]", step, -(2**62)) for value, step in reading.items()}


def _first_labels(shape: tuple[int, ...], start: Array | None, highest: int) -> Array:
    """A copy of ``start``, of its own type if that is one of integers and holds the values."""
    if start is None:
        return np.zeros(shape, np.min_scalar_type(highest))
    fits = start.dtype.kind in "iu" and highest <= np.iinfo(start.dtype).max
    dtype = start.dtype.newbyteorder("=") if fits else np.min_scalar_type(max(highest, int(start.max())))
    return np.array(start, dtype, order="C")


def _warn_of_doubt(confidences: dict[int, float]) -> None:
    doubtful = [str(value) for value, confidence in confidences.items() if confidence < _DOUBTFUL]
    if doubtful:
        named = ", ".join(doubtful[:10]) + f" and {len(doubtful) - 10} more" * (len(doubtful) > 10)
        warnings.warn(
            f"the image shows no clear border for structure{'s' * (len(doubtful) > 1)} {named}, so the outline "
            "may well be wrong; check it, and add marks or a box, or take another reading",
            OutlineWarning,
            stacklevel=4,
        )


def checked(options: dict[str, Any]) -> dict[str, Any]:
    """All of segment's options. Wrong ones are refused before the work starts."""
    for name in options.keys() - (DEFAULTS.keys() - {"fixed", "keep_values"}):
        raise TypeError(f"outline() got an unexpected keyword argument {name!r}")
    options = DEFAULTS | CHOICES | options
    check_callback(options["callback"])
    return (
        options
        | {name: check_option(name, options[name]) for name in OPTIONS}
        | {"threads": thread_count(options["threads"])}
    )

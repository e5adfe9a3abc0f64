"""The public function."""

from collections.abc import Sequence
from typing import Any

from ..._base.threads import thread_count
from ..._core.options import OPTIONS, check_callback, check_option
from ..._core.result import Result
from ..._core.segment import DEFAULTS
from ..._images import validation
from .evolution import evolve
from .hints import on_grid, read_hints
from .structures import find_structures

#: Where the options differ from those of ``segment``. A threshold of 0 lets even similar structures move their border.
CHOICES: dict[str, Any] = {"gradient": "l2", "allow_fusion": False, "allow_fission": False, "merge_threshold": 0.0}


def outline(
    image: Any,
    inside: Any = None,
    outside: Any = None,
    box: Any = None,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    *,
    physical: bool = False,
    **options: Any,
) -> Result:
    """Outline the structures that clicks, strokes or a box point at, in a 2D or 3D image of any modality.

    Marked pixels keep their side. Each structure is one connected region, unless its marks lie in separate places.

    Parameters
    ----------
    image
        An array, or an ITK or SimpleITK image. No window is needed. NaN and infinite pixels join no structure.
    inside
        A list of points, one structure each, numbered from 1; a mask of one structure's strokes; a label image, whose
        structures keep their values; a dict from label values to points or masks; or a list of these.
        Points are indices in the array's order, or (x, y, z) for a toolkit's image.
    outside
        Points or a mask where no structure may be.
    box
        A tuple of slices, or two corners, that holds the structures. Alone, it stands for the one that it surrounds.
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
        Its ``labels`` are an image of the caller's kind, of the smallest unsigned type that holds the values.
    """
    options = _checked(options)
    given = validation.as_image("image", image, spacing, channel_axis)
    validation.warn_if_colour("the image", given, stacklevel=2)
    if options["forbidden"] is not None:
        options["forbidden"] = on_grid("forbidden", options["forbidden"], given)
    hints = read_hints(given, inside, outside, box, physical, options["forbidden"])
    structures = find_structures(given, hints, options["forbidden"], roam=options["energies"] is not None)
    return evolve(given, hints, structures, options, channel_axis)


def _checked(options: dict[str, Any]) -> dict[str, Any]:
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

"""The NumPy interface, on which all others are built."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from itertools import islice
from typing import Any

from numpy.typing import ArrayLike

from .._engine.loop import Competition, EngineSettings, Iteration
from .._engine.state import State
from .._engine.terms import Terms
from .._images import validation
from ..energies import Energy
from .collapse import warn_if_collapsed
from .noise import warn_if_noisy
from .options import check_callback, check_option
from .problem import Problem
from .result import Progress, Result
from .vanishing import warn_if_vanished


def segment(
    image: ArrayLike,
    initial_labels: ArrayLike,
    *,
    energies: Sequence[Energy] | None = None,
    gradient: str = "sobolev",
    l2_finish: bool = True,
    sobolev_scale: float | str | None = 12,
    sobolev_epsilon: float = 1 / 24,
    sobolev_distance: str = "euclidean",
    allow_fusion: bool = True,
    allow_fission: bool = True,
    allow_handles: bool = True,
    merge_threshold: float = 0.2,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    forbidden: ArrayLike | None = None,
    fixed: ArrayLike | None = None,
    keep_values: bool = False,
    intensity_range: tuple[float, float] | Sequence[tuple[float, float]] | None = None,
    max_iterations: int = 300,
    exact: bool = True,
    threads: int | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> Result:
    """Segment a 2D or 3D image into connected regions by Region Competition.

    Parameters
    ----------
    image
        Real values of any type. No input is modified.
    initial_labels
        Whole numbers, 0 for the background. Each face-connected set of one value is a region. A region keeps its
        value, the largest part keeps it in a split, and the larger region's wins a merge; other regions get unused
        values. A region of a single pixel vanishes, so make seeds a few pixels wide.
    energies
        Terms to add up. None: ``[PiecewiseConstant(), Curvature(weight=0.04)]``.
    gradient
        ``"sobolev"`` smooths the energy differences along the contours, which copes with far more noise than ``"l2"``.
    l2_finish
        Go on with the L2 flow once the Sobolev flow has settled. It sharpens clean images and roughens noisy ones.
    sobolev_scale
        The length scale E in pixels of the finest axis; particles interact within E/2. Usually 8 to 20.
        ``"contour"`` (2D only) takes each contour's own length, so that it moves as a whole.
        None smooths nothing, which leaves the L2 flow whatever ``gradient`` is.
    sobolev_epsilon
        The kernel's shape. At 1/24 it falls to zero at E/2; larger values flatten it. With ``"contour"``, 1 or more
        keeps the shape rigid.
    sobolev_distance
        ``"geodesic"`` measures along the contour instead of straight, which keeps the two sides of a filament or a
        narrow gap apart. ``sobolev_scale="contour"`` always does.
    allow_fusion, allow_fission, allow_handles
        Whether regions may merge, split, and gain holes or handles.
    merge_threshold
        Touching regions merge if their intensity distributions diverge by less than this. Usually 0.02 to 0.5.
    spacing
        Pixel size along each of the array's axes. Only the ratios matter.
    channel_axis
        The image's axis of colours or contrasts, which labels, masks and ``spacing`` do not have. Each channel is
        scaled on its own and weighs the same; regions merge only if they are alike in all.
    forbidden
        Non-zero where no region may be. These pixels count in no statistic, may be NaN, and are 0 in the result.
    fixed
        Non-zero where pixels keep their initial label, be it a region's or the background's.
    keep_values
        Every part of an initial label keeps its value, also after a split. For labels that name classes, not objects.
    intensity_range
        The values that map to 0 and 1, the scale that weights refer to; values beyond are clipped. None: the minimum
        and maximum. With channels, one pair for all or one for each.
    max_iterations
        A contour travels at most one pixel in an iteration.
    exact
        False takes shortcuts that may move a few pixels: the Sobolev flow then costs little more than the L2 flow.
        The rules of topology hold all the same. With True, every release gives the same labels.
    threads
        None: one for each available core. The labels do not depend on it.
    callback
        Called with a :class:`Progress` after each iteration. Raise ``StopIteration`` to end the run there.

    Warns
    -----
    VanishedWarning
        If every seed has vanished, with the likely cause.
    NoiseWarning
        If the energies and the finish are the default ones, and the noise is too strong for them.
    PsfWarning
        If the PSF of :class:`~energies.Deconvolution` is wider than the image's edges, and the regions have shrunk.

    References
    ----------
    Cardinale, Paul, Sbalzarini: Discrete region competition for unknown numbers of connected regions.
    IEEE Trans. Image Process. 21(8), 2012.

    Sbalzarini, Schneider, Cardinale: Particle methods enable fast and simple approximation of Sobolev gradients in
    image segmentation.
    """
    settings = checked_settings(locals())
    limit = check_option("max_iterations", max_iterations)
    check_callback(callback)
    layout = {"channel_axis": channel_axis, "fixed": fixed, "keep_values": keep_values}
    problem = Problem(image, energies, spacing, forbidden, intensity_range, threads, **layout)
    result = solve(problem, initial_labels, settings, limit, callback)
    if result.history and not result.history[-1].regions:
        warn_if_vanished(problem, validation.as_labels(initial_labels, problem.image))
    if energies is None and l2_finish and result.history:
        warn_if_noisy(problem, initial_labels)
    if result.history:
        warn_if_collapsed(problem, result.labels)
    return result


DEFAULTS: dict[str, Any] = dict(segment.__kwdefaults__ or {})


def checked_settings(options: Mapping[str, Any]) -> EngineSettings:
    """The engine's settings, from among the options of :func:`segment`."""
    return EngineSettings(
        **{field.name: check_option(field.name, options[field.name]) for field in fields(EngineSettings)}
    )


def solve(
    problem: Problem,
    initial_labels: Any,
    settings: EngineSettings,
    limit: int,
    callback: Callable[[Progress], object] | None,
) -> Result:
    with problem.laid_out(validation.as_labels(initial_labels, problem.image)) as (state, own_energies):
        state.scene._exact = settings.exact
        history, converged = _run(state, Terms(state.scene, own_energies), settings, limit, callback)
        return Result(state.export(), len(history), converged, history, problem)


def _run(
    state: State, terms: Terms, settings: EngineSettings, limit: int, callback: Callable[[Progress], object] | None
) -> tuple[list[Iteration], bool]:
    competition = Competition(state, terms, settings)
    history: list[Iteration] = []
    for record in islice(competition.iterations(), min(limit, sys.maxsize)):
        history.append(record)
        if callback is not None:
            progress = Progress(len(history), history[-1], state)
            try:
                callback(progress)
            except StopIteration:
                break
            finally:
                progress._state = None
    return history, competition.schedule.converged

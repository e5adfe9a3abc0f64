"""What a run reports, while it lasts and when it is over."""

from dataclasses import dataclass, field

import numpy as np

from .._base.arrays import Array
from .._engine.loop import Iteration
from .._engine.state import State
from .problem import Problem


class Progress:
    """What a callback gets after each iteration."""

    def __init__(self, iteration: int, record: Iteration, state: State) -> None:
        self.iteration = iteration  #: counted from 1
        self.flow, self.particles, self.moves, self.regions = record
        self._state: State | None = state

    @property
    def labels(self) -> Array:
        """A copy of the current labels. It costs a pass over the image, and can be read only during the callback."""
        if self._state is None:
            raise RuntimeError("the run has moved on; read progress.labels inside the callback")
        return self._state.export()


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of :func:`segment`."""

    labels: Array = field(repr=False)  #: of the initial labels' integer type, or a wider one if they need it
    iterations: int
    converged: bool  #: False if ``max_iterations`` or the callback ended the run
    history: list[Iteration] = field(repr=False)
    _problem: Problem = field(repr=False)  # Refers to the caller's image, and holds no array of the run.

    def reconstruction(self) -> Array:
        """The noise-free image that the first data term expects for these labels, in the image's units.

        Forbidden pixels are NaN. Like :meth:`energy`, it is computed now, from the image as it is now.
        """
        with self._problem.laid_out(self.labels) as (state, energies):
            scene, (low, high) = state.scene, self._problem.intensities
            for energy in energies:
                energy.start(scene)
                model = energy.reconstruct(scene)
                if model is not None:
                    allowed = scene.unflatten(scene.labels) >= 0
                    return np.where(allowed, low + (high - low) * model.astype(float), np.nan).reshape(
                        self.labels.shape
                    )
        raise ValueError("none of the run's energies defines a reconstructed image")

    def energy(self) -> float:
        """The weighted sum of all terms for these labels, on the image scaled to [0, 1]."""
        total = 0.0
        with self._problem.laid_out(self.labels) as (state, energies):
            for energy in energies:
                energy.start(state.scene)
                term = energy.total(state.scene)
                if term is None:
                    raise ValueError(f"{type(energy).__name__} defines only differences, so there is no total energy")
                total += energy.weight * float(term)
        return total

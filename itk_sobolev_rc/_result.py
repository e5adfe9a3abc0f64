"""What a run reports, while it lasts and when it is over."""

from dataclasses import dataclass, field

from ._checks import Array
from .engine.loop import Iteration
from .engine.state import State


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

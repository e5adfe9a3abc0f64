"""Choose initial labels and settings from the image: survey it once, then let the objects' kind make the seeds."""

from .function import suggest, suggest_batch
from .survey import survey

__all__ = ["suggest", "suggest_batch", "survey"]

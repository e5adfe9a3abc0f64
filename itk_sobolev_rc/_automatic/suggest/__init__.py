"""Choose initial labels and settings from the image: survey it once, then let the network find the objects."""

from .function import explained, suggest, suggest_batch
from .survey import survey

__all__ = ["explained", "suggest", "suggest_batch", "survey"]

"""Learn from labelled images what an object looks like, by fine-tuning the shipped network."""

from .applying import AnyModelSurvey, survey
from .function import learn
from .model import Model

__all__ = ["AnyModelSurvey", "Model", "learn", "survey"]

"""Learn from labelled images what an object looks like, and turn that into seeds and a cost map.

A small network sees a pattern of samples around each pixel (``stencil``), and says how deep in an object the pixel
lies and how large that object is (``network``). ``training`` fits it, and ``applying`` uses it on another image.
"""

from .applying import ModelSurvey, survey
from .model import Model
from .training import learn

__all__ = ["Model", "ModelSurvey", "learn", "survey"]

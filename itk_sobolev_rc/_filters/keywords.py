"""Set a filter's parameters from keyword arguments."""

from typing import Any

import numpy as np

from .._core.options import check_option
from .._images import toolkits
from .parameters import KEYWORDS

#: The images besides the one to segment, by the name of their setter.
COMPANIONS = (
    "InitImageInput",
    "ForbiddenRegionInput",
    "FixedRegionInput",
    "InsideStrokesInput",
    "OutsideStrokesInput",
    "StartLabelsInput",
)

# Other names for the setters, in lower case without underscores.
_ALIASES = {
    **{keyword.replace("_", ""): name for name, keyword in KEYWORDS.items()},
    **{name.lower(): name for name in ("Input", *COMPANIONS)},
    **{name.lower().removesuffix("input"): name for name in COMPANIONS},
    "initiallabels": "InitImageInput",
    "forbidden": "ForbiddenRegionInput",
    "fixed": "FixedRegionInput",
    "start": "StartLabelsInput",
    "threads": "NumberOfWorkUnits",
}
_HINTS = {"inside": ("Seeds", "InsideStrokesInput"), "outside": ("OutsideSeeds", "OutsideStrokesInput")}
_WITH_POINTS = ("Seed", "Seeds", "SeedList", "OutsideSeeds", "OutsideSeedList", "Box")


def _is_image(value: Any) -> bool:
    """As opposed to points, of which an array has one in each row."""
    if toolkits.toolkit(value):
        return hasattr(value, "GetOutput") or hasattr(value, "GetNumberOfComponentsPerPixel")
    shape: Any = getattr(value, "shape", ())
    return len(shape) > 2 or (len(shape) == 2 and (shape[1] > 3 or value.dtype == np.bool_))


def setter_name(keyword: str, value: Any) -> str:
    """Without ``Set``, and in any case. ``outline``'s ``inside`` and ``outside`` may be points or strokes."""
    key = keyword.replace("_", "").lower()
    return _HINTS[key][_is_image(value)] if key in _HINTS else _ALIASES.get(key, key)


def set_keywords(segmenter: Any, keywords: dict[str, Any]) -> None:
    """Accepts ``AllowFusion``, ``allowFusion`` and ``allow_fusion``, and the names that the NumPy functions use."""
    setters = {name[3:].lower(): name[3:] for name in dir(segmenter) if name.startswith("Set")}
    space = {"physical": keywords.get("physical", False)}
    for keyword, value in keywords.items():
        if keyword == "physical" or (keyword == "threads" and value is None):
            continue
        if keyword == "gradient":
            keyword, value = "UseSobolevGradients", check_option(keyword, value) == "sobolev"
        name = setters.get(setter_name(keyword, value).lower())
        if name is None:
            advice = "; an image brings its own" * (keyword in ("spacing", "channel_axis"))
            raise TypeError(f"SobolevRegionCompetitionImageFilter has no parameter {keyword!r}{advice}")
        getattr(segmenter, "Set" + name)(value, **(space if name in _WITH_POINTS else {}))

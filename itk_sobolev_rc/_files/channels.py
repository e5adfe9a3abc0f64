"""Choose among a file's channels and the samples of its pixels. The rest are kept for measuring."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .recording import COLOURS, Choice, find, pick
from .stored import Stored


@dataclass(frozen=True)
class Channels:
    """As in Recording."""

    frames: Any
    names: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()
    others: dict[str, Any] = field(default_factory=dict)


def chosen(names: list[str], sample_count: int, choice: Choice) -> list[int]:
    """The numbers of the channels that are wanted. This needs no pixels, so a wrong answer is refused at once."""
    if choice.labels or _among_samples(names, sample_count) or (choice.all_channels and choice.channel is None):
        return list(range(len(names)))
    return _answered(choice.channel, names)


def _among_samples(names: list[str], sample_count: int) -> bool:
    """Whether the samples are what --channel means."""
    return sample_count > 1 and len(names) == 1


def _answered(answer: str | None, names: list[str], advice: str = "") -> list[int]:
    if answer is not None and find(answer, names) is None and answer.strip().lower() == "all":
        return list(range(len(names)))
    parts = [answer] if answer is None or find(answer, names) is not None else answer.split(",")
    advice = "; or several, as in 0,1, or all" * (len(names) > 1) + advice
    return list(dict.fromkeys(pick("channels", "--channel", part, names, advice) for part in parts))


def separated(array: Any, names: list[str], wanted: list[int], stored: Stored, choice: Choice) -> Channels:
    """The last two axes of ``array`` are channels and samples. They become one, or none for a single value."""
    answer = choice.channel if _among_samples(names, array.shape[-1]) else None
    array, is_colour = _without_alpha(array, stored)
    samples = list(COLOURS) if array.shape[-1] == 3 else [""] * array.shape[-1]
    titles = _titles(names, wanted)
    others = {
        title: frames
        for k in range(len(names))
        if k not in wanted
        for title, frames in _each_sample(titles[k], array[..., k, :], samples).items()
    }
    array, names, titles = _taken(array, wanted, -2), [names[k] for k in wanted], [titles[k] for k in wanted]

    if answer is None and _is_grey(array):
        array = array[..., :1]
    elif answer is None and (is_colour or len(names) > 1):
        names = [f"{name} {sample}".strip() for name in names for sample in samples]
        titles = _titles(names, list(range(len(names))))
    else:
        as_depth = stored.axes.replace("S", "Z")
        may_be_slices = as_depth == "ZYX" and not is_colour
        if answer is None and choice.all_channels and not may_be_slices:
            answer = "all"
        wanted = _answered(answer, samples, f"; if they are slices, give --axes {as_depth}" * (as_depth == "ZYX"))
        titles = _titles(samples, wanted)
        others |= {title: array[..., 0, k] for k, title in enumerate(titles) if k not in wanted}
        array, names, titles = _taken(array, wanted, -1), [samples[k] for k in wanted], [titles[k] for k in wanted]

    if array.shape[-2:] == (1, 1):
        frames = array[..., 0, 0]
    else:
        frames = array[..., 0] if array.shape[-1] == 1 else array.reshape(*array.shape[:-2], -1)
    return Channels(frames, tuple(names), tuple(titles), others)


def _taken(array: Any, wanted: list[int], axis: int) -> Any:
    if wanted == list(range(array.shape[axis])):
        return array
    return array[..., wanted] if axis == -1 else array[..., wanted, :]


def _without_alpha(array: Any, stored: Stored) -> tuple[Any, bool]:
    """Also whether the samples are a true colour."""
    may_be_rgba = isinstance(array, np.ndarray) and array.shape[-1] == 4 and array.dtype == np.uint8
    opaque = may_be_rgba and bool((array[..., 3] == 255).all())
    if array.shape[-1] > 1 and (stored.alpha or opaque):
        return array[..., :-1], stored.colour or opaque
    return array, stored.colour


def _is_grey(array: Any) -> bool:
    """Whether all samples are the same. Of a lazy array that is not known."""
    count, has_nan = array.shape[-1], array.dtype.kind == "f"
    same = (np.array_equal(array[..., 0], array[..., k], has_nan) for k in range(1, count))
    return count == 1 or (isinstance(array, np.ndarray) and all(same))


def _each_sample(title: str, channel: Any, samples: list[str]) -> dict[str, Any]:
    if _is_grey(channel):
        return {title: channel[..., 0]}
    return {f"{title} {sample or k}": channel[..., k] for k, sample in enumerate(samples)}


def _titles(names: list[str], wanted: list[int]) -> list[str]:
    """Names where they tell the channels apart, and otherwise numbers."""
    telling = [bool(name) and names.count(name) == 1 for name in names]
    by_name = all(telling[k] for k in wanted)
    return [name if by_name and telling[k] else str(k) for k, name in enumerate(names)]

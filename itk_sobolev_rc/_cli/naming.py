"""The names and colours of labels. In settings they are ``{"1": {"name": "liver", "colour": "#dd8265"}}``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._files.label_images import colour_named
from .._files.recording import Segment

NamesAndColours = dict[str, dict[str, str]]


def from_options(names: list[str] | None, colours: list[str] | None, saved: NamesAndColours) -> NamesAndColours:
    """Each is ``LABEL=TEXT``, or only the text, for the labels 1, 2, ... in turn."""
    named = {label: dict(entry) for label, entry in saved.items()}
    for key, texts in (("name", names), ("colour", colours)):
        for position, text in enumerate(texts or (), 1):
            label, equals, value = text.partition("=")
            if not (equals and label.strip().isdecimal()):
                label, value = str(position), text
            named.setdefault(str(int(label)), {})[key] = value.strip()
    return named


def checked(name: str, value: Any) -> NamesAndColours:
    if not isinstance(value, dict):
        raise TypeError(f'{name} must be like {{"1": {{"name": "liver", "colour": "red"}}}}, not {value!r:.60}')
    for label, entry in value.items():
        if not label.isdecimal() or int(label) == 0:
            raise ValueError(f"names and colours are for labels from 1 on, not for {label!r}")
        if not isinstance(entry, dict) or entry.keys() - {"name", "colour"}:
            raise ValueError(f'label {label} may have a "name" and a "colour", not {entry!r:.60}')
        for key, text in entry.items():
            if not isinstance(text, str) or not text or any(letter < " " for letter in text):
                raise ValueError(f"the {key} of label {label} must be one line of text, not {text!r}")
        if "colour" in entry:
            colour_named(entry["colour"])
    return value


def segments(named: NamesAndColours, inherited: Mapping[int, Segment]) -> dict[int, Segment]:
    """The user's names and colours, over those that came with the seeds or hints."""
    found = dict(inherited)
    for label, entry in named.items():
        old = found.get(int(label), Segment())
        colour = colour_named(entry["colour"]) if "colour" in entry else old.colour
        found[int(label)] = replace(old, name=entry.get("name", old.name), colour=colour)
    return found

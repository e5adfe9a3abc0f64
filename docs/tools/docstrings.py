"""A Griffe extension for the Sphinx conventions of our source: roles, ``#:`` comments, and grouped parameters."""

import re
from typing import Any

import griffe

_ROLE = re.compile(r":(?:func|class|meth|attr):`(?:~[\w.]*\.)?([\w.]+)`")
_GROUP = re.compile(r"^(\w+(?:, \w+)+)\n((?: {4}.*(?:\n|$))+)", re.MULTILINE)


class SphinxConventions(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.is_attribute and not obj.docstring and (comment := _comment(obj)):
            obj.docstring = griffe.Docstring(comment, parent=obj)
        if obj.docstring:
            obj.docstring.value = _GROUP.sub(_one_by_one, _ROLE.sub(r"`\1`", obj.docstring.value))


def _one_by_one(group: re.Match[str]) -> str:
    """Griffe would give every parameter of a group the type and the default of the first."""
    return "".join(f"{name}\n{group[2].rstrip()}\n" for name in group[1].split(", "))


def _comment(attribute: griffe.Object) -> str:
    """At the end of its line, or alone on the line above."""
    lines, number = attribute.lines_collection[attribute.filepath], attribute.lineno - 1
    above = lines[number - 1].strip()
    return lines[number].partition("#: ")[2] or (above[3:] if above.startswith("#: ") else "")

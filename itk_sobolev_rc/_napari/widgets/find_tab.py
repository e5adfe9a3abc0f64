"""Find all objects."""

from typing import Any

from ..._automatic.kinds import KINDS
from ..runs import Finding, Outcome
from .controls import button, choice, form, note
from .image_choice import ImageChoice
from .settings import Settings, show_automatic
from .tab import Tab

_EXAMPLES = {
    "compact": "nuclei, grains",
    "elongated": "rods, worms",
    "enclosed": "cells between walls",
    "thin": "membranes, filaments",
}


class FindTab(Tab):
    def __init__(self, viewer: Any, image: ImageChoice) -> None:
        super().__init__(viewer, image)
        self.kind = choice()
        self.kind.addItem("automatic", None)
        for kind in KINDS:
            self.kind.addItem(f"{kind}: {_EXAMPLES[kind]}", kind)
        run_button = button("Find all objects", self._run)
        self.settings = Settings(with_dark=True)
        self._lay_out(note("For objects of one kind and roughly one size."), form({"Kind": self.kind}), run_button)

    def _run(self) -> None:
        subject, options = self._image.subject(), self.settings.values()
        dark = options.pop("dark") != subject.inverted if "dark" in options else None
        self._last = Finding(subject, options, self.kind.currentData(), dark)
        self.wants.emit(self._last)

    def show_chosen(self, outcome: Outcome) -> None:
        """What the user has answered was not guessed."""
        run, chosen = self._last, outcome.chosen
        show_automatic(self.kind, None if run.objects else chosen["objects"])
        dark = chosen["dark"] != run.subject.inverted if run.dark is None else None
        self.settings.show_chosen(chosen | {"dark": dark})

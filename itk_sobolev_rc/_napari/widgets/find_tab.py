"""Find all objects."""

from functools import partial

from qtpy.QtWidgets import QSpinBox, QWidget

from ..._automatic.kinds import DIAMETERS, KINDS
from .. import edits
from ..runs import Finding, Outcome
from .controls import button, choice, column, form
from .editor import Editor
from .settings import SettingsBox, automatic, show_automatic

_EXAMPLES = {
    "compact": "nuclei, grains",
    "elongated": "rods, worms",
    "enclosed": "cells between walls",
    "thin": "membranes, filaments",
}


class FindTab(QWidget):
    run_kind = Finding

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self.kind = choice()
        self.kind.addItem(automatic(None), None)
        for kind in KINDS:
            self.kind.addItem(f"{kind}: {_EXAMPLES[kind]}", kind)
        self.diameter = QSpinBox(maximum=DIAMETERS[1], suffix=" pixels", specialValueText=automatic(None))
        self.diameter.setToolTip("A typical object's width; of a rod or a filament, its thickness. 0 finds it out")
        run_button = button("Find all objects", self._run, "For objects of one kind and roughly one size")
        self.settings = SettingsBox(with_dark=True)
        column(form({"Kind": self.kind, "Diameter": self.diameter}), run_button, self.settings, on=self)
        editor.ran.connect(self._show_chosen)

    def _run(self) -> None:
        subject, options = self._editor.image.subject(), self.settings.values()
        dark = options.pop("dark") != subject.inverted if "dark" in options else None
        run = Finding(subject, options, self.kind.currentData(), dark, self.diameter.value() or None)
        self._editor.edit("Find all", partial(edits.find, run=run))

    def _show_chosen(self, run: Finding, outcome: Outcome) -> None:
        """What the user has answered was not guessed."""
        if type(run) is not self.run_kind:
            return
        chosen = outcome.chosen
        show_automatic(self.kind, None if run.objects else chosen["objects"])
        self.diameter.setSpecialValueText(automatic(None if run.diameter else f"{2 * chosen['radius']:.0f} pixels"))
        dark = chosen["dark"] != run.subject.inverted if run.dark is None else None
        self.settings.show_chosen(chosen | {"dark": dark})

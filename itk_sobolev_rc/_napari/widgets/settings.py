"""Further settings. Each is automatic until the user sets it, and shows what was chosen."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QComboBox, QWidget

from .controls import choice, column, folded, form, note

_AUTOMATIC = "automatic"
_YES_NO = {"yes": True, "no": False}


class _Setting(NamedTuple):
    label: str
    offers: Mapping[str, Any]
    tip: str


def _numbers(*values: int) -> dict[str, int]:
    return {str(value): value for value in values}


_DARK = _Setting("Objects are", {"bright": False, "dark": True}, "As shown, against the background or the walls")
_OPTIONS = {
    "gradient": _Setting("Flow", {"Sobolev": "sobolev", "L2": "l2"}, "Sobolev copes with noise; L2 is faster"),
    "sobolev_scale": _Setting("Sobolev scale", _numbers(6, 8, 12, 20, 32), "Pixels of outline that move together"),
    "l2_finish": _Setting("L2 finish", _YES_NO, "Sharpens the outlines after the Sobolev flow; for clean images"),
    "allow_fusion": _Setting("May merge", _YES_NO, "Whether similar objects merge when they touch"),
    "allow_fission": _Setting("May split", _YES_NO, "Whether an object may fall into parts"),
    "allow_handles": _Setting("May have holes", _YES_NO, "Whether an object may gain holes or handles"),
    "max_iterations": _Setting("Most iterations", _numbers(0, 10, 30, 100, 300, 1000, 3000), "Each moves one pixel"),
}


class SettingsBox(QWidget):
    changed = Signal()

    def __init__(self, *first: QWidget, with_dark: bool = False) -> None:
        """``first`` are further widgets to fold away."""
        super().__init__()
        self._settings = ({"dark": _DARK} if with_dark else {}) | _OPTIONS
        self.boxes = {name: self._box(setting) for name, setting in self._settings.items()}
        self.energies = note()
        fields = form({self._settings[name].label: box for name, box in self.boxes.items()})
        self.fold = folded("Further settings", column(*first, fields, self.energies))
        column(self.fold, on=self)
        self._chosen_flow: str | None = None
        self.changed.connect(self._dim_unused)

    def _box(self, setting: _Setting) -> QComboBox:
        box = choice()
        box.setToolTip(setting.tip)
        box.addItems([_AUTOMATIC, *setting.offers])
        box.currentIndexChanged.connect(lambda _: self.changed.emit())
        return box

    def values(self) -> dict[str, Any]:
        """Those that the user has set."""
        boxes = self.boxes.items()
        return {name: self._settings[name].offers[box.currentText()] for name, box in boxes if box.currentIndex()}

    def show_chosen(self, chosen: Mapping[str, Any]) -> None:
        for name, box in self.boxes.items():
            words = {value: word for word, value in self._settings[name].offers.items()}
            show_automatic(box, words.get(chosen.get(name), chosen.get(name)))
        self._chosen_flow = chosen["gradient"]
        self._dim_unused()
        terms = [f"{type(term).__name__} (weight {term.weight:.3g})" for term in chosen["energies"] or ()]
        self.energies.setText(f"Energies: {', '.join(terms)}" * bool(terms))

    def _dim_unused(self) -> None:
        for name in ("sobolev_scale", "l2_finish"):
            self.boxes[name].setEnabled(self.values().get("gradient", self._chosen_flow) != "l2")


def show_automatic(box: QComboBox, chosen: Any) -> None:
    box.setItemText(0, automatic(chosen))


def automatic(chosen: Any) -> str:
    return _AUTOMATIC if chosen is None else f"{_AUTOMATIC} ({chosen})"

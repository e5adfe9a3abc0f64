"""What the table shows of each object, and the names, colours and locks that it takes."""

from dataclasses import replace
from typing import Any, NamedTuple

from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt
from qtpy.QtGui import QColor, QIcon, QPixmap

from ..._measuring.sheets import Row
from .. import colours
from ..structures import MarkedStructure
from .editor import Editor
from .rating import Rating

_ROLE, _FLAG = Qt.ItemDataRole, Qt.ItemFlag
_LEAST_MILLILITRES = 0.1  # If no object is this large, cubic millimetres are easier to read.
_UNRATED = -1.0  # Sorts first, so that an object stays in sight while it is being corrected.
_SWATCH = 14  # Pixels.


class _Column(NamedTuple):
    heading: str
    tip: str
    width: int


COLUMNS = {
    "label": _Column("Label", "Double-click to choose a colour", 58),
    "name": _Column("Name", "Double-click to type a name", 90),
    "locked": _Column("Lock", "No tool changes a locked object", 42),
    "size": _Column("Size", "The volume, or in a plane the area", 62),
    "confidence": _Column("Confidence", "The overlap (Dice) to expect with a person's outline. Click to sort", 84),
    "largest_diameter": _Column("Diameter", "The longest distance within the object", 72),
    "mean_intensity": _Column("Mean", "Of the image's values; of its first channel", 62),
}
KEYS = list(COLUMNS)


class TableModel(QAbstractTableModel):
    def __init__(self, editor: Editor, rating: Rating) -> None:
        super().__init__(editor)
        self._editor, self._rating = editor, rating
        self.rows: list[Row] = []
        self._in_millilitres = False

    def put(self, rows: list[Row]) -> None:
        """While the objects stay the same, a name that is being typed is not disturbed."""
        same = [row["label"] for row in rows] == [row["label"] for row in self.rows]
        if not same:
            self.beginResetModel()
        self.rows = rows
        self._in_millilitres = any(row.get("volume_ml", 0) >= _LEAST_MILLILITRES for row in rows)
        if not same:
            self.endResetModel()
        elif rows:
            self.dataChanged.emit(self.index(0, 0), self.index(len(rows) - 1, len(COLUMNS) - 1))
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(COLUMNS) - 1)

    def rowCount(self, parent: Any = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: Any = None) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Any, role: int = _ROLE.DisplayRole) -> str | None:
        if orientation != Qt.Orientation.Horizontal:
            return None
        key = KEYS[section]
        heading = f"{COLUMNS[key].heading}\n{self._unit(key)}".strip()
        return {_ROLE.DisplayRole: heading, _ROLE.ToolTipRole: COLUMNS[key].tip}.get(role)

    def flags(self, index: QModelIndex) -> Any:
        own = {"name": _FLAG.ItemIsEditable, "locked": _FLAG.ItemIsUserCheckable}
        return super().flags(index) | own.get(KEYS[index.column()], _FLAG.NoItemFlags)

    def data(self, index: QModelIndex, role: int = _ROLE.DisplayRole) -> Any:
        """The user's role is what a column is sorted by."""
        row, key = self.rows[index.row()], KEYS[index.column()]
        if role == _ROLE.UserRole:
            return _UNRATED if (value := self._value(row, key)) is None else value
        if role == _ROLE.CheckStateRole and key == "locked":
            return Qt.CheckState.Checked if self._value(row, key) else Qt.CheckState.Unchecked
        if role in (_ROLE.DisplayRole, _ROLE.EditRole) and key != "locked":
            value = self._value(row, key)
            return "" if value is None else f"{value:.2f}" if key == "confidence" else _spelled(value)
        if role == _ROLE.DecorationRole and key == "label":
            return _swatch(self.colour(index))
        return COLUMNS[key].tip if role == _ROLE.ToolTipRole else None

    def setData(self, index: QModelIndex, value: Any, role: int = _ROLE.EditRole) -> bool:
        row, key = self.rows[index.row()], KEYS[index.column()]
        old = self._structure(row)
        if key == "locked":
            title, new = "Lock", replace(old, locked=Qt.CheckState(value) == Qt.CheckState.Checked)
        elif key == "name":
            title, new = "Name", replace(old, segment=replace(old.segment, name=value))
        else:
            title, new = "Colour", replace(old, segment=replace(old.segment, colour=value))
        if self._editor.result and (new.locked, new.segment) != (old.locked, old.segment):
            self._editor.result.describe(title, row["label"], new)
        return True

    def colour(self, index: QModelIndex) -> QColor:
        row = self.rows[index.row()]
        return QColor.fromRgbF(*self._structure(row).segment.colour or colours.usual(row["label"]))

    def _structure(self, row: Row) -> MarkedStructure:
        return self._editor.result.view().structure(row["label"]) if self._editor.result else MarkedStructure()

    def _value(self, row: Row, key: str) -> Any:
        if key == "name":
            return self._structure(row).segment.name or ""
        if key == "locked":
            return self._structure(row).locked
        if key == "confidence":
            return self._rating.confidences.get(row["label"])
        return row["volume_ml" if key == "size" and self._in_millilitres else key]

    def _unit(self, key: str) -> str:
        if key == "size" and self._in_millilitres:
            return "mL"
        if key == "confidence" and not self._rating.is_wanted:
            return "(click here)"
        column = {"size": "size_unit", "largest_diameter": "length_unit"}.get(key)
        unit: str = self.rows[0][column] if column and self.rows else ""
        return unit.replace("^2", "²").replace("^3", "³").replace("um", "µm")


def _swatch(colour: QColor) -> QIcon:
    """That keeps its colour in a selected row."""
    icon, picture = QIcon(), QPixmap(_SWATCH, _SWATCH)
    picture.fill(colour)
    for mode in (QIcon.Mode.Normal, QIcon.Mode.Selected):
        icon.addPixmap(picture, mode)
    return icon


def _spelled(value: Any) -> str:
    """Four digits, and all that a whole number has."""
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"

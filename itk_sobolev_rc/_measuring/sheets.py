"""The order of the table's columns, and its files: CSV and Excel."""

import csv
import math
from pathlib import Path
from typing import Any

Row = dict[str, Any]

COLUMNS = (
    *("file", "frame", "label", "pixels", "size", "size_unit", "centroid_x", "centroid_y", "centroid_z", "length_unit"),
    *("mean_intensity", "std_intensity", "min_intensity", "max_intensity", "total_intensity"),
    *("surface_area", "largest_diameter", "sphericity", "surface_unit"),
)
#: This column and those after it are newer than release 0.2, whose columns keep their places in every table.
FIRST_ADDED = "touches_border"
FORMATS = (".csv", ".xlsx")
_MOST_EXCEL_ROWS, _MOST_EXCEL_COLUMNS = 2**20, 2**14
_LARGEST_EXCEL_NUMBER = 10**15  # Of the whole numbers whose digits it keeps.


def columns_of(rows: list[Row]) -> list[str]:
    """The rows of several images may have different names and channels."""
    released, added = dict.fromkeys(COLUMNS), {FIRST_ADDED: None}
    for names in dict.fromkeys(tuple(row) for row in rows):
        first = names.index(FIRST_ADDED)
        released |= dict.fromkeys(names[:first])
        added |= dict.fromkeys(names[first:])
    return list(released | added)


def write(path: Path, rows: list[Row], columns: list[str] | None = None) -> None:
    """An Excel workbook if the name says so, and otherwise CSV."""
    columns = columns_of(rows) if columns is None else columns
    lines = [[row.get(column, "") for column in columns] for row in rows]
    (_write_excel if path.suffix.lower() == ".xlsx" else _write_csv)(path, columns, lines)


def _write_csv(path: Path, columns: list[str], lines: list[list[Any]]) -> None:
    with open(path, "w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        csv.writer(file).writerows([columns, *(map(_csv_cell, line) for line in lines)])


def _csv_cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(value, float):
        return f"{value:.12g}"
    starts_formula = isinstance(value, str) and (
        value.lstrip().startswith(tuple("=+-@")) or value.startswith(("\t", "\r"))
    )
    return "'" + value if starts_formula else value


def _write_excel(path: Path, columns: list[str], lines: list[list[Any]]) -> None:
    """Rows beyond what a sheet holds go on in further sheets."""
    import xlsxwriter

    if len(columns) > _MOST_EXCEL_COLUMNS:
        raise ValueError(f"{path.name}: Excel cannot hold {len(columns)} columns; use .csv")
    with open(path, "wb") as file, xlsxwriter.Workbook(file) as book:
        for start in range(0, len(lines) or 1, _MOST_EXCEL_ROWS - 1):
            sheet = book.add_worksheet()
            sheet.freeze_panes(1, 0)
            for row, line in enumerate([columns, *lines[start : start + _MOST_EXCEL_ROWS - 1]]):
                for column, value in enumerate(map(_excel_cell, line)):
                    if value != "":
                        (sheet.write_string if isinstance(value, str) else sheet.write)(row, column, value)


def _excel_cell(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else ""
    if isinstance(value, int) and abs(value) < _LARGEST_EXCEL_NUMBER:
        return value
    return str(value).encode(errors="backslashreplace").decode()

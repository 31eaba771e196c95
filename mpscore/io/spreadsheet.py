"""Excel and OpenDocument workbooks."""

import inspect

from python_calamine import CalamineError, CalamineWorkbook

from mpscore.io.table import Table
from mpscore.model.errors import InputError

# From 0.12 calamine warns unless it is told whether to load the merged ranges. Before, it has no such argument.
_SHEET_OPTIONS = (
    {"load_merged_cells": False}
    if "load_merged_cells" in inspect.signature(CalamineWorkbook.get_sheet_by_name).parameters
    else {}
)


def read_table(path: str, sheet: str | None, decimal: str | None) -> Table:
    try:
        book = CalamineWorkbook.from_path(path)
        sheets = {
            name: rows
            for name in book.sheet_names
            if (rows := book.get_sheet_by_name(name, **_SHEET_OPTIONS).to_python(skip_empty_area=False))
        }
    except (CalamineError, OSError) as error:
        raise InputError(f"{path} cannot be read as a workbook ({error}). Save it again, or as CSV.") from error
    if sheet not in sheets and (sheet is not None or len(sheets) > 1):
        raise InputError(f"{path} holds the sheets {', '.join(sheets)}. Name one: {path}|layername=NAME.")
    return Table.from_rows(path, sheets[sheet] if sheet else next(iter(sheets.values()), []), decimal)

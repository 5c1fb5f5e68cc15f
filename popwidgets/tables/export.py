"""Writing tables and file names so that a user's text stays text."""

import io
import re
from collections.abc import Mapping

import pandas as pd

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def to_csv(table: pd.DataFrame) -> bytes:
    """A table as CSV for spreadsheets. Text that one would run as a formula gains an apostrophe.

    >>> to_csv(pd.DataFrame({"label": ["=1+1"], "x": [-2]})).decode().split()
    ['label,x', "'=1+1,-2"]
    """
    table = pd.DataFrame(table)
    if any(table.index.names):
        table = table.reset_index(allow_duplicates=True)
    safe = table.astype(object).map(_defuse).rename(columns=_defuse)
    text = safe.to_csv(index=False, lineterminator="\r\n")
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def to_xlsx(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Tables as a workbook. Text stays text, even if it looks like a number or a formula."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2"
        for row, values in enumerate([table.columns, *table.to_numpy(dtype=object)], 1):
            for column, value in enumerate(values, 1):
                if isinstance(value, str):
                    cell = sheet.cell(row, column, _NOT_IN_XML.sub(" ", value))
                    cell.data_type, cell.number_format = "s", "@"
                elif pd.notna(value):
                    sheet.cell(row, column, float(value))
        for cells in sheet.columns:
            longest = max(len(cell.value) for cell in cells if isinstance(cell.value, str))
            sheet.column_dimensions[cells[0].column_letter].width = min(max(longest + 2, 10), 45)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _defuse(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    starts_a_formula = re.match(r"\s*[=+\-@]|[\t\r]", cell)
    if starts_a_formula and not re.fullmatch(r"-\d+(\.\d+)?", cell):
        return f"'{cell}"
    return cell


def file_name(text: str) -> str:
    """Turn a label into a name that is harmless on any system.

    >>> file_name("../<b>Grey seal</b>")
    'b_Grey_seal_b'
    """
    name = re.sub(r"[^\w-]+", "_", text).strip("_-")[:60] or "unnamed"
    return f"{name}_" if re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", name) else name

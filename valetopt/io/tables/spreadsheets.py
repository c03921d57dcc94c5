"""Tables as CSV and as Excel workbooks, in which text is never taken for a formula."""

import codecs
import csv
import io
import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from valetopt.io.printable import printable
from valetopt.model.errors import InputError

SHEET_ROWS = 1_048_575  # Excel's limit, less the header
CELL_CHARACTERS = 32_767

Table = Mapping[str, Sequence[Any]]

# A spreadsheet set for semicolons starts a new cell after one, whatever the quotes say.
_FORMULA_START = r"(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])"
_FORMULA, _GUARDED = re.compile(f"(^|;){_FORMULA_START}"), re.compile(f"(^|;)'{_FORMULA_START}")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def guarded(text: str) -> str:
    """Return the text with an apostrophe before anything that a spreadsheet would run."""
    return text if _NEGATIVE_NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)


def unguarded(text: str) -> str:
    """Return the text without the apostrophes that `guarded` put in."""
    return _GUARDED.sub(r"\1", text) if "'" in text else text


def csv_text(text: str) -> str:
    return guarded(printable(text))


def csv_bytes(table: Table) -> bytes:
    """Return the table as CSV in UTF-8, with a byte-order mark where Excel would need one."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(csv_text, table))
    columns = []
    for column in table.values():
        safe = {cell: csv_text(cell) for cell in set(column) if isinstance(cell, str)}
        columns.append([safe.get(cell, cell) for cell in column] if safe else column)
    writer.writerows(zip(*columns, strict=True))
    data = buffer.getvalue().encode()
    return data if data.isascii() else codecs.BOM_UTF8 + data


def workbook_bytes(tables: Mapping[str, Table]) -> bytes:
    """Return a workbook with a sheet for each table. A long one goes on in "flows 2" and so on."""
    import xlsxwriter

    buffer = io.BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True, "use_zip64": True})
    bold = book.add_format({"bold": True, "bottom": 1})
    for name, table in tables.items():
        rows, length = zip(*table.values(), strict=True), len(next(iter(table.values())))
        for part, start in enumerate(range(0, length or 1, SHEET_ROWS), 1):
            sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, min(length - start, SHEET_ROWS), len(table) - 1)
            for at, (header, column) in enumerate(table.items()):
                texts = [header, *(cell for cell in column[:1000] if isinstance(cell, str))]
                sheet.set_column(at, at, min(max(8, *map(len, texts)) + 4, 50))
                sheet.write_string(0, at, _cell_text(header), bold)
            for at, row in enumerate(islice(rows, SHEET_ROWS), 1):
                for place, value in enumerate(row):
                    write_cell(sheet, at, place, value)
    book.close()
    return buffer.getvalue()


def write_cell(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    """Write a number, or text that stays text, to a sheet of XlsxWriter. None is an empty cell."""
    if isinstance(value, str):
        text = _cell_text(value)
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy this into the file as markup; in pieces it is escaped.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            sheet.write_string(row, column, text, style)
    elif value is not None:
        sheet.write_number(row, column, value, style)
    elif style:
        sheet.write_blank(row, column, None, style)


def _cell_text(text: str) -> str:
    text = printable(text)
    if len(text) > CELL_CHARACTERS:
        raise InputError(f"{text[:20]!r}... is too long for an Excel cell. Export to CSV instead.")
    return text

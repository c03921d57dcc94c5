"""The one place that opens a user's table, whatever its format."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from valetopt.io import sizes
from valetopt.io.faults import refuse
from valetopt.io.packing import packing_of, plain_suffix, read_start
from valetopt.io.tables import features, frames, layers
from valetopt.io.tables.delimited import open_delimited
from valetopt.io.tables.rows import Expected, Table, TableOptions
from valetopt.io.tables.sheets import open_sheets
from valetopt.io.tables.workbooks import open_workbook

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
GIS_MARKS = (b"SQLite format 3\0", layers.SHAPEFILE_MARK)
BEFORE_TEXT = b"\0 \t\r\n\xef\xbb\xbf\xfe\xff"  # blanks and byte-order marks, in any UTF


def find_format(path: Path) -> str:
    """Return "delimited", "json", "xml", "workbook", "gis" or "zipped gis", by the content."""
    sizes.check_file(path, sizes.MAX_FILE_BYTES, "a file")
    start = read_start(path, 4096)
    if start.startswith(WORKBOOK_MARKS + GIS_MARKS) and packing_of(path):
        raise refuse(str(path), "it is a compressed workbook, archive or GIS file. Unpack it")
    if start.startswith(b"PK\x03\x04"):
        members = sizes.check_archive(path, "a workbook or a zipped shapefile")
        if layers.shapefiles(members):
            return "zipped gis"
        if not any(name.startswith("xl/") and name.endswith("workbook.xml") for name in members):
            cause = "it is neither an .xlsx workbook nor a zipped shapefile"
            raise refuse(str(path), f"{cause}. Unpack it, or save it as .xlsx or CSV")
    if start.startswith(WORKBOOK_MARKS + GIS_MARKS):
        return "gis" if start.startswith(GIS_MARKS) else "workbook"
    first, suffix = start.lstrip(BEFORE_TEXT)[:1], plain_suffix(path)
    if suffix in (".json", ".geojson") or (first == b"{" and suffix not in (".csv", ".tsv")):
        return "json"
    return "xml" if first == b"<" and suffix not in (".csv", ".tsv", ".tntp") else "delimited"


@contextmanager
def open_table(source: object, expected: Expected, options: TableOptions) -> Iterator[Table]:
    """Open a file or a DataFrame. `expected` tells the header from the titles above it."""
    if not isinstance(source, str | os.PathLike):
        yield frames.read_frame(source, options)
        return
    path = Path(source)
    match find_format(path):
        case "json":
            yield features.read_geojson(path, options)
        case "gis" | "zipped gis" as kind:
            with layers.open_layer(path, options, zipped=kind != "gis") as table:
                yield table
        case "xml":
            raise refuse(str(path), "it is XML or HTML, not a table. Save it as CSV or .xlsx")
        case kind:
            opener = open_workbook if kind == "workbook" else open_delimited
            with opener(path, expected, options) as table:
                table.pass_over_labels(named=False)
                yield table


def list_sheets(path: Path) -> list[str]:
    """Return the sheets or layers of a file, if it has several."""
    kind, names = find_format(path), []
    if kind == "workbook":
        with open_sheets(path) as sheets:
            names = [name for name, sheet in sheets.items() if sheet.visible]
    elif kind == "gis":
        names = layers.list_layers(path)
    return names if len(names) > 1 else []

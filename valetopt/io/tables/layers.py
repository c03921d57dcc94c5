"""GeoPackages and shapefiles, as tables whose last two columns are a point's x and y."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

from valetopt.io.faults import listing, quote, reading_as, refuse
from valetopt.io.tables.cells import as_cell, fold
from valetopt.io.tables.features import GEOMETRY, inner_points, stated_crs
from valetopt.io.tables.rows import Row, Table, TableOptions
from valetopt.io.text import decode

BATCH_FEATURES = 50_000
KIND = "a GIS file"
SHAPEFILE_MARK = b"\0\0\x27\x0a"

# pyogrio and GDAL take a path with one of these for an address, or for a file within another.
_SPECIAL = re.compile(r"[!;?{}\t\r\n]")
_NO_LANGUAGE = (b"\0", b"\x57")  # in byte 29 of a .dbf: none, and whatever the computer's was


def shapefiles(members: list[str]) -> list[str]:
    return [name for name in members if name.lower().endswith(".shp") and "__MACOSX" not in name]


def list_layers(path: Path) -> list[str]:
    with _plainly_named(path) as plain:
        return _layers(str(path), str(plain))


@contextmanager
def open_layer(path: Path, options: TableOptions, zipped: bool) -> Iterator[Table]:
    place = str(path)
    with _plainly_named(path) as plain, ExitStack() as stack:
        source, sheet = str(plain), options.sheet
        parts: dict[str, Path | zipfile.Path] = {}
        with reading_as(place, "a zipped shapefile" if zipped else KIND):
            if zipped:
                archive = stack.enter_context(zipfile.ZipFile(path))
                member = _choose_layer(place, shapefiles(archive.namelist()), sheet, options)
                # GDAL goes by content, and some of its formats can name further files and hosts.
                with archive.open(member) as file:
                    if file.read(4) != SHAPEFILE_MARK:
                        raise refuse(place, f"{quote(member)} in it is not a shapefile")
                source, sheet = f"/vsizip/{{{plain}}}/{member}", None
                names = [name for name in archive.namelist() if name[:-4] == member[:-4]]
                parts = {name[-4:].lower(): zipfile.Path(archive, name) for name in names}
            elif path.suffix.lower() == ".shp":
                parts = {part.suffix.lower(): part for part in _parts(path)}
            encoding = options.encoding or _unstated_encoding(place, parts, options)
        layers = _layers(place, source)
        layer = _choose_layer(place, layers, sheet, options)
        name = f"{path}, layer {quote(layer)}" if len(layers) > 1 else place
        yield _table(name, source, {"layer": layer, "encoding": encoding}, options)


def _parts(path: Path) -> list[Path]:
    """Return the file, and those that belong to it."""
    return [part for part in path.parent.iterdir() if part.stem == path.stem and part.is_file()]


@contextmanager
def _plainly_named(path: Path) -> Iterator[Path]:
    """Yield the file itself, or a copy of it where its path would be misread."""
    path = path.absolute()
    if not _SPECIAL.search(str(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        with reading_as(str(path), KIND):
            for part in _parts(path) if path.suffix.lower() == ".shp" else [path]:
                shutil.copyfile(part, Path(folder, _SPECIAL.sub("_", part.name)))
        yield Path(folder, _SPECIAL.sub("_", path.name))


def _unstated_encoding(
    place: str, parts: dict[str, Path | zipfile.Path], options: TableOptions
) -> str | None:
    """Return the encoding of a shapefile that states none, which GDAL would take for Latin-1."""
    if ".dbf" not in parts or ".cpg" in parts:
        return None
    with parts[".dbf"].open("rb") as file:
        head = file.read(32)
        if head[29:30] not in _NO_LANGUAGE:
            return None
        fields = file.read(max(int.from_bytes(head[8:10], "little") - 32, 0))
        names = [fields[at : at + 11].partition(b"\0")[0] for at in range(0, len(fields), 32)]
        text = b" ".join([*names, file.read()]).replace(b"\0", b" ")
    return decode(text, place, key=options.encoding_key)[1].replace("_", "-")


def _layers(place: str, source: str) -> list[str]:
    import pyogrio

    with reading_as(place, KIND):
        return [str(name) for name, _ in pyogrio.list_layers(source) if name != "layer_styles"]


def _choose_layer(place: str, layers: list[str], sheet: str | None, options: TableOptions) -> str:
    wanted = sheet or options.usual_sheet
    found = [name for name in layers if name == wanted or fold(Path(name).stem) == fold(wanted)]
    if len(found) == 1 or (len(layers) == 1 and not sheet):
        return (found or layers)[0]
    advice = options.advice("sheet", "Save the one that is meant by itself")
    raise refuse(place, f"its layers are {listing(layers) or 'none'}. {advice} to one of them")


def _table(name: str, source: str, reading: dict[str, str | None], options: TableOptions) -> Table:
    import pyogrio
    import shapely

    with reading_as(name, KIND):
        info = pyogrio.read_info(source, **reading)
    header = info["fields"].tolist()
    # A GeoPackage may keep its ids as the key of its table, which is not among its fields.
    key = (
        [info["fid_column"]] if info.get("fid_column") and info["fid_column"] not in header else []
    )

    def rows() -> Iterator[Row]:
        for start in count(0, BATCH_FEATURES):
            with reading_as(name, KIND):
                _, keys, shapes, fields = pyogrio.raw.read(
                    source,
                    **reading,
                    skip_features=start,
                    max_features=BATCH_FEATURES,
                    force_2d=True,
                    return_fids=True,
                    datetime_as_string=True,
                )
                columns = [list(map(as_cell, c.tolist())) for c in [*[keys] * len(key), *fields]]
                if shapes is not None:
                    columns += inner_points(shapely.from_wkb(shapes))
            yield from zip(*columns, strict=True)
            if len(keys) < BATCH_FEATURES:
                return

    shaped = info["geometry_type"] is not None
    table = Table(name, [*key, *header, *GEOMETRY * shaped], rows(), options, row_word="feature")
    table.geometry_crs = stated_crs(info["crs"]) if shaped else None
    return table

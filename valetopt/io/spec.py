"""A problem as its user describes it, before any table is read."""

import os
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from valetopt.io import sizes
from valetopt.io.faults import refuse
from valetopt.io.tables.rows import TableOptions
from valetopt.io.text import read_text
from valetopt.model.travel import MODES

FILE_NAME = "problem.toml"
MOST_KEY_PARTS = 32

# tomllib's time and memory grow with the square of a dotted key's length.
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MOST_KEY_PARTS}}}"""
)


@dataclass(frozen=True)
class Spec:
    """The keys of problem.toml. Faults name its `file`, and paths start from its `folder`."""

    keys: Mapping[str, Any]
    file: str
    folder: Path
    text: str = ""  # of the file, for its comments
    entry: str = ""  # the section whose entry stands in for the sites, if this is a `part`
    mode: str = "travel"  # the section that stands in for [travel]; see `in_mode`

    def section(self, name: str) -> Mapping[str, Any]:
        return self.keys.get(name, {})  # type: ignore[no-any-return]

    def columns(self, table: str) -> Mapping[str, Any]:
        return self.section("columns").get(table, {})  # type: ignore[no-any-return]

    def options(self, table: str) -> TableOptions:
        keys = self.section("tables").get(table, {})
        name = self.mode if table == "travel" else table
        return TableOptions(self.entry or f"tables.{name}", self.entry or name, **keys)

    def columns_key(self, table: str) -> str:
        return f"{self.entry}.columns" if self.entry else f"columns.{table}"

    def part(self, section: str, entry: Mapping[str, Any]) -> "Spec":
        """Return a spec whose sites are the file of one entry, such as of [[candidates]]."""
        reading = {
            field.name: entry[field.name] for field in fields(TableOptions) if field.name in entry
        }
        keys = {"columns": {"sites": entry.get("columns", {})}, "tables": {"sites": reading}}
        return replace(self, keys={**self.keys, **keys, "sites": entry["file"]}, entry=section)

    @property
    def modes(self) -> list[str]:
        """The sections that give travel times: [travel], and [walking] if there is one."""
        return [mode for mode in MODES if mode in self.keys]

    def in_mode(self, mode: str) -> "Spec":
        """Return a spec in which one of `modes` stands in for [travel], with its own table."""
        keys = {"travel": self.section(mode)}
        for name in "columns", "tables":
            keys[name] = {**self.section(name), "travel": self.section(name).get(mode, {})}
        return replace(self, keys={**self.keys, **keys}, mode=mode)

    def locate(self, source: Any) -> Any:
        """Return a named file's path, also if typed on Windows, and a DataFrame as it is."""
        if not isinstance(source, str | os.PathLike):
            return source
        path = self.folder / source
        return path if os.path.exists(path) else self.folder / str(source).replace("\\", "/")

    def files(self) -> list[Path]:
        """Return every file that the problem is read from."""
        sources = [self.keys.get("demand"), self.keys.get("sites")]
        sources += [self.section(mode).get(key) for mode in MODES for key in ("matrix", "network")]
        entries = *self.keys.get("existing", ()), *self.keys.get("candidates", ())
        sources += [self.section("grid").get("buildings"), *(e.get("file") for e in entries)]
        sources += [self.section("homes").get("buildings")]
        sources += [self.section(name).get("file") for name in ("shapes", "areas")]
        sources += [period.get("demand") for period in self.keys.get("periods", ())]
        paths = (source for source in sources if isinstance(source, str | os.PathLike) and source)
        return [Path(self.file), *map(self.locate, paths)]


def read_spec(path: str | os.PathLike[str]) -> Spec:
    file = Path(path) / FILE_NAME if os.path.isdir(path) else Path(path)
    text = read_text(file, sizes.MAX_SETTINGS_BYTES, "a problem's TOML file")
    if key := _LONG_KEY.search(text):
        line = text.count("\n", 0, key.start()) + 1
        raise refuse(f"{file}, line {line}", f"a dotted key has over {MOST_KEY_PARTS} parts")
    try:
        return Spec(tomllib.loads(text), str(file), file.parent, text)
    except (ValueError, RecursionError) as error:
        raise refuse(str(file), f"it is not valid TOML: {error}.{_hint(file, text)}") from None


def _hint(file: Path, text: str) -> str:
    if file.suffix.lower() != ".toml":
        return f" Give the problem's {FILE_NAME}, or its folder"
    if "\u201c" in text or "\u201d" in text:
        return ' Use straight quotes, "like these"'
    repeated = r"periods|stages|drivers|existing|candidates|limits\.(?:groups|coverage)"
    headings = Counter(re.findall(rf"^[ \t]*\[(\[?)({repeated})\]", text, re.M))
    for name in (n for b, n in headings if not b and headings["", n] + headings["[", n] > 1):
        return f" Begin each {name} entry with [[{name}]], in double brackets"
    if "\xa0" in text:
        return " Replace its no-break spaces with plain ones"
    return " Write paths with / in place of \\" if "\\" in text else ""

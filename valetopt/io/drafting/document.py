"""The text of a problem.toml, with a remark on each line that needs one."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from valetopt.io.faults import listing
from valetopt.io.printable import printable
from valetopt.io.problem.assumptions import ASSUMED, as_comments
from valetopt.io.problem.toml import toml_value

# The sections that a planner should look at first come first. A section's own tables follow it.
_DEMAND = "arrivals", "grid", "columns.demand", "tables.demand", "shapes", "areas", "homes"
_SITES = "existing", "candidates", "columns.sites", "tables.sites"
_TRAVEL = "travel", "columns.travel", "tables.travel", "walking"
_MONEY = "limits", "business", "valets", "horizon", "costs"
ORDER = "", *_DEMAND, *_SITES, *_TRAVEL, *_MONEY, "charging", "types", "drivers", "periods"


class Section:
    """The `lines` under one heading, and the `values` that they set."""

    def __init__(self, heading: str) -> None:
        self.heading, self.lines = heading, list[str]()
        self.values: dict[str, Any] = {}

    def set(self, key: str, value: object, remark: str = "") -> None:
        self.values[key] = value
        self._write(f"{key} = {toml_value(value)}", remark)

    def set_rows(self, key: str, rows: Iterable[Mapping[str, object]], remark: str) -> None:
        """Set a key to a list of tables, with one on each line."""
        self._write(f"{key} = [", remark)
        self.lines += [*(f"  {toml_value(row)}," for row in rows), "]"]

    def mark(self, setting: str, remark: str) -> None:
        """Mark a setting as assumed, on a line of its own."""
        self.lines.append(as_comments([(setting, remark)]).rstrip())

    def remove(self, key: str) -> None:
        del self.values[key]
        self.lines = [line for line in self.lines if not line.startswith(f"{key} = ")]

    def _write(self, line: str, remark: str) -> None:
        self.lines.append(f"{line:28}  # {printable(remark)}" if remark else line)

    def assume(self, key: str, value: object, remark: str, rivals: Iterable[str] = ()) -> None:
        """Set a key and mark it as assumed. `rivals` are other columns that could be meant."""
        others = listing(rivals)
        self.set(key, value, f"{ASSUMED}: {remark}" + f"; or {others}" * bool(others))

    def offer(self, key: str, value: object, remark: str) -> None:
        """Add a line that is commented out."""
        self._write(f"# {key} = {toml_value(value)}", remark)

    def keep_only(self, column: str, value: object, remark: str) -> None:
        self._select("only", column, value, remark)

    def leave_out(self, column: str, value: object, remark: str) -> None:
        self._select("without", column, value, remark)

    def _select(self, key: str, column: str, value: object, remark: str) -> None:
        self.values.setdefault(key, {})[column] = value
        self._write(f"{key}.{toml_value(column)} = {toml_value(value)}", f"{ASSUMED}: {remark}")


class Draft:
    """The draft of a file in `folder`. `remarks` are for its user to see at once."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.remarks = folder, list[str]()
        self.owners = Counter[str]()  # of today's stations, with the piles of each
        self._sections: dict[str, list[Section]] = {name: [] for name in ORDER}

    @property
    def is_live(self) -> bool:
        return self[""].values.get("behaviour") == "live"

    def __getitem__(self, name: str) -> Section:
        heading, group = f"[{name}]" * bool(name), self._group(name)
        found = next((section for section in group if section.heading == heading), None)
        return found or self.add(name)

    def add(self, name: str, repeated: bool = False) -> Section:
        """Add a section after those of its kind, and return it."""
        self._group(name).append(Section(f"[[{name}]]" if repeated else f"[{name}]" * bool(name)))
        return self._group(name)[-1]

    def all(self, name: str) -> list[Section]:
        """Return the sections of this name that have been added."""
        return [section for section in self._group(name) if section.heading.strip("[]") == name]

    def _group(self, name: str) -> list[Section]:
        return self._sections[name if name in ORDER else name.partition(".")[0]]

    def name_file(self, section: Section, key: str, path: Path, doubt: str = "") -> None:
        """Set a key to a file's path. With a `doubt`, mark it as assumed for that reason."""
        (section.assume if doubt else section.set)(key, self.name_of(path), doubt)

    def name_of(self, path: Path) -> str:
        """Return the path from the draft's folder, or in full if they share no folder."""
        path, folder = path.resolve(), self.folder.resolve()
        near = path.parts[:2] == folder.parts[:2] or path.is_relative_to(folder)
        return Path(os.path.relpath(path, folder) if near else path).as_posix()

    def text(self) -> str:
        parts = [
            "# A first draft. Paths are relative to this file. `check` and the report list each\n"
            f"# line marked as {ASSUMED}: put in your own value, and remove the mark."
        ]
        for section in (section for group in self._sections.values() for section in group):
            if section.lines:
                parts.append("\n".join(filter(None, [section.heading, *section.lines])))
        return "\n\n".join(parts) + "\n"

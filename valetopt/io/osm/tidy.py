"""Rewrites a map as osmium needs it: sorted, with each object once, and with no id below 0.

Overpass writes ways before their nodes, repeats nodes, and may put the points inside the ways.
Editors number new objects below 0, and keep deleted ones. Osmium sorts, but knows none of the rest.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import Element, iterparse

from valetopt.io.faults import quote, refuse
from valetopt.io.packing import open_bytes, packing_of

KINDS = {"node": 0, "way": 1, "relation": 2}
_OSMIUM_SUFFIXES = {None: "", "gzip": ".gz", "bz2": ".bz2"}
_MARKS = rb"action=.delete", rb"<center ", rb"<remark", rb"<nd [^>]*lat=", rb"<member [^>]*lat="
_UNSEEN_BY_OSMIUM = list(map(re.compile, _MARKS))
_OVERLAP_BYTES = 200


class Tidy(NamedTuple):
    """A file for osmium, in which the user's id -n has become `last_id` + n."""

    file: Any
    last_id: int = 2**63

    def own_id(self, number: int) -> int:
        """Return the id that an object has in the user's file."""
        return number if number <= self.last_id else self.last_id - number


class _Object(NamedTuple):
    rank: tuple[int, int, int]  # of several with one id, the newest and fullest counts
    deleted: bool
    tags: dict[str, str] | None
    parts: Any  # a node's point, a way's nodes, or a relation's members


@contextmanager
def tidied(path: Path, file_format: str, name: str) -> Iterator[Tidy]:
    """Yield the file itself if it is tidy, and else a tidy copy."""
    import osmium

    suffix = _OSMIUM_SUFFIXES.get(packing_of(path))
    file = osmium.io.File(str(path), file_format + (suffix or ""))
    if (file_format == "pbf" or (suffix is not None and _is_plain(path))) and _is_in_order(file):
        yield Tidy(file)
        return
    with TemporaryDirectory() as folder:
        if file_format == "pbf":
            with osmium.SimpleWriter(str(path := Path(folder, "given.osh"))) as writer:
                osmium.apply(osmium.io.Reader(file), writer)
        with open_bytes(path) as xml:
            objects = _parse(xml, name)
        last_id, copy = max([1, *(number for _, number in objects)]), f"{folder}/tidy.osm.pbf"
        _write(objects, last_id, copy)
        del objects
        yield Tidy(osmium.io.File(copy), last_id)


def _is_plain(path: Path) -> bool:
    """Return whether a file in XML is free of all that osmium passes over or refuses."""
    with open_bytes(path) as xml:
        end = b""
        while chunk := xml.read(1 << 22):
            if any(mark.search(end + chunk) for mark in _UNSEEN_BY_OSMIUM):
                return False
            end = chunk[-_OVERLAP_BYTES:]
    return True


def _is_in_order(file: Any) -> bool:
    import osmium

    objects: Any = osmium.FileProcessor(file)
    last = 0, 0
    header, ranks = objects.header, {kind[0]: rank for kind, rank in KINDS.items()}
    says_so = header.get("sorting") == "Type_then_ID" and not header.has_multiple_object_versions
    for thing in objects:
        key = ranks.get(thing.type_str(), len(ranks)), thing.id
        if key <= last or key[1] < 0 or thing.deleted:
            return False
        if says_so:  # an editor's new objects, with ids below 0, would have come first
            break
        last = key
    return True


def _parse(xml: IO[bytes], name: str) -> dict[tuple[int, int], _Object]:
    objects: dict[tuple[int, int], _Object] = {}
    unnumbered: dict[tuple[float, float], int] = {}

    def keep(kind: int, number: int, found: _Object) -> int:
        if found.rank >= objects.get((kind, number), found).rank:
            objects[kind, number] = found
        return number

    def node_of(part: Element) -> int:
        """Return the id of a node that is given inside a way or a relation, and keep its point."""
        if not (point := _point(part)):
            return int(part.get("ref", 0))
        spare = unnumbered.setdefault(point, -(10**9) - len(unnumbered))
        return keep(0, int(part.get("ref", spare)), _Object((0, 0, 0), False, None, point))

    def member_of(part: Element) -> tuple[str, int, str]:
        kind, number = part.attrib["type"][0], int(part.attrib["ref"])
        if kind == "n":
            node_of(part)
        elif nodes := list(map(node_of, part.iter("nd"))):
            keep(1, number, _Object((0, 0, 0), False, None, nodes))
        return kind, number, part.get("role", "")

    events = iterparse(xml, ("start", "end"))
    root = next(events)[1]
    for element in (element for event, element in events if event == "end"):
        if element.tag == "remark" and "error" in (text := " ".join((element.text or "").split())):
            raise refuse(name, f"the server cut this reply short: {quote(text, 200)}. Ask again")
        if (kind := KINDS.get(element.tag)) is None:
            continue
        tags = {tag.attrib["k"]: tag.get("v", "") for tag in element.iter("tag")}
        middle = [node_of(part) for part in element.iter("center")]
        parts: Any = _point(element)
        if kind == 1:
            parts = [*map(node_of, element.iter("nd")), *[0] * len(middle), *middle]
        elif kind == 2:
            parts = [*map(member_of, element.iter("member")), *(("n", n, "") for n in middle)]
        deleted = element.get("action") == "delete" or element.get("visible") == "false"
        rank = int(element.get("version", 0)), len(tags), 1
        keep(kind, int(element.attrib["id"]), _Object(rank, deleted, tags or None, parts))
        root.clear()
    return objects


def _point(element: Element) -> tuple[float, float] | None:
    values = element.attrib
    return (float(values["lon"]), float(values["lat"])) if "lon" in values else None


def _write(objects: dict[tuple[int, int], _Object], last_id: int, path: str) -> None:
    import osmium
    from osmium.osm.mutable import Node, Relation, Way

    def renumbered(number: int) -> int:
        return number if number >= 0 else last_id - number

    with osmium.SimpleWriter(path) as writer:
        for kind, number in sorted(objects, key=lambda key: (key[0], renumbered(key[1]))):
            _, deleted, tags, parts = objects[kind, number]
            if deleted or not parts:
                continue
            own: dict[str, Any] = {"id": renumbered(number), "tags": tags}
            if kind == 0:
                writer.add_node(Node(location=parts, **own))
            elif kind == 1:
                writer.add_way(Way(nodes=list(map(renumbered, parts)), **own))
            else:
                members = [(of, renumbered(ref), role) for of, ref, role in parts]
                writer.add_relation(Relation(members=members, **own))

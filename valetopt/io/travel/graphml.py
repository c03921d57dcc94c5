"""Street networks that OSMnx saved as GraphML.

The XML streams through expat. networkx takes four times as long, holds twelve times the file's size
in memory, and cannot name the line of a fault.
"""

import math
from array import array
from collections.abc import Mapping
from io import TextIOWrapper
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from valetopt.io.faults import Faults, quote, refuse
from valetopt.io.packing import open_bytes
from valetopt.io.tables.cells import as_number
from valetopt.io.tables.coordinates import DEGREES, to_lon_lat
from valetopt.io.tables.places import Places
from valetopt.io.text import find_encoding
from valetopt.io.transcript import warn
from valetopt.io.travel.routes import RoadNetwork
from valetopt.io.travel.snapping import snap_to_network
from valetopt.model.checks import AMOUNT, SIGNED, Range

USED = {"x", "y", "crs", "length", "travel_time", "oneway", "from", "to"}
LISTED = (
    "its travel_time is a list, as simplifying a graph can leave it, and that may lack repeated "
    "values. Run OSMnx's add_edge_travel_times again"
)


class _Parser:
    """Keeps only junctions and links as the XML streams by: a region's file has gigabytes."""

    def __init__(self, name: str, speed_kmh: float | None, faults: Faults) -> None:
        self.name, self.speed_kmh, self.faults = name, speed_kmh, faults
        self.numbers: dict[str, int] = {}
        self.points: dict[int, tuple[float, float]] = {}
        self.ends, self.minutes = array("q"), array("d")
        self.graph: dict[str, str] = {}
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._attributes: dict[str, str] = {}
        self._data, self._text, self._field, self._line = self.graph, list[str](), "", 0
        self._directed = True
        self.first_listed: int | None = None  # the line of an edge with a list of times
        self.xml = expat.ParserCreate(namespace_separator=" ")
        self.xml.buffer_text = True
        self.xml.StartElementHandler, self.xml.EndElementHandler = self._start, self._end
        self.xml.CharacterDataHandler, self.xml.EntityDeclHandler = self._read, self._entity

    def _entity(self, *_: object) -> None:
        raise refuse(self.name, "it declares XML entities, which a street network does not need")

    def _read(self, text: str) -> None:
        if self._field:
            self._text.append(text)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(" ")[2]
        if tag == "data":
            self._field, self._text = self._names.get(attributes.get("key", ""), ""), []
        elif tag in ("node", "edge"):
            self._attributes, self._line = attributes, self.xml.CurrentLineNumber
            self._data = dict(self._defaults[tag])
        elif tag == "key":
            self._attributes = attributes
            if attributes.get("attr.name") in USED:
                self._names[attributes.get("id", "")] = attributes["attr.name"]
        elif tag == "default":
            self._field, self._text = self._names.get(self._attributes.get("id", ""), ""), []
            self._data = self._defaults.get(self._attributes.get("for", ""), self.graph)
        elif tag == "graph":
            self._directed = attributes.get("edgedefault") != "undirected"

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(" ")[2]
        if tag in ("data", "default") and self._field:
            self._data[self._field], self._field = "".join(self._text).strip(), ""
        elif tag in ("node", "edge", "key"):
            if tag == "node":
                self._junction()
            elif tag == "edge":
                self._link()
            self._data = self.graph

    def _number_of(self, junction: str) -> int:
        return self.numbers.setdefault(junction, len(self.numbers))

    def _value(self, owner: str, field: str, allowed: Range) -> float:
        text = self._data.get(field, "")
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if allowed.holds(value):
            return value
        if self.faults.admit(self.name, f"faults in {field!r}"):
            kind = "a number" if allowed is SIGNED else "a number of at least 0"
            cause = f"{owner}'s {field} must be {kind}; it is {quote(text) if text else 'missing'}"
            if text.startswith("["):
                cause += ". Simplify the graph with the sum of this attribute"
            self.faults.add(f"{self.name}, line {self._line}", cause)
        return 0.0

    def _junction(self) -> None:
        point = self._value("a node", "x", SIGNED), self._value("a node", "y", SIGNED)
        name = self._attributes.get("id", "")
        if self.points.setdefault(self._number_of(name), point) != point:
            raise refuse(f"{self.name}, line {self._line}", f"node {quote(name)} is given twice")

    def _link(self) -> None:
        data, attributes = self._data, self._attributes
        timed = as_number(data["travel_time"], ".") if "travel_time" in data else math.nan
        if data.get("travel_time", "").startswith("["):
            timed, self.first_listed = math.nan, self.first_listed or self._line
            if self.speed_kmh is None:
                cause = f"{LISTED}, or set travel.speed_kmh to go by its length"
                raise refuse(f"{self.name}, line {self._line}", cause)
        if timed is None or not math.isnan(timed):
            minutes = self._value("an edge", "travel_time", AMOUNT) / 60
        elif self.speed_kmh is None:
            cause = "this edge has no travel_time. Set travel.speed_kmh to go by its length"
            raise refuse(f"{self.name}, line {self._line}", cause)
        else:
            minutes = self._value("an edge", "length", AMOUNT) * 0.06 / self.speed_kmh
        ends = [attributes.get("source", ""), attributes.get("target", "")]
        directed = attributes.get("directed", str(self._directed)).lower() in ("true", "1")
        # OSMnx's undirected graphs remember which way a one-way street runs.
        if not directed and data.get("oneway") == "True" and {"from", "to"} <= data.keys():
            ends, directed = [data["from"], data["to"]], True
        for way in [ends] if directed else [ends, ends[::-1]]:
            self.ends.extend(map(self._number_of, way))
            self.minutes.append(minutes)


def read_graphml(
    path: Path, keys: Mapping[str, Any], demand: Places, sites: Places, faults: Faults
) -> RoadNetwork:
    name, before = str(path), len(faults)
    encoding = find_encoding(path, "a network")
    parser = _Parser(name, keys.get("speed_kmh"), faults)
    # Text is decoded here, because an editor that saves as UTF-16 leaves the declaration alone.
    with TextIOWrapper(open_bytes(path), encoding) as file:
        try:
            parser.xml.Parse(file.read(4096).lstrip("\ufeff \t\n"))
            while chunk := file.read(1 << 20):
                parser.xml.Parse(chunk)
            parser.xml.Parse("", True)
        except expat.ExpatError as error:
            cause = f"this is not GraphML ({expat.ErrorString(error.code)})"
            raise refuse(f"{name}, line {error.lineno}", cause) from None
    if parser.first_listed:
        warn(f"{name}, line {parser.first_listed}", f"{LISTED}. Such edges go by their length")
    if not parser.minutes:
        raise refuse(name, "it has no edges")
    for junction, number in parser.numbers.items():
        if number not in parser.points:
            raise refuse(name, f"an edge ends at node {quote(junction)}, which the file lacks")
    points = np.array([parser.points[number] for number in range(len(parser.points))])
    lon_lat = to_lon_lat(points, parser.graph.get("crs") or DEGREES[0], name)
    if not (np.abs(lon_lat) <= (180, 90)).all():
        raise refuse(name, "its nodes' x and y are not degrees, nor in a crs that it states")
    tail, head = np.array(parser.ends, np.intp).reshape(-1, 2).T
    checks = faults if len(faults) == before else Faults()  # faulty junctions explain the rest
    minutes, most_km = np.array(parser.minutes), keys.get("max_snap_km")
    return snap_to_network(name, lon_lat, tail, head, minutes, demand, sites, most_km, checks)

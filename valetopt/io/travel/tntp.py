"""Networks in the TNTP format, whose node numbers are the ids of demand nodes and sites."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from valetopt.io import sizes
from valetopt.io.faults import Faults, quote, refuse
from valetopt.io.tables.cells import as_number, fold
from valetopt.io.tables.places import Places
from valetopt.io.text import read_text
from valetopt.io.transcript import warn
from valetopt.io.travel.routes import Junctions, RoadNetwork
from valetopt.model.checks import AMOUNT

USUAL_TIME_COLUMN = 4
LEAST_TAIL = 2  # cells after the time; a single one can match by chance
_TAG = re.compile(r"<([^<>]*)>(.*)")
_NUMBER = re.compile(r"[0-9]{1,18}")


def read_tntp(
    path: Path, scale: float, demand: Places, sites: Places, faults: Faults
) -> RoadNetwork:
    """Return the network, in which a link takes its free-flow time multiplied by `scale`."""
    stated, ends, times = _parse(path, faults)
    linked, most = set(ends.ravel().tolist()), stated.get("numberofnodes", 0)
    nodes, goals = (_numbers(path, places, linked, most, faults) for places in (demand, sites))
    numbers = np.unique(np.concatenate([ends.ravel(), nodes, goals]))
    # No path passes through a zone: links arrive at a twin of it, which nothing leaves. The zone
    # reaches its own twin at once.
    zones = int(np.searchsorted(numbers, stated.get("firstthrunode", 0)))

    def arrival(junctions: Junctions) -> Junctions:
        return np.where(junctions < zones, junctions + len(numbers), junctions)

    tail = np.concatenate([np.searchsorted(numbers, ends[:, 0]), np.arange(zones)])
    head = np.concatenate([np.searchsorted(numbers, ends[:, 1]), np.arange(zones)])
    minutes = np.concatenate([np.array(times) * scale, np.zeros(zones)])
    of_node, of_site = np.searchsorted(numbers, nodes), np.searchsorted(numbers, goals)
    return RoadNetwork(
        len(numbers) + zones, tail, arrival(head), minutes, of_node, arrival(of_site)
    )


def _parse(path: Path, faults: Faults) -> tuple[dict[str, int], Junctions, list[float]]:
    """Return the metadata, each link's two ends, and its time."""
    stated, lines, header = dict[str, int](), dict[int, str](), list[str]()
    name, text = str(path), read_text(path, sizes.MAX_TEXT_BYTES, "a TNTP network")
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if tag := _TAG.match(line):
            if value := _NUMBER.match(tag[2].strip()):
                stated[fold(tag[1])] = int(value[0])
        elif line.startswith("~"):
            header = header if lines else _header(line) or header
        elif (
            link := line.partition("~")[0].rstrip().removesuffix("\t;").replace(";", " ")
        ).strip():
            lines[number] = link
    timed = (at for at, word in enumerate(header) if word.startswith(("freeflowtime", "fftt")))
    time_at, links = next(timed, USUAL_TIME_COLUMN), len(lines)
    widths = Counter(len(line.split()) for line in lines.values())
    width = max(widths, key=lambda count: (widths[count], count), default=0)
    regular = (cells for cells in map(str.split, lines.values()) if len(cells) == width)
    tails = {tuple(cells[time_at + 1 :]) for cells in regular} if len(widths) > 1 else set()
    ends, times, uneven = list[int](), list[float](), list[int]()
    for number, line in lines.items():
        cells = _cells(line, max(width, len(header)))
        time = as_number(cells[time_at], ".") if time_at < len(cells) else None
        odd = len(cells) != width and "" not in cells
        if odd and _is_shifted(cells, time_at, width, tails):
            cause = f"it has {len(cells)} cells and other links {width}, and its time is shifted"
        elif time is None or not AMOUNT.holds(time) or not all(map(_NUMBER.fullmatch, cells[:2])):
            cause = f"a link needs two node numbers, and in column {time_at + 1} a free-flow time"
            cause += " of at least 0"
        else:
            ends += map(int, cells[:2])
            times.append(time)
            uneven += [number] * odd
            continue
        if faults.admit(name, "faulty links"):
            faults.add(f"{name}, line {number}", f"{cause}; this is {quote(' '.join(cells))}")
    if uneven:
        cause = f"most links have {width} cells, but not this one ({len(uneven):,} such in all)"
        warn(f"{name}, line {uneven[0]}", f"{cause}. Check that cell {time_at + 1} is the time")
    if not links:
        raise refuse(name, "it has no links. Give the network's _net.tntp file")
    if stated.get("numberoflinks", links) != links:
        cause = f"it has {links:,} links, but its NUMBER OF LINKS is {stated['numberoflinks']:,}"
        faults.add(name, f"{cause}. Is it cut short? If not, correct that number")
    return stated, np.array(ends, np.int64).reshape(-1, 2), times


def _header(comment: str) -> list[str]:
    """Return the columns' names, if the comment starts with those of the two nodes."""
    names = [fold(name) for name in comment[1:].split("\t" if "\t" in comment else None)]
    names = [name for name in names if name]
    return names if names[:2] == ["initnode", "termnode"] else []


def _cells(line: str, width: int) -> list[str]:
    """Return a link's cells, split at blanks unless it is short and its tabs show empty ones."""
    cells = line.split()
    if len(cells) < width:
        tabbed = [cell.strip() for cell in line.split("\t")]
        if "" in tabbed[:width] and len(tabbed) >= width and not any(tabbed[width:]):
            return tabbed[:width]
    return cells


def _is_shifted(cells: list[str], time_at: int, width: int, tails: set[tuple[str, ...]]) -> bool:
    """Return whether an uneven link ends as other links do, but with its time out of place."""
    length, after = width - time_at - 1, tuple(cells[time_at + 1 :])
    if length < LEAST_TAIL or tuple(cells[-length:]) not in tails:
        return False
    return not any(tail[: len(after)] == after[:length] for tail in tails)


def _numbers(path: Path, places: Places, linked: set[int], most: int, faults: Faults) -> Junctions:
    numbers = [int(name) if _NUMBER.fullmatch(name) else -1 for name in places.ids.ids]
    for at, number in enumerate(numbers):
        known = number in linked or 1 <= number <= most
        if not known and faults.admit(places.table.name, "ids outside the network"):
            faults.add(places.place(at), f"{places.label(at)} is not a node's number in {path}")
    return np.array(numbers, np.int64)

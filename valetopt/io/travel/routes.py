"""Shortest paths on a road network."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from valetopt.io.sizes import check_travel_times
from valetopt.io.travel.cache import Arrays, cached
from valetopt.model.checks import Floats
from valetopt.model.travel import TravelPairs

Junctions = NDArray[np.intp]

BATCH_TIMES = 4_000_000
LEAST_WORK_CACHED = 500_000  # junctions times searches; less takes no longer than reading a file


class RoadNetwork(NamedTuple):
    """One-way links between junctions, and the junction of each node and of each site."""

    junctions: int
    tail: Junctions
    head: Junctions
    minutes: Floats
    of_node: Junctions
    of_site: Junctions


def shortest_minutes(place: str, roads: RoadNetwork, cut_at: float | None) -> Floats | TravelPairs:
    """Return the minutes from each node to each site, or only the pairs within `cut_at`."""
    if roads.junctions * min(len(roads.of_node), len(roads.of_site)) < LEAST_WORK_CACHED:
        return _search(place, roads, cut_at)

    def work_out() -> Arrays:
        found = _search(place, roads, cut_at)
        return (
            [found.node, found.site, found.minutes] if isinstance(found, TravelPairs) else [found]
        )

    arrays = cached([*roads, [] if cut_at is None else [float(cut_at)]], work_out)
    return arrays[0] if cut_at is None else TravelPairs(*arrays)


def _search(place: str, roads: RoadNetwork, cut_at: float | None) -> Floats | TravelPairs:
    from scipy.sparse import csgraph, csr_matrix

    shape = len(roads.of_node), len(roads.of_site)
    # Search from the shorter list: from the sites, that is against the links.
    backward = shape[1] < shape[0]
    tail, head = (roads.head, roads.tail) if backward else (roads.tail, roads.head)
    starts, ends = (roads.of_site, roads.of_node) if backward else (roads.of_node, roads.of_site)

    # SciPy would add parallel links up, so keep the quickest. It does keep a stored zero.
    order = np.argsort(roads.minutes, kind="stable")
    kept = order[np.unique((tail * roads.junctions + head)[order], return_index=True)[1]]
    links = roads.minutes[kept], (tail[kept].astype(np.intc), head[kept].astype(np.intc))
    graph = csr_matrix(links, shape=(roads.junctions, roads.junctions))

    check_travel_times(place, shape[0] * shape[1] if cut_at is None else 0)
    matrix = np.empty(shape if cut_at is None else (0, 0))
    pairs: list[tuple[Junctions, Junctions, Floats]] = []
    step, count = max(1, BATCH_TIMES // max(roads.junctions, len(ends))), 0
    for first in range(0, len(starts), step):
        batch = starts[first : first + step]
        minutes = csgraph.dijkstra(graph, indices=batch, limit=cut_at or np.inf)[:, ends]
        if cut_at is None:
            (matrix.T if backward else matrix)[first : first + step] = minutes
        else:
            start, end = np.nonzero(np.isfinite(minutes))
            node, site = (end, start + first) if backward else (start + first, end)
            pairs.append((node, site, minutes[start, end]))
            count += len(start)
            check_travel_times(place, count)
    if cut_at is None:
        return matrix
    return TravelPairs(*map(np.concatenate, zip(*pairs, strict=True)))

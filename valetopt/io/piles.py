"""Reads piles alone, from a plan of any demand or from a table."""

import os
from pathlib import Path

import numpy as np

from valetopt.io.atomic import StrPath
from valetopt.io.plan_json import PlanJson
from valetopt.io.plan_reader import place_piles, station_piles
from valetopt.io.tables import read_by_site
from valetopt.model.checks import PILES, Ints
from valetopt.model.errors import Fault
from valetopt.model.problem import Problem


def read_piles(path: StrPath, problem: Problem) -> Ints:
    """The piles at each site, from a plan file or a table of `id` and `piles`.

    A site that is left out keeps the piles that exist there.
    """
    if _is_plan(Path(path)):
        return station_piles(PlanJson(path), problem)
    piles = read_by_site(path, "piles", problem.sites.ids, PILES)
    sites = np.flatnonzero(~np.isnan(piles))
    return place_piles(problem, sites, piles[sites], lambda _, cause: Fault(os.fspath(path), cause))


def _is_plan(path: Path) -> bool:
    """By its content, as a plan may have any name. A pipe can be read only once, as a plan."""
    try:
        if not path.is_file():
            return not path.is_dir()
        with path.open("rb") as file:
            start = file.read(4096).replace(b"\0", b"")
    except OSError:
        return True  # the reader says why
    is_json = (
        path.suffix.lower() == ".json" or start.lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")[:1] == b"{"
    )
    return is_json and path.suffix.lower() != ".geojson" and b'"FeatureCollection"' not in start

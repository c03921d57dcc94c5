"""Synthetic problems of any size, at the prices of the paper's case study."""

import numpy as np
from numpy.random import Generator

from valetopt.model.checks import MAX_NODES, MAX_PILES, MAX_SITES, Checker, Floats, Range
from valetopt.model.errors import InputError
from valetopt.model.places import Demand, Sites
from valetopt.model.problem import Problem
from valetopt.model.settings import Charging, Costs
from valetopt.model.travel import Travel

LAYOUTS = ("uniform", "towns")
VALET_SHARE = 0.3
COSTS = Costs(station=240_000, pile=96_000, self_per_hour=27, valet_per_hour=36, horizon_hours=4380)


def generate(nodes: int, sites: int, *, layout: str = "uniform", seed: int = 0) -> Problem:
    """A random problem; the same arguments give the same one.

    "uniform" follows the paper's Table I: points spread evenly over a square with sides of
    6 x sqrt(nodes) km, and the pooled queue. "towns" has clusters with thin demand between them,
    dearer land at their centres, and M/M/s queues.
    """
    with Checker("generate") as check:
        nodes = check.number("nodes", nodes, Range(1, MAX_NODES, whole=True))
        sites = check.number("sites", sites, Range(1, MAX_SITES, whole=True))
        seed = check.number("seed", seed, Range(whole=True))
        if layout not in LAYOUTS:
            check.fault(f"layout must be 'uniform' or 'towns'; it is {layout!r}")
    make = _uniform if layout == "uniform" else _towns
    return make(np.random.default_rng(seed), nodes, sites, f"{layout}-{nodes}x{sites}-{seed}")


def _demand(cars_per_hour: Floats, xy_km: Floats) -> Demand:
    own, valet = (np.round(cars_per_hour * share, 5) for share in (1 - VALET_SHARE, VALET_SHARE))
    return Demand(own, valet, xy_km=xy_km.round(3))


def _max_piles(cars_per_hour: Floats, minutes: float, sites: int) -> int:
    """60, or enough that the sites together could serve two and a half times the demand."""
    piles = 2.5 * cars_per_hour.sum() * minutes / 60
    if piles > sites * MAX_PILES:
        raise InputError(
            f"generate: {len(cars_per_hour):,} nodes need about {np.ceil(piles / MAX_PILES):,.0f} "
            f"sites or more, as a station has at most {MAX_PILES:,} piles"
        )
    return max(60, int(np.ceil(piles / sites)))


def _uniform(rng: Generator, nodes: int, sites: int, name: str) -> Problem:
    side = 6 * np.sqrt(nodes)
    cars = rng.uniform(4, 12, nodes)  # the paper's case has 7.9 cars an hour for each node
    return Problem(
        name=name,
        demand=_demand(cars, rng.uniform(0, side, (nodes, 2))),
        sites=Sites(sites, xy_km=rng.uniform(0, side, (sites, 2)).round(3)),
        travel=Travel(speed_kmh=30),
        costs=COSTS,
        charging=Charging(minutes=50, max_piles=_max_piles(cars, 50, sites), queue="pooled"),
    )


def _towns(rng: Generator, nodes: int, sites: int, name: str) -> Problem:
    side, towns = 1.3 * np.sqrt(nodes) + 5, 2 + nodes // 400
    centres = rng.uniform(0.05 * side, 0.95 * side, (towns, 2))
    size = rng.lognormal(0, 0.7, towns)
    radius = 3.5 * np.sqrt(size / size.mean() * min(nodes / towns / 400, 1))

    def scatter(count: int) -> tuple[Floats, Floats]:
        """Points, and how central each is: 1 in the middle of a town, 0 in the country."""
        town = rng.choice(towns, count, p=size / size.sum())
        away = rng.normal(size=(count, 2))
        points = centres[town] + away * radius[town, None]
        central = np.exp(-(away**2).sum(axis=1) / 2)
        rural = rng.random(count) < 0.2
        points[rural] = rng.uniform(0, side, (rural.sum(), 2))
        return points, np.where(rural, 0, central)

    node_xy, node_central = scatter(nodes)
    site_xy, site_central = scatter(sites)
    cars = rng.lognormal(0, 0.6, nodes) * (0.3 + 1.1 * node_central)
    land = COSTS.station * rng.uniform(0.7, 1.3, sites) * (0.8 + 0.6 * site_central)
    return Problem(
        name=name,
        demand=_demand(cars, node_xy),
        sites=Sites(sites, xy_km=site_xy.round(3), station_cost=land.round(-3)),
        travel=Travel(speed_kmh=30, detour=1.3),
        costs=COSTS,
        charging=Charging(minutes=40, max_piles=_max_piles(cars, 40, sites)),
    )

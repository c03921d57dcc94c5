"""Made-up problems and studies, stated only with what the release that stored them has."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import valetopt as vo
from valetopt import studies

FIXTURES = Path(__file__).parent / "fixtures"  # with a folder for each release
MINUTES = [[4, 19, 22], [17, 5, 22], [9, 11, 22]]
OPTIONS = {"iterations": 8, "threads": 1}


def village(**parts):
    """The third site is too far to be built."""
    usual = {
        "demand": vo.Demand([3, 2, 1.5], [1, 0, 0.5], ids=["Mill", "Kirk", "007"]),
        "sites": vo.Sites(["B", "A", "Far"], existing_piles=[2, 0, 0], charge_minutes=[30, 30, 20]),
        "travel": vo.Travel(MINUTES),
        "costs": vo.Costs(
            station=900, pile=500, self_per_hour=27, valet_per_hour=36, horizon_hours=100
        ),
        "charging": vo.Charging(minutes=30, max_piles=7),
    }
    return vo.Problem(**usual | parts)


def formula(cars_per_hour, piles, minutes):
    utilization = cars_per_hour * minutes / 60 / piles
    return minutes * utilization / (1 - utilization) / piles


def problems():
    plain = village()
    points = [[0, 0], [6, 0], [3, 40]]
    return {
        "plain": plain,
        "formula": village(charging=replace(plain.charging, queue=formula)),
        "periods": village(
            costs=replace(plain.costs, horizon_hours=None),
            travel=vo.Travel(vo.TravelPairs([0, 1, 2, 2], [0, 1, 0, 1], [4, 5, 9, 11])),
            limits=vo.Limits(budget=9000, max_stations=2, max_wait_minutes=20),
            periods=[
                vo.Period("day", 60, demand_factor=1.2),
                vo.Period("night", 40, self_per_hour=[1, 0, 1], valet_per_hour=[0, 1, 0]),
            ],
        ),
        "choice": village(
            demand=replace(plain.demand, xy_km=[[0, 1], [6, 1], [3, 0]]),
            sites=replace(plain.sites, xy_km=points),
            travel=vo.Travel(speed_kmh=25, detour=1.3, max_minutes=45),
            choice=vo.Choice(price=50, inconvenience_mean=22, inconvenience_sd=15),
        ),
    }


STUDIES = {
    "sweep": lambda **options: studies.sweep(
        problems()["periods"], "cars_per_hour", [6, 900], **OPTIONS | options
    ),
    "fixed": lambda **options: studies.sweep(
        village(), "valet_share", [0.5], fixed=[5, 4, 0], **OPTIONS | options
    ),
    "seeds": lambda **options: studies.best_of_seeds(problems()["choice"], 2, **OPTIONS | options),
    "formula": lambda problem=None, **options: studies.sweep(
        problem or problems()["formula"], "costs.pile", [400], **OPTIONS | options
    ),
    "phasing": lambda **options: studies.phasing(
        village(limits=vo.Limits(budget=9000)), "cars_per_hour", [11], **OPTIONS | options
    ),
}


def town():
    """Charger types, kinds of driver and limits on groups, which came with 0.2.0."""
    costs = vo.Costs(self_per_hour=27, valet_per_hour=36, pile_upkeep=40, currency="EUR")
    shares = {"parked": [0.8, np.nan, np.nan], "passing": [0.2, np.nan, np.nan]}
    return village(
        demand=replace(village().demand, areas=["west", "east", "east"], shares=shares),
        sites=vo.Sites(
            ["B", "A", "Far"],
            existing_piles=[2, 0, 0],
            kw=[22, np.nan, np.nan],
            required=[False, True, False],
            types=["slow", "fast", "fast"],
            names=["Bank", "Abbey", "Ferry"],
            groups={"feeder": ["F1", "F1", None]},
        ),
        costs=costs,
        charging=vo.Charging(max_piles=7),
        types=[
            vo.ChargerType("slow", station_cost=300, pile_cost=100, charge_minutes=90, kw=11),
            vo.ChargerType("fast", station_cost=900, pile_cost=500, charge_minutes=30, kw=150),
        ],
        drivers=[
            vo.Driver(
                "parked", share=0.6, travel_factor=2, lost_minutes={"slow": 3}, give_up_minutes=30
            ),
            vo.Driver(
                "passing", share=0.4, lost_minutes={"fast": 30}, give_up_minutes=70, give_up_cost=45
            ),
        ],
        periods=[vo.Period("day", 60), vo.Period("night", 40, driver_factors={"passing": 0.3})],
        limits=vo.Limits(budget=9000, groups=[vo.GroupLimit("feeder", "added_kw", at_most=560)]),
    )


def register(limited=None, most_kw=300):
    """Stations from an [[existing]] register, perhaps with a limit on the power at one site."""
    problem = vo.read_problem(FIXTURES / "0.2.0" / "problems" / "register")
    groups = [vo.GroupLimit("id", "added_kw", at_most={limited: most_kw})] if limited else []
    return replace(problem, limits=vo.Limits(groups=groups))


def later_problems():
    """Those of 0.2.0. At P:fast nothing exists, so its limit means what it always did."""
    return {
        "formula": problems()["formula"],
        "town": town(),
        "register": register(),
        "register-limit-on-new": register("P:fast"),
    }


LATER_STUDIES = {
    "formula": STUDIES["formula"],
    "town": lambda **options: studies.sweep(
        town(), "types.fast.kw", [100, 900], **OPTIONS | options
    ),
    "register": lambda **options: studies.sweep(
        register(), "costs.pile", [200], **OPTIONS | options
    ),
    "phasing": lambda **options: studies.phasing(
        register(), "cars_per_hour", [9], **OPTIONS | options
    ),
}


def rush(order):
    """Two busy periods and two quiet ones. Cars queue far longer if the busy ones are adjacent."""
    factors = {"a": 1.8, "b": 1.8, "c": 0.1, "d": 0.1}
    return vo.Problem(
        behaviour="live",
        demand=vo.Demand([10], 0),
        sites=vo.Sites(["Depot"], existing_piles=[11]),
        travel=vo.Travel([[5]]),
        costs=vo.Costs(station=0, pile=20000, self_per_hour=20, valet_per_hour=0),
        charging=vo.Charging(minutes=60, max_piles=30),
        periods=[vo.Period(name, 1000, demand_factor=factors[name]) for name in order],
    )


def live_problems():
    """Live drivers and stages, which came with 0.3.0."""
    live = replace(town(), behaviour="live", demand=replace(town().demand, valet_per_hour=0))
    stages = [vo.Stage("soon", share=0.4, demand_factor=0.5), vo.Stage("later", share=0.6)]
    return {"live": live, "live-programme": replace(live, stages=stages), "rush": rush("abcd")}


def live_study(problem=None, **options):
    problem = problem or live_problems()["live"]
    return studies.sweep(problem, "types.fast.pile_cost", [400], **OPTIONS | options)

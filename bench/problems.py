"""The generated problems that the benchmarks run on."""

import math
from dataclasses import replace
from pathlib import Path

import valetopt as vo


def district():
    """53 nodes x 18 sites, with the pooled queue."""
    return vo.read_problem(Path(__file__).parents[1] / "examples" / "district")


def towns():
    """205 nodes x 16 sites, with Erlang's queue."""
    return replace(vo.generate(205, 16, layout="towns"), name="towns-205x16")


def with_demand(problem, factor=1.0, valet_share=0.3):
    demand = problem.demand
    cars = factor * (demand.self_per_hour + demand.valet_per_hour)
    rates = {"self_per_hour": cars * (1 - valet_share), "valet_per_hour": cars * valet_share}
    return replace(problem, demand=replace(demand, **rates))


def with_charging(problem, **changes):
    return replace(problem, charging=replace(problem.charging, **changes))


def spread(nodes=600, sites=80, seed=7):
    """One city under many conditions, by name."""
    city = vo.generate(nodes, sites, layout="towns", seed=seed)
    piles = city.rates.sum() * city.charging.minutes / 60  # busy at any time
    rush = [0.2 + 1.1 * math.sin(math.pi * hour / 24) ** 4 for hour in range(24)]
    day = [vo.Period(f"{hour}:00", 182.5, demand_factor=rush[hour]) for hour in range(24)]
    problems = {
        "as generated": city,
        "no valets": with_demand(city, valet_share=0),
        "70% valets": with_demand(city, valet_share=0.7),
        "all valets": with_demand(city, valet_share=1),
        "a twentieth of the demand": with_demand(city, 0.05),
        "ten times the demand": with_charging(with_demand(city, 10), max_piles=400),
        "tight pile limit": with_charging(city, max_piles=math.ceil(2.2 * piles / sites)),
        "pooled queue": with_charging(city, queue="pooled"),
        "utilisation at most 70%": with_charging(city, max_utilization=0.7),
        "wait at most 1 minute": replace(city, limits=vo.Limits(max_wait_minutes=1)),
        "tight budget": replace(city, limits=vo.Limits(budget=1.17 * piles * city.costs.pile)),
        "few stations": replace(city, limits=vo.Limits(max_stations=math.ceil(piles / 50))),
        "24 periods": replace(city, costs=replace(city.costs, horizon_hours=None), periods=day),
        "uniform layout": vo.generate(nodes // 3, sites, seed=seed),
    }
    return [replace(problem, name=name) for name, problem in problems.items()]

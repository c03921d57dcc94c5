"""Small towns of live drivers, with one kind of driver and one type of charger."""

import numpy as np

import valetopt as vo

NEVER = {"give_up_minutes": None, "give_up_cost": None}


def town(rates, minutes, *, queues=False, scv=1, valets=0, driver=(), sites=(), **parts):
    """A stay is an hour, and a minute costs 1. The horizon is 1,000 hours."""
    minutes = np.atleast_2d(minutes)
    driver = {"give_up_minutes": 30, "give_up_cost": 50, "spread_minutes": 2, **dict(driver)}
    sites = {"max_piles": 20, "pile_cost": 5000, "station_cost": 0, **dict(sites)}
    return vo.Problem(
        behaviour="live",
        demand=vo.Demand(rates, valets),
        sites=vo.Sites(minutes.shape[1], types=["only"] * minutes.shape[1], **sites),
        travel=vo.Travel(minutes),
        charging=vo.Charging(),
        costs=vo.Costs(self_per_hour=60, valet_per_hour=60, horizon_hours=1000),
        types=[vo.ChargerType("only", charge_minutes=60, queues=queues, service_scv=scv)],
        drivers=[vo.Driver("driver", lost_minutes={"only": 0}, **driver)],
        **parts,
    )


def played(problem, piles, **options):
    return vo.evaluate(problem, piles, iterations=0, **options).plan


def assert_cost_near(plan, expected):
    """Twice the 95% interval is missed once in a thousand seeds or less."""
    low, high = plan.cost_interval
    assert abs(plan.cost.total - expected) <= high - low < 0.02 * expected

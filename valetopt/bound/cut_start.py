"""The starting point of the ascent with equilibrium cuts, and the scales of its steps.

Only the limits on trips and waits affect whether the bound is valid. The rest is read off one
solution and the plain relaxation's multipliers, and affects only how tight it gets.
"""

from typing import NamedTuple

import numpy as np

from valetopt.bound.branch import Branch
from valetopt.bound.multipliers import Start
from valetopt.bound.terms import SLACK_MINUTES, BoundTerms
from valetopt.model.checks import Floats, Ints

# In widths above the solution's trip; a width is a row's scale of minutes.
THRESHOLDS = (-0.15, 0.1, 0.5, 3)
DETOUR_WEIGHT = 0.2  # a width is the mean wait plus this share of the detours
LEAST_WIDTH = 4e-3  # and this share of the mean trip plus a minute
ROW_STEP, SETTLED_ROW_STEP, CUT_STEP = 1.8, 0.9, 1.8
# Steps that are long beside the way between sites would make every site a rival of every other.
WIDEST_STEP, LEAST_NARROWING = 2.0, 0.02  # in spacings of sites, and as a share of the width
NEIGHBOURS, SAMPLE = 20, 31
DISTRICTS, GROUP_STEPS = (1, 8, 48), (0.7, 0.4, 0.4)  # how many groups of rows, and their steps

MOST_ARCS = 4_000_000  # of 80 bytes each
LEAST_ARCS = 40  # for each site and period
MOST_ROWS = 1_000_000
MOST_SIZES = 2_000  # columns of the wait grid, of 32 kB each


class CutStart(NamedTuple):
    """The ascent's starting values. Arrays broadcast over rows, and steps are for a size of one."""

    longest_trips: Floats
    give_up_costs: Floats  # for a car an hour; infinite where nobody does
    least_waits: Floats  # by period and site
    most_waits: Floats  # by site
    thresholds: Floats  # rising along a last axis, and none above the minutes of giving up
    trips: Floats
    widths: Floats  # minutes: a difference in trips that matters
    multipliers: Floats
    steps: Floats
    cut_steps: Floats
    prices: Floats  # this and the next: by inequality
    price_steps: Floats
    groups: Ints  # by row and scale
    group_steps: Floats  # by group, as a share of a row's
    piles: Ints  # by site
    waits: Floats  # by period and site
    most_arcs: int  # for each site and period


def cuts_apply(terms: BoundTerms) -> bool:
    """Tell whether any drivers choose among queues, in a problem small enough for the cuts."""
    table = terms.instance.formula
    sizes = len(table[1]) if table else terms.high.max()
    return bool(
        terms.rates[:, terms.selfish].any()
        and terms.instance.variability.all()
        and terms.rates.size <= MOST_ROWS
        and len(terms.rates) * len(terms.high) * LEAST_ARCS <= MOST_ARCS
        and terms.high.any()
        and sizes <= MOST_SIZES
    )


def cut_start(
    terms: BoundTerms,
    branch: Branch,
    solution: Start,
    multipliers: Floats,
    prices: Floats,
    units: Floats,
    settled: bool = False,
) -> CutStart:
    """Return the start of the ascent, from a solution and the plain relaxation's multipliers.

    `units` are the inequalities' prices that cost as much as a multiplier of one on every row.
    `settled` says that the multipliers are near their best without cuts, so that long steps would
    only scatter them.
    """
    rates, hours = terms.rates, terms.instance.hours[:, None, None]
    longest, give_up_costs = terms.trip_limits(branch.low, branch.most_wait)
    waits = np.where(solution.piles > 0, solution.waits, np.inf)
    trips = np.array([_trips(terms, row) for row in waits])
    detours = np.maximum(trips - _trips(terms, np.where(terms.high > 0, 0.0, np.inf)), 0)
    drivers = rates * terms.selfish[:, None]
    widths = (
        _mean(solution.waits[:, None], solution.loads[:, None])
        + DETOUR_WEIGHT * (detours + _mean(detours, drivers))
        + LEAST_WIDTH * (1 + _mean(trips, drivers))
    )
    ceiling = np.where(terms.selfish[:, None], longest - SLACK_MINUTES, -np.inf)
    ceiling = np.minimum(ceiling, terms.give_up_minutes[:, None])
    thresholds = np.minimum(trips[..., None] + widths[..., None] * THRESHOLDS, ceiling[..., None])

    multipliers = multipliers.reshape(rates.shape)
    minute = hours * np.average(terms.minute_cost, weights=rates.sum(axis=(0, 2)))
    spans = widths
    if (spacing := _spacing(terms)) < np.inf:
        spans = np.clip(WIDEST_STEP * spacing, LEAST_NARROWING * widths, widths)
    steps = (SETTLED_ROW_STEP if settled else ROW_STEP) * minute * spans
    return CutStart(
        longest,
        give_up_costs,
        branch.least_wait,
        branch.most_wait + SLACK_MINUTES,
        thresholds,
        trips,
        np.sqrt(spans * widths),
        multipliers,
        steps,
        CUT_STEP * minute * np.sqrt(spans / widths),
        prices,
        units * np.average(steps, weights=rates),
        *_groups(terms),
        solution.piles.astype(np.intc),
        solution.waits,
        MOST_ARCS // solution.waits.size,
    )


def _trips(terms: BoundTerms, waits: Floats) -> Floats:
    """Return the best trip at these waits by kind and node, or zero where there is none."""
    trips = [terms.shortest_trips(kind, waits) for kind in range(len(terms.selfish))]
    return np.nan_to_num(np.minimum(trips, terms.give_up_minutes[:, None]), posinf=0)


def _spacing(terms: BoundTerms) -> float:
    """Return the minutes within which a typical car has NEIGHBOURS sites, or else infinity."""
    cars, sites = terms.rates.sum(axis=(0, 1)).cumsum(), np.flatnonzero(terms.high).astype(np.intc)
    if len(sites) <= NEIGHBOURS:
        return np.inf
    nodes = np.searchsorted(cars, (np.arange(SAMPLE) + 0.5) / SAMPLE * cars[-1]).astype(np.intc)
    pairs = nodes.repeat(len(sites)), np.tile(sites, SAMPLE)
    travel = np.array([times.between(*pairs).reshape(SAMPLE, -1) for times in terms.modes])
    minutes = np.median(np.partition(travel, NEIGHBOURS)[..., NEIGHBOURS], axis=1)[terms.mode]
    return float(np.average(terms.travel_factor * minutes, weights=terms.rates.sum(axis=(0, 2))))


def _groups(terms: BoundTerms) -> tuple[Ints, Floats]:
    """Return each row's group at each scale, and each group's step.

    The first scale is a whole period. The others are ever smaller districts around random sites.
    """
    periods, kinds, nodes = terms.rates.shape
    sites, rng = np.flatnonzero(terms.high).astype(np.intc), np.random.default_rng(0)
    groups, steps = [], list[float]()
    for count, step in zip(DISTRICTS, GROUP_STEPS, strict=True):
        if count > 1 and count * 4 > min(nodes, len(sites)):
            break
        district = _nearest_of(terms, rng.choice(sites, count, False))
        by_period = len(steps) + count * np.arange(periods)[:, None] + district
        groups.append(by_period.repeat(kinds, axis=0).ravel())
        steps += [step] * (count * periods)
    return np.column_stack(groups).astype(np.intc), np.array(steps, dtype=np.float64)


def _nearest_of(terms: BoundTerms, sites: Ints) -> Ints:
    """Return, for each node, the position in `sites` of the nearest one."""
    least = np.full(terms.rates.shape[2], np.inf)
    nearest = np.zeros(len(least), np.intc)
    for at, site in enumerate(sites):
        minutes = terms.instance.travel_minutes(site)[:, 0]
        nearest[minutes < least], least = at, np.minimum(minutes, least)
    return nearest


def _mean(values: Floats, weights: Floats) -> Floats:
    """Return the weighted mean of each period, which is the first of three axes."""
    total = np.maximum(weights.sum(axis=(1, 2), keepdims=True), 1e-300)
    return np.asarray((values * weights).sum(axis=(1, 2), keepdims=True) / total)

"""Stations that meet the coverage targets cheaply, or what can be reached where none do.

A greedy cover is tried first. HiGHS is asked only if that breaks a limit, with a column for each
node that may be covered beside those of `programme`.
"""

import heapq
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from valetopt.diagnosis.programme import End, breakable_ends, new_programme, run_programme
from valetopt.diagnosis.repair import search_rows
from valetopt.diagnosis.rows import ShouldStop, added_range
from valetopt.model.checks import Floats, Ints, Mask
from valetopt.model.coverage import (
    COVERAGE_SLACK,
    Coverage,
    charge_shares,
    covered_share,
    near_pairs,
)
from valetopt.model.errors import NoPlanError
from valetopt.model.instance import Instance
from valetopt.parallel import never


class _Need(NamedTuple):
    """What one target lacks with today's stations, and the new sites that could supply it."""

    lacking: float
    shares: Floats  # by node; zero where it is covered today
    node: Ints  # with `site`: the pairs that are near enough, sorted by site
    site: Ints
    first: Ints  # by site, and then the end

    def nodes_of(self, site: int) -> Ints:
        return self.node[self.first[site] : self.first[site + 1]]


def _need(instance: Instance, target: Coverage) -> _Need:
    kinds, had = instance.kinds, instance.existing_piles > 0
    shares = charge_shares(kinds, instance.hours, target.driver)
    node, site = near_pairs(kinds, target.driver, target.minutes, instance.max_piles > 0)
    covered = np.unique(node[had[site]])
    lacking = target.at_least - COVERAGE_SLACK / 2 - shares[covered].sum() if shares.any() else 0
    shares[covered] = 0
    order = np.argsort(site, kind="stable")
    order = order[shares[node[order]] > 0]
    first = np.searchsorted(site[order], np.arange(instance.sites + 1)).astype(np.intc)
    return _Need(lacking, shares, node[order], site[order], first)


def least_piles(instance: Instance, opened: Mask) -> Ints:
    """Return today's piles, with the smallest station at each of these sites that has none."""
    had = instance.existing_piles
    return np.where(opened & (had == 0), added_range(instance)[0], had).astype(np.intc)


def greedy_cover(instance: Instance, costs: Floats) -> Ints | None:
    """Return piles that meet every target, at low `costs` of opening. Return None if none can.

    Sites are taken by what they cover for their cost, and then dropped where they can be spared.
    """
    needs = [_need(instance, target) for target in instance.coverage]
    lacking, covers = (
        np.array([need.lacking for need in needs]),
        np.zeros((len(needs), instance.nodes), int),
    )
    costs, taken = np.maximum(costs, 1e-9), list[int]()

    def only_by(site: int, count: int) -> Floats:
        """Return each target's share at this site's nodes that so many stations cover."""
        nodes = [need.nodes_of(site) for need in needs]
        each = zip(needs, nodes, covers, strict=True)
        return np.array([need.shares[at][row[at] == count].sum() for need, at, row in each])

    def change(site: int, step: int) -> None:
        lacking[:] -= step * only_by(site, 0 if step > 0 else 1)
        for need, row in zip(needs, covers, strict=True):
            row[need.nodes_of(site)] += step

    heap = [
        (-math.inf, site) for site in np.unique(np.concatenate([n.site for n in needs])).tolist()
    ]
    while heap and (lacking > 0).any():
        site = heapq.heappop(heap)[1]
        merit = float(np.minimum(only_by(site, 0), lacking.clip(0)).sum() / costs[site])
        if merit and heap and merit < -heap[0][0]:
            heapq.heappush(heap, (-merit, site))
        elif merit:
            change(site, 1)
            taken.append(site)
    if (lacking > 0).any():
        return None
    opened = np.zeros(instance.sites, bool)
    for site in sorted(taken, key=lambda site: -costs[site]):
        opened[site] = (lacking + only_by(site, 1) > 0).any()
        if not opened[site]:
            change(site, -1)
    return least_piles(instance, opened)


def fits_limits(instance: Instance, piles: Ints) -> bool:
    """Tell whether these piles keep the limits, or a quick search finds more piles that do."""
    table = instance.limits
    broken = table.broken(piles)
    if not len(broken) or (table.used(piles) > table.most)[broken].any():
        return not len(broken)
    rest = instance.between(piles, instance.max_piles)
    return search_rows(rest, rest.limits, np.zeros(len(piles)), never).added is not None


def cheap_cover(instance: Instance, should_stop: ShouldStop) -> Ints:
    """Return few piles that meet every target within the limits, or raise `NoPlanError`."""
    prices, table = instance.prices, instance.limits
    smallest = least_piles(instance, instance.max_piles > 0)
    piles = greedy_cover(instance, prices.construction(smallest))
    if piles is None:
        shares = [(each, _share(instance, each, smallest)) for each in instance.coverage]
        target, most = min(shares, key=lambda pair: pair[1] - pair[0].at_least)
        cause = f"with a station at every site it is {most:.1%}. Add sites, or lower the target"
        raise NoPlanError(f"the target is {target.describe()} of a station, but {cause}.", True)
    if fits_limits(instance, piles):
        return piles
    ends = breakable_ends(instance, table)
    is_budget = np.array([origin.limit == "budget" for origin in table.origins])
    if is_budget.any():  # a stage is searched at other prices than those that its budget counts
        pile, station = table.site_prices(1.0 * is_budget)
        prices = replace(prices, pile=pile, station=station)
    others = [end for end in ends if not is_budget[end.row]]
    model = _covering(instance, others, instance.coverage)
    costs = np.column_stack([prices.pile, prices.station]).ravel()
    model.changeColsCost(len(costs), np.arange(len(costs)), costs)
    answer = run_programme(model, instance.sites, should_stop)
    if answer.added is not None:
        piles = instance.existing_piles + answer.added
        if not instance.breaches(piles):
            return least_piles(instance, piles > 0)
    budget = min((table.most[end.row] for end in ends if end not in others), default=math.inf)
    cost = f"It would cost {prices.construction(piles).sum():,.0f} to build"
    if answer.added is None and others:
        cost += ", if the other limits on building did not bind"
    elif budget < math.inf:
        cost += f", and there is {budget:,.0f}"
    wanted = " and ".join(target.describe() for target in instance.coverage)
    reached = " and ".join(
        _most_reached(instance, ends, each, should_stop) for each in instance.coverage
    )
    alone = ", each on its own" * (len(instance.coverage) > 1)
    cause = f"the target is {wanted} of a station, but the limits allow {reached}{alone}. {cost}."
    raise NoPlanError(cause, answer.is_impossible or answer.bound > budget)


def _share(instance: Instance, target: Coverage, piles: Ints) -> float:
    return covered_share(instance.kinds, instance.hours, target.driver, target.minutes, piles)


def _most_reached(
    instance: Instance, ends: list[End], target: Coverage, should_stop: ShouldStop
) -> str:
    """Return the largest share that was found within the limits, rounded down."""
    model, need = _covering(instance, ends, [target], must=False), _need(instance, target)
    columns = 2 * instance.sites + np.arange(instance.nodes)
    model.changeColsCost(len(columns), columns, -need.shares * instance.nodes)
    added = run_programme(model, instance.sites, should_stop).added
    share = _share(instance, target, instance.existing_piles + (0 if added is None else added))
    return f"{'at least ' * (added is None)}{math.floor(1000 * share + 1e-6) / 1000:.1%}"


def _covering(instance: Instance, ends: list[End], targets: Any, must: bool = True) -> Any:
    """Return a programme in which a node counts for a target only if a near site is opened."""
    model, nodes = new_programme(instance, instance.limits, ends), np.arange(instance.nodes)
    for at, need in enumerate(_need(instance, target) for target in targets):
        own, zero = 2 * instance.sites + at * len(nodes) + nodes, np.zeros(len(nodes))
        model.addVars(len(nodes), zero, zero + 1)
        row = np.append(nodes, need.node)
        order = np.argsort(row, kind="stable")
        columns = np.append(own, 2 * need.site + 1)[order]
        values = np.append(zero - 1, np.ones(len(need.site)))[order]
        starts = np.searchsorted(row[order], nodes)
        model.addRows(len(nodes), zero, zero + np.inf, len(row), starts, columns, values)
        if must:  # scaled, so that the solver's tolerance is well within the target's own
            model.addRow(1e4 * need.lacking, np.inf, len(nodes), own, 1e4 * need.shares)
    return model

"""Whole solutions to start from: from nothing, from an earlier plan, and from the bound."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from valetopt.bound.ascent import Hint
from valetopt.model.checks import Floats, Ints
from valetopt.model.settings import Limits
from valetopt.search.rounding import round_piles, round_sites
from valetopt.search.solution import Solution, Workshop

DESCENT_WORK = 20_000_000  # what is left of a large problem is done by regions, on all threads


def everything_built(workshop: Workshop) -> Solution | None:
    """All sites at their largest, which is feasible if almost anything is.

    It has no tolls, because among so many stations each minute of them is much work.
    """
    problem = workshop.problem
    return workshop.price(problem.max_piles, np.zeros((len(problem.hours), len(problem.sites))))


def from_plan(workshop: Workshop, piles: Ints, dispatch: Floats | None) -> Solution | None:
    tolls = None if dispatch is None else dispatch + workshop.base_toll
    return workshop.price(piles, tolls)


def thinned(solution: Solution) -> Solution:
    """From `everything_built`: stations sized for their loads, less those that do not pay."""
    workshop = solution.workshop
    search, budget = workshop.search, solution.problem.limits.budget
    solution = workshop.draft(solution)
    for _ in range(24):
        if not workshop.hold(solution, undoable=False):
            break
        before = search.construction
        search.size_to_loads()
        while not search.excess and search.thin() > search.stations // 20:
            search.size_to_loads()
        solution = workshop.snapshot()
        if budget is None or search.construction <= budget:
            break
        if search.construction == before and workshop.build_weight > 100:
            break
        workshop.build_weight = 1.6 * workshop.build_weight - 0.55
    return workshop.price(solution.piles, solution.tolls + workshop.base_toll) or solution


def descended(solution: Solution, rng: Generator) -> Solution:
    """A local search over the whole problem."""
    workshop = solution.workshop
    if not workshop.hold(solution, undoable=False):
        return solution
    workshop.search.wake(solution.stations)
    return workshop.improve(solution, rng, DESCENT_WORK)


def unlimited_first(workshop: Workshop, stop: Ints, rng: Generator) -> Solution | None:
    """A good plan for the problem without its limits, priced with them.

    Where a wait limit is broken all over, mending station by station leads nowhere, while the cost
    of waiting evens out the queues by itself.
    """
    free = Workshop(replace(workshop.problem, limits=Limits()), stop)
    built = everything_built(free)
    solution = built and descended(descended(thinned(built), rng), rng)
    free.let_go()
    return solution and workshop.price(solution.piles, solution.tolls)


def from_bound(workshop: Workshop, hint: Hint, rng: Generator, by_chance: bool) -> Solution | None:
    """The relaxed problem's stations, rounded."""
    problem = workshop.problem
    sites = np.arange(len(problem.sites), dtype=np.intc)
    chosen = round_sites(workshop.search, sites, hint.opened, rng if by_chance else None)
    solution = workshop.price(round_piles(problem, hint, sites, chosen))
    return solution and descended(solution, rng)

"""The solutions that the paper's methods search among: piles s, and y' for the valet dispatch."""

from collections.abc import Callable

import numpy as np

from valetopt.model.checks import Checker, Ints
from valetopt.model.instance import Instance
from valetopt.model.problem import Problem
from valetopt.paper.parameters import Parameters
from valetopt.paper.sweeps import compile_sweeps

EVEN_STAFF = 0.5
MOST_PAIRS = 2_500_000  # of node and site, for the ALNS


def check_supported(problem: Problem, method: str, most_pairs: int, pooled: bool = False) -> None:
    """Raise `InputError` for a feature that the paper's model lacks, or too large a problem."""
    with Checker(f"method {method!r}") as check:
        for feature in unsupported(problem, most_pairs, pooled):
            check.fault(f"it cannot handle {feature}. The default method can.")


def unsupported(problem: Problem, most_pairs: int, pooled: bool) -> list[str]:
    """Return each feature of the problem that the paper's model lacks, with the reason."""
    queue, nodes, sites = problem.charging.queue, len(problem.demand), len(problem.sites)
    has_valets = problem.instance.has_valets
    refused = {
        "live drivers: the paper's are at an equilibrium": problem.instance.is_live,
        "more than one of [[periods]]: the paper has one steady demand": len(problem.hours) > 1,
        "[[stages]]: the paper builds once": bool(problem.stages),
        "[choice]: the paper fixes who takes a valet": problem.choice is not None,
        "[[drivers]]: the paper's are all alike, and never give up": bool(problem.drivers),
        "[valets]: the paper's take the same trip as a driver, one way": (
            has_valets and not problem.valets.take_a_drivers_trip
        ),
        "rivals' stations: the paper's valets may use every station": (
            has_valets and bool(problem.existing_piles[~problem.ours].any())
        ),
        "a queue formula of your own: it has its queues built in": callable(queue),
        'queue = "erlang", only "pooled", which is algebraic': pooled and queue == "erlang",
        f"{nodes:,} nodes x {sites:,} sites, only up to {most_pairs:,} pairs": (
            nodes * sites > most_pairs
        ),
    }
    return [feature for feature, is_used in refused.items() if is_used]


def least_piles(instance: Instance) -> Ints:
    """Return the paper's s_min: the fewest piles of a station that is built or enlarged."""
    return np.clip(instance.min_piles, instance.existing_piles, instance.max_piles)


def bare_piles(instance: Instance) -> Ints:
    """Return each site's piles when nothing is built there. A required site keeps a station."""
    must_open = instance.required & (instance.existing_piles == 0)
    return np.where(must_open, least_piles(instance), instance.existing_piles)


class Space:
    """What the solutions of a search share: their sweeps, and each site's range of piles."""

    def __init__(
        self, problem: Problem, parameters: Parameters, stop: Callable[[], bool] | None
    ) -> None:
        check_supported(problem, "paper", MOST_PAIRS)
        instance, counts = (
            problem.instance,
            (parameters.construct_sweeps, parameters.improve_sweeps),
        )
        self.problem, self.parameters, self.stop = problem, parameters, stop
        self.sweeps = compile_sweeps(instance, *counts)
        self.bare: list[int] = bare_piles(instance).tolist()
        self.least: list[int] = least_piles(instance).tolist()
        self.most: list[int] = instance.max_piles.tolist()

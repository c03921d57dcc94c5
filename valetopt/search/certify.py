"""A lower bound for the methods that prove none themselves."""

import math

from valetopt.bound.prices import first_prices
from valetopt.bound.prover import Prover
from valetopt.equilibrium.team import Team
from valetopt.model.problem import Problem
from valetopt.search import starts
from valetopt.search.monitor import Monitor
from valetopt.search.solution import Solution, Workshop

BASELINE_SHARE = 0.25  # of a time limit


def prover_from(solution: Solution, team: Team) -> Prover | None:
    """A prover whose first prices are read off this solution; None if the team was stopped."""
    workshop = solution.workshop
    if not team.run(lambda: workshop.hold(solution)):
        return None
    arcs = workshop.search.arcs()
    # The search's price of spending may be far too high, so lower ones are offered too.
    weights = [1.0]
    while weights[-1] < workshop.build_weight:
        weights.append(min(2 * weights[-1] - 0.9, workshop.build_weight))
    prices = [first_prices(solution.problem, solution.piles, arcs, weight) for weight in weights]
    return Prover(solution.problem, team, prices, solution.cost, len(solution.stations))


def prove_root(problem: Problem, monitor: Monitor, threads: int) -> None:
    """Tell the monitor a bound, within a share of its time. No plan from here reaches a method."""
    seconds = BASELINE_SHARE * (monitor.time_limit or math.inf)

    def should_stop() -> bool:
        return monitor.should_stop(counting=False) or monitor.seconds > seconds

    with Team(threads, should_stop) as team:
        workshop = Workshop(problem, team.stop)
        built = team.run(lambda: starts.everything_built(workshop))
        prover = prover_from(team.run(lambda: starts.thinned(built)), team) if built else None
        while prover and prover.at_root and not team.stopped:
            prover.advance(math.inf)
    workshop.let_go()
    if team.interrupted:
        raise KeyboardInterrupt
    if prover and 0 < prover.bound < math.inf:
        monitor.proved(prover.bound)

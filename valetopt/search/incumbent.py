"""The best that a solve has found so far."""

import gc
import math

from valetopt.equilibrium.pricing import EquilibriumPricer
from valetopt.equilibrium.settle import arcs_plan
from valetopt.model.checks import Floats, Ints
from valetopt.model.errors import InputError
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.monitor import Monitor, log
from valetopt.search.workspace import Solution

KEPT = 6  # the last few are kept, in case one fails its final check


class Incumbent:
    """Keeps the best solutions, and tells the monitor of each gain."""

    def __init__(self, instance: Instance, monitor: Monitor) -> None:
        self._instance, self._monitor = instance, monitor
        self._solutions: list[Solution] = []
        self._known: Plan | None = None

    @property
    def best(self) -> Solution | None:
        """The cheapest feasible solution, or else the nearest to feasible."""
        return self._solutions[-1] if self._solutions else None

    @property
    def cost(self) -> float:
        return math.inf if self._monitor.cost is None else self._monitor.cost

    @property
    def has_plan(self) -> bool:
        return self._monitor.cost is not None

    @property
    def known_ahead(self) -> Plan | None:
        """The plan that was known from the start, if it is still the best and has other piles."""
        best, known = self.best, self._known
        if best and known and (best.objective() <= self.cost or (best.piles == known.piles).all()):
            return None
        return known

    def know(self, plan: Plan | None) -> None:
        """Take a plan from before the search, which stands unless a cheaper one is found."""
        self._known = plan
        if plan:
            self._monitor.found(plan.cost.total)

    def offer(self, solution: Solution | None) -> None:
        if solution and (not self.best or solution.objective() < self.best.objective()):
            self._solutions = [*self._solutions[1 - KEPT :], solution]
            if solution.feasible:
                self._monitor.found(solution.cost)

    def plan(self) -> Plan | None:
        """Return the best plan that passes the audit. The search must have ended."""
        for solution in reversed(self._solutions):
            if self._beats_known(solution):
                try:
                    plan = solution.workspace.final_plan(solution)
                except InputError as error:
                    log.warning("the best plan failed its audit, so an earlier is tried: %s", error)
                    continue
                if not self._known or plan.cost.total < self._known.cost.total:
                    return plan
        return self._known

    def rescue(self) -> Plan | None:
        """Return the best plan after memory has run out, freeing the search's own first.

        A network whose journal could not grow is of no more use, so the plan is settled afresh.
        """
        saved = self._saved_best()
        self._solutions = []
        gc.collect()
        if saved is None:
            return self._known
        piles, tolls, arcs = saved
        if arcs is None:
            return EquilibriumPricer(self._instance).plan(piles, tolls)
        return arcs_plan(self._instance, arcs, piles, tolls)

    def _saved_best(self) -> tuple[Ints, Floats, Floats | None] | None:
        best = self.best
        if best is None or not self._beats_known(best):
            return None
        return best.piles, best.tolls, best.workspace.kept_arcs(best)

    def _beats_known(self, solution: Solution) -> bool:
        return solution.feasible and not (self._known and self._known.cost.total <= solution.cost)

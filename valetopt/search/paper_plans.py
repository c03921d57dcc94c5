"""Turns the baselines' solutions, whose drivers are only near equilibrium, into valid plans."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from valetopt.equilibrium.settle import settle_plan
from valetopt.model.audit import gather_flows
from valetopt.model.checks import Floats, Ints
from valetopt.model.errors import InputError, NoPlanError
from valetopt.model.plan import Plan
from valetopt.model.problem import VALET, Problem
from valetopt.search.monitor import Monitor
from valetopt.search.paper_space import least_piles

Dispatch = Callable[[Ints, Floats], Floats]  # (piles, y') -> valet cars an hour, sites x nodes

BESTS_KEPT = 4
TRACE = 1e-16  # a share of a node's valet cars that is lost in their sum
GROWTHS = 0.02, 0.1, 0.5, 1e4  # of every station, in turn, to mend a solution


class Keeper:
    """Holds a method's latest bests, and the cheapest plan that it has settled from them.

    The monitor hears only of settled plans, so each cost in the history is that of a valid plan.
    """

    def __init__(self, problem: Problem, monitor: Monitor, dispatch: Dispatch) -> None:
        self.problem, self.monitor, self.dispatch = problem, monitor, dispatch
        self.plan: Plan | None = None
        self._bests: deque[tuple[Ints, Floats]] = deque(maxlen=BESTS_KEPT)
        self._fault = "the search ended before it had a solution"

    def offer(self, piles: Ints, staff: Floats) -> None:
        """The method's new best. The arrays must not change afterwards."""
        self._bests.appendleft((piles, staff))

    def settle(self) -> None:
        """Settles the latest best; if that breaks a limit, an earlier one or a mended one."""
        for piles, staff in self._attempts():
            cars = self.dispatch(piles, staff)
            node, site = (cars > TRACE * self.problem.rates[0, VALET]).T.nonzero()
            zeros = np.zeros(len(node))
            flows = gather_flows(self.problem, zeros, node, site, zeros, cars[site, node])
            try:
                plan = settle_plan(self.problem, piles, flows)
            except InputError as error:
                self._fault = f"in the best solution found, {error.faults[0].cause}"
                if self.plan and self.monitor.stopped_by in ("time", "interrupt"):
                    break
                continue
            if not self.plan or plan.cost.total < self.plan.cost.total:
                self.plan = plan
                self.monitor.found(plan.cost.total)
            break
        self._bests.clear()

    def finish(self) -> Plan:
        with self.monitor.catching_interrupt():
            self.settle()
        if self.plan:
            return self.plan
        if self.monitor.stopped_by == "interrupt":
            raise KeyboardInterrupt
        raise NoPlanError(self._fault, proved=False)

    def _attempts(self) -> Iterator[tuple[Ints, Floats]]:
        yield from self._bests
        if not self._bests:
            return
        piles, staff = self._bests[0]
        least, most, last = least_piles(self.problem), self.problem.max_piles, piles
        for growth in GROWTHS:
            grown = np.clip(np.ceil(piles * (1 + growth)), least, most).astype(np.intc)
            grown[piles == 0] = 0
            if (grown != last).any():
                yield grown, staff
            last = grown


def checkpoints(first: int, longest: int) -> Iterator[int]:
    """Iterations at which to settle: at doubling intervals, and then evenly."""
    at = first
    while True:
        yield at
        at += min(at, longest)


def has_no_limit(monitor: Monitor) -> bool:
    """A method's own limit applies only where the caller set none."""
    return monitor.time_limit is None and monitor.iteration_limit is None

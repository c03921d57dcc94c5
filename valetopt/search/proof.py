"""The lower bound within a solve: it reports to the monitor, and guides the searches."""

import math

from valetopt.bound.branch_and_bound import BranchAndBound
from valetopt.bound.params import BoundParams
from valetopt.model.given import Decisions
from valetopt.model.instance import Instance
from valetopt.monitor import Monitor
from valetopt.parallel import WorkerPool
from valetopt.search import starts
from valetopt.search.context import Context
from valetopt.search.workspace import Solution, Workspace

ROOT_SHARE = 0.45  # of the time left: the most that the bound gets before the search begins
BASELINE_SHARE = 0.25  # of a time limit: the most that it gets before one of the paper's methods


class Prover:
    """The bound of a solve by the default method. It does nothing unless `raise_root` is called."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._tree: BranchAndBound | None = None

    @property
    def work(self) -> int:
        return self._tree.work if self._tree else 0

    @property
    def can_advance(self) -> bool:
        return self._tree is not None and not self._tree.done

    @property
    def is_closing(self) -> bool:
        return self._tree is not None and self._tree.is_closing

    def raise_root(self) -> None:
        """Raise the bound of all plans together until it slows, or has had its share of time."""
        context, monitor = self._context, self._context.monitor
        start, began, pool = context.incumbent.best, monitor.seconds, context.pool
        seconds = began + ROOT_SHARE * ((monitor.time_limit or math.inf) - began)
        assert start
        tree = self._tree = branch_and_bound_from(start, pool, context.options.params.bound)
        while tree and tree.at_root and not (tree.has_slowed or pool.stopped):
            self.run_round(start)
            if monitor.seconds > seconds:
                break
        for workspace in context.workspaces if tree and tree.hints else ():
            workspace.limit_prices.start_from(workspace.hints[0].limit_prices)

    def run_round(self, best: Solution) -> Solution:
        """Do one slice. Return a solution that the tree came upon, of any cost, or else `best`."""
        assert self._tree
        context, cost = self._context, self._context.incumbent.cost
        proposal = self._tree.advance(cost)
        bound = self._tree.bound
        if (bound > 0 or cost <= 0) and min(bound, cost) < math.inf:
            context.monitor.proved(bound)
        for workspace in context.workspaces:
            workspace.guide(self._tree.hints)
        if proposal is None:
            return best
        decisions = Decisions(proposal.piles, proposal.tolls)
        return context.pool.run(lambda: context.first.price_decisions(decisions)) or best


def branch_and_bound_from(
    solution: Solution, pool: WorkerPool, params: BoundParams | None = None
) -> BranchAndBound | None:
    """Return a bound whose first multipliers are read off this solution, or None if stopped."""
    workspace = solution.workspace
    if not pool.run(lambda: workspace.hold(solution)):
        return None
    known = solution.piles, workspace.search.arcs(), solution.cost
    return BranchAndBound(solution.instance, pool, *known, params or BoundParams())


def prove_root(instance: Instance, monitor: Monitor, threads: int) -> None:
    """Tell the monitor a bound, for a method that proves none. No plan from here reaches it."""
    seconds = BASELINE_SHARE * (monitor.time_limit or math.inf)

    def should_stop() -> bool:
        return monitor.should_stop(counting=False) or monitor.seconds > seconds

    with WorkerPool(threads, should_stop) as pool:
        workspace = Workspace(instance, pool.stop)
        built = pool.run(lambda: starts.everything_built(workspace))
        tree = (
            branch_and_bound_from(pool.run(lambda: starts.dropped(built)), pool) if built else None
        )
        while tree and tree.at_root and not pool.stopped:
            tree.advance(math.inf)
    workspace.let_go()
    if pool.interrupted:
        raise KeyboardInterrupt
    if tree and 0 < tree.bound < math.inf:
        monitor.proved(tree.bound)

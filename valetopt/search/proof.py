"""The lower bound within a solve: it reports to the monitor, and guides the searches."""

import math
from collections.abc import Sequence

from valetopt.bound.branch_and_bound import BranchAndBound
from valetopt.monitor import Monitor
from valetopt.parallel import WorkerPool
from valetopt.search.certify import branch_and_bound_from
from valetopt.search.incumbent import Incumbent
from valetopt.search.solution import Solution
from valetopt.search.workspace import Workspace

ROOT_SHARE = 0.45  # of the time left: the most that the bound gets before the search begins


class Proof:
    """It does nothing unless `raise_root` is called."""

    def __init__(
        self,
        monitor: Monitor,
        pool: WorkerPool,
        incumbent: Incumbent,
        workspaces: Sequence[Workspace],
    ) -> None:
        self._monitor, self._pool = monitor, pool
        self._incumbent, self._workspaces = incumbent, workspaces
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
        """Until the bound of all plans together gains little, or has had its share of the time."""
        start, began = self._incumbent.best, self._monitor.seconds
        seconds = began + ROOT_SHARE * ((self._monitor.time_limit or math.inf) - began)
        assert start
        tree = self._tree = branch_and_bound_from(start, self._pool)
        while tree and tree.at_root and not (tree.has_slowed or self._pool.stopped):
            self.advance()
            if self._monitor.seconds > seconds:
                break
        for workspace in self._workspaces if tree and tree.hints else ():
            workspace.limit_prices.prices = workspace.hints[0].limit_prices

    def advance(self) -> Solution | None:
        """One slice. Returns a solution that the tree came upon, which may be of any cost."""
        assert self._tree
        cost = self._incumbent.cost
        proposal = self._tree.advance(cost)
        bound = self._tree.bound
        if (bound > 0 or cost <= 0) and min(bound, cost) < math.inf:
            self._monitor.proved(bound)
        for workspace in self._workspaces:
            workspace.guide(self._tree.hints)
        if proposal is None:
            return None
        first = self._workspaces[0]
        return self._pool.run(lambda: first.price(proposal.piles, first.base_toll + proposal.tolls))

"""The sizes that each site may have: their costs, and the limits on building as tables of them."""

import numpy as np
from numpy.typing import NDArray

from valetopt.bound.terms import BoundTerms
from valetopt.model.checks import Floats

Allowed = NDArray[np.bool_]  # by site and piles

ROUNDING = 1e-12  # as a share of a limit
NEARLY_WHOLE = 0.999  # a remainder above this is not worth a rounding cut
MOST_DIVISORS = 3  # each limit gets rounding cuts for at most this many divisors


class Sizes:
    def __init__(self, terms: BoundTerms, unit: float) -> None:
        """Tabulate the sizes, with money counted in `unit`s."""
        instance, limits = terms.instance, terms.limits
        piles = np.arange(terms.high.max() + 1)
        added = piles - instance.existing_piles[:, None]
        self.whole: Allowed = (
            (terms.low[:, None] <= piles)
            & (piles <= terms.high[:, None])
            & ((added == 0) | (piles >= instance.min_piles[:, None]))
        )
        self.pile_cost: Floats = instance.prices.pile_with_upkeep / unit
        self.costs = np.ascontiguousarray(instance.prices.building(piles[:, None]).T / unit)
        self._ends, self._uses = limits.end / limits.size, np.zeros((len(limits.end), *added.shape))
        size = limits.size[limits.inequality]
        per_pile, per_station = limits.per_pile / size, limits.per_station / size
        uses = per_pile[:, None] * added[limits.site] + per_station[:, None] * (piles > 0)
        self._uses[limits.inequality, limits.site] = uses
        divisors = [
            (limit, step)
            for limit in range(len(limits.end))
            for step in np.unique(abs(per_pile[limits.inequality == limit]))[-MOST_DIVISORS:]
            if step > 0
        ]
        self._divided = np.array([limit for limit, _ in divisors], dtype=np.intp)
        self._divisors = np.array([step for _, step in divisors])

    def within_limits(self, allowed: Allowed) -> tuple[Allowed, Floats, Floats]:
        """Return the sizes that fit when all other sites use least, and the limits on them.

        The limits are returned as each size's uses and their ends. They are followed by their
        mixed-integer rounding cuts, as no money buys part of a pile.
        """
        if not (len(self._ends) and allowed.any(axis=1).all()):
            return allowed, self._uses, self._ends
        least = self._uses.min(axis=2, where=allowed, initial=np.inf)
        uses, ends = self._uses - least[..., None], self._ends - least.sum(axis=1) + ROUNDING
        allowed = allowed & (uses <= ends[:, None, None]).all(axis=0)
        whole, remainder = np.divmod(ends[self._divided] / self._divisors, 1)
        remainder = remainder[:, None, None]
        steps, rest = np.divmod(uses[self._divided] / self._divisors[:, None, None], 1)
        steps += np.maximum(rest - remainder, 0) / (1 - np.minimum(remainder, NEARLY_WHOLE))
        scale = np.maximum(whole, 1)
        cuts = remainder.ravel() < NEARLY_WHOLE
        uses = np.concatenate([uses, (steps / scale[:, None, None])[cuts]])
        return allowed, uses, np.concatenate([ends, (whole / scale)[cuts]])

"""A branch: the plans whose piles and waits lie within given ranges."""

import math
from typing import NamedTuple

import numpy as np

from valetopt.bound.least_waits import least_waits
from valetopt.bound.terms import BoundTerms
from valetopt.model.checks import Floats, Ints


class Split(NamedTuple):
    """A branching decision: one half has at most `limit` piles at `site`, and the other more.

    With `of_wait`, the limit is on the site's minutes of wait instead.
    """

    site: int
    limit: float
    of_wait: bool = False


class Branch(NamedTuple):
    """The range of each site's piles and wait. The waits bind only where a station is open."""

    low: Ints
    high: Ints
    least_wait: Floats  # by period too
    most_wait: Floats

    @classmethod
    def whole(cls, terms: BoundTerms, with_least_waits: bool = True) -> "Branch":
        """Return the branch that holds every plan."""
        shape = len(terms.rates), len(terms.low)
        least = least_waits(terms) if with_least_waits else np.zeros(shape)
        return cls(terms.low, terms.high, least, _most_waits(terms))

    def halves(self, split: Split) -> tuple["Branch", "Branch"]:
        """Return the two halves of a split. A wait may be split only if there is one period."""
        if split.of_wait:
            least, most = self.least_wait.copy(), self.most_wait.copy()
            least[0, split.site] = most[split.site] = split.limit
            return self._replace(most_wait=most), self._replace(least_wait=least)
        low, high = self.low.copy(), self.high.copy()
        high[split.site], low[split.site] = split.limit, split.limit + 1
        return self._replace(high=high), self._replace(low=low)


def _most_waits(terms: BoundTerms) -> Floats:
    """Return the longest wait that each site can have in a best plan.

    That is the wait limit, or the wait of the site's smallest station when idle if that is longer:
    a user's formula may give an unused station a wait, and the limit does not apply to it. A best
    plan has such a station only where it must.
    """
    instance, limit = terms.instance, terms.instance.max_wait_minutes
    most = np.where(instance.variability > 0, math.inf if limit is None else limit, 0.0)
    smallest = np.where(
        terms.low > 0, terms.low, instance.min_piles * (terms.limits.sign < 0).any()
    )
    piles = np.minimum(smallest, terms.high).astype(np.intc)
    return np.maximum(most, instance.queues.waits(np.zeros(len(piles)), piles)[0])

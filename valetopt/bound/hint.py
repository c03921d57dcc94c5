"""What the search can learn from the Lagrangian relaxation."""

from typing import NamedTuple

import numpy as np

from valetopt.model.checks import Floats, Ints, Mask
from valetopt.model.problem import Problem


class Hint(NamedTuple):
    """The relaxed solution, averaged over the late steps. All but the last are by site."""

    opened: Floats  # how often it was open
    piles: Floats  # its mean size while it was
    returns: Floats  # how far it is from paying, as a share of its cost; at most 0
    nearly_pays: Floats  # the same as a weight: 1 if it pays, and falling to 0
    tolls: Floats  # by period too: what keeps further valets away, in minutes
    # Money for a unit of each row of the limit table: positive where `most` binds, negative where
    # `least` does.
    limit_prices: Floats

    def whole_piles(self, problem: Problem, sites: Ints, chosen: Mask) -> Ints:
        """For `sites`: its own piles at those that are chosen, and else no new ones."""
        wanted, existing = np.rint(self.piles[sites]), problem.existing_piles[sites]
        piles = np.minimum(np.maximum(wanted, problem.min_piles[sites]), problem.max_piles[sites])
        needed = problem.sites.required[sites] & (existing == 0)
        return np.where(needed | (chosen & (wanted > existing)), piles, existing).astype(np.intc)

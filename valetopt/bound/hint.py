"""What the search can learn from the Lagrangian relaxation."""

from typing import NamedTuple

import numpy as np

from valetopt.bound._ascent import Ascent
from valetopt.bound.terms import BoundTerms
from valetopt.model.checks import Floats, Ints, Mask
from valetopt.model.instance import Instance

RETURN_SCALE = 0.01  # a site nearly pays if it loses about this share of its cost


class Hint(NamedTuple):
    """The relaxed solution, averaged over the recent steps. All fields but the last are by site."""

    opened: Floats  # the share of the steps in which it was open
    piles: Floats  # its mean size while it was open
    returns: Floats  # its loss as a negative share of its cost, or 0 if it pays
    nearly_pays: Floats  # the same as a weight: 1 if it pays, and falling to 0
    tolls: Floats  # by period too: the toll in minutes that keeps further valets away
    # Money for a unit of each row of the limit table: positive where `most` binds, negative where
    # `least` does.
    limit_prices: Floats

    @classmethod
    def of(cls, terms: BoundTerms, ascent: Ascent) -> "Hint":
        opened, piles, _ = ascent.volume.averages()
        piles /= np.maximum(opened, 1e-300)
        minute = terms.instance.hours[:, None] * terms.instance.prices.per_minute[-1]
        tolls = ascent.volume.margins() / np.where(minute > 0, minute, np.inf)
        returns = ascent.volume.returns()
        nearly_pays = np.exp(returns / RETURN_SCALE)
        return cls(opened, piles, returns, nearly_pays, tolls, terms.limit_prices(ascent.prices))

    def whole_piles(self, instance: Instance, sites: Ints, chosen: Mask) -> Ints:
        """Return piles for `sites`: the hint's where `chosen` or required, and else today's."""
        wanted, existing = np.rint(self.piles[sites]), instance.existing_piles[sites]
        piles = np.minimum(np.maximum(wanted, instance.min_piles[sites]), instance.max_piles[sites])
        needed = instance.required[sites] & (existing == 0)
        return np.where(needed | (chosen & (wanted > existing)), piles, existing).astype(np.intc)

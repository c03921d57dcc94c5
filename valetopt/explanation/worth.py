"""Where a site's profit comes from: rivals, those who gave up, our own stations, and the valets.

The pricer estimates what each site changes in any sum of money. To have it count charges, they
are given so high a margin that all other money is lost beside it. No driver sees a margin,
so the cars do as before. The difference of two plays would be several times as noisy.
"""

import math
from dataclasses import dataclass

import numpy as np

from valetopt.explanation.pricing import Variants
from valetopt.model.checks import Floats, Ints, Mask

OVERWHELMING = 1e12


@dataclass(frozen=True)
class Worth:
    """What a site's added piles bring the owner, before their construction. All are estimates.

    Attributes
    ----------
    from_rivals : float
        Its margin on the charges that rivals lose.
    from_given_up : float
        Its margin on the charges that nobody would have served.
    from_own : float
        Its margin on the charges that our other stations lose, less what those earned on them.
    valets : float
        The valets' pay that it saves, and the fees that it gains.
    upkeep : float
        Minus the upkeep of its added piles.
    total : float
        The sum of those five.
    own_share : float or None
        For a new station of the plan, the share of its charges that it takes from our own.
    """

    from_rivals: float
    from_given_up: float
    from_own: float
    valets: float
    upkeep: float
    own_share: float | None

    @property
    def total(self) -> float:
        return self.from_rivals + self.from_given_up + self.from_own + self.valets + self.upkeep


class Sources:
    """Estimates the parts of the profit that each site changes, if it alone goes to `to`."""

    def __init__(self, variants: Variants, to: Ints) -> None:
        plan, instance = variants.plan, variants.problem.instance
        sign = np.where(to < plan.piles, -1, 1)

        def earned(margin: Floats, ours: Mask = instance.ours) -> Floats:
            return sign * variants.estimates_at(margin, ours, to)

        def charges_gained(at: Mask) -> Floats:
            return earned(np.where(at, OVERWHELMING, 0.0), at) / OVERWHELMING

        self._ours = self._served = charges_gained(instance.ours)
        if plan.piles[~instance.ours].any():
            self._served = charges_gained(np.ones(len(to), bool))
        self._margins = earned(OVERWHELMING * instance.margin) / OVERWHELMING
        self._valets = earned(0 * instance.margin) if instance.has_valets else np.zeros(len(to))
        self._upkeep = sign * (variants.upkeep(plan.piles) - variants.upkeep(to))
        self._margin = instance.margin
        by_stage = (s.stage.share * (s.self_per_hour + s.valet_per_hour) for s in plan.stages)
        cars = sum(by_stage) if plan.stages else plan.self_per_hour + plan.valet_per_hour
        self._charges = plan.hours @ cars * (to == 0)

    def worth(self, site: int, total: float | None) -> Worth | None:
        """Return the parts of a site's known `total`. There are none if the demand needs the site.

        What the estimates miss of the total is shared among them by their size.
        """
        ours, margin = float(self._ours[site]), self._margin[site]
        if total is None or not math.isfinite(total + ours):
            return None
        rescued = self._served[site]
        own = self._margins[site] - margin * ours
        parts = np.array([margin * (ours - rescued), margin * rescued, own, self._valets[site]])
        upkeep, charges = float(self._upkeep[site]), float(self._charges[site])
        weights = abs(parts) if parts.any() else np.array([0, 0, 1, 0])
        parts += (total - upkeep - parts.sum()) * weights / weights.sum()
        # Two estimates make the share, so their noise can carry it a little past its ends.
        share = min(max(1 - ours / charges, 0), 1) if charges else None
        rivals, given_up, own, valets = parts.tolist()
        return Worth(rivals, given_up, own, valets, upkeep, share)

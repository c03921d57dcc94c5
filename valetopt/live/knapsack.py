"""Chooses one size for each site, for the most gain within the limits on building.

That is a multiple-choice knapsack with several rows. Each row gets a price, by bisection, at which
the sites' own choices keep it. What room is then left is filled greedily.
"""

import numpy as np

from valetopt.model.checks import Floats, Ints, Mask, Positions
from valetopt.model.limits import LimitTable

SWEEPS = 4  # over the rows, whose prices move one another's
HALVINGS = 14
MOST_FILLS = 60


class Knapsack:
    """The sites at `site` each take one of their `sizes`, for its `gain`. Others keep `piles`.

    The first size of each must be the one that it has. A gain of minus infinity bars a size.
    """

    def __init__(
        self, table: LimitTable, piles: Ints, site: Positions, sizes: Ints, gain: Floats
    ) -> None:
        self._piles, self._site, self._sizes, self._gain = piles, site, sizes, gain
        at = np.full(len(piles), -1)
        at[site] = np.arange(len(site))
        entries = np.flatnonzero(at[table.site] >= 0)
        entries = entries[np.argsort(table.row[entries], kind="stable")]
        self._row, self._at = table.row[entries], at[table.site[entries]]
        self._start = np.searchsorted(self._row, np.arange(len(table.names) + 1))
        options, had = sizes[self._at], table.existing_piles[table.site[entries], None]
        use = table.per_pile[entries, None] * options + table.per_station[entries, None] * (
            options > had
        )
        self._use = use - use[:, :1]  # by entry and size
        used, rounding = table.used(piles), 1e-9 * table.units()
        self._least, self._most = table.least - used - rounding, table.most - used + rounding

    def solve(self, prices: Floats) -> tuple[Ints, Floats]:
        """Return the piles, which may break a limit, and the rows' prices. Start from `prices`."""
        prices, score = prices.copy(), self._gain.copy()
        np.subtract.at(score, self._at, prices[self._row, None] * self._use)
        for sweep in range(SWEEPS):
            used = self._used(score.argmax(axis=1))
            broken = (used < self._least) | (used > self._most)
            if sweep and not broken.any():
                break
            for row in np.flatnonzero(broken | (prices != 0)).tolist():
                entries = slice(self._start[row], self._start[row + 1])
                at, use = self._at[entries], self._use[entries]
                unpriced = score[at] + prices[row] * use
                prices[row] = _price(unpriced, use, self._least[row], self._most[row])
                score[at] = unpriced - prices[row] * use
        piles = self._piles.copy()
        piles[self._site] = self._sizes[np.arange(len(score)), self._filled(score)]
        return piles, prices

    def fitting(self, chosen: Positions) -> Mask:
        """Mark the sizes that a site can take within the limits, if the others keep theirs."""
        used = self._used(chosen)
        change = self._use - self._use[np.arange(len(self._at)), chosen[self._at], None]
        over = (change > 0) & (change > (self._most - used)[self._row, None])
        under = (change < 0) & (change < (self._least - used)[self._row, None])
        broken = np.zeros(self._gain.shape, bool)
        np.logical_or.at(broken, self._at, over | under)
        return ~broken

    def _used(self, chosen: Positions) -> Floats:
        use = self._use[np.arange(len(self._at)), chosen[self._at]]
        return np.bincount(self._row, use, len(self._least)).astype(np.float64)

    def _filled(self, score: Floats) -> Positions:
        """Return the choices by `score`, and then take the best changes that gain and still fit."""
        chosen, sites = score.argmax(axis=1), np.arange(len(score))
        for _ in range(MOST_FILLS if len(self._at) else 0):
            gain = self._gain - self._gain[sites, chosen, None]
            barred = (gain <= 0) | ~self.fitting(chosen)
            if barred.all():
                break
            # What a change gains, for what it takes at the rows' prices.
            taken = np.where(barred, 1, gain) - np.where(
                barred, 0, score - score[sites, chosen, None]
            )
            merit = np.where(barred, -1, gain) / np.maximum(
                taken, 1e-9 * np.abs(gain[~barred]).max()
            )
            site, chosen[site] = divmod(int(merit.argmax()), score.shape[1])
        return np.asarray(chosen)


def _price(gain: Floats, use: Floats, least: float, most: float) -> float:
    """Return the price nearest to zero at which the best sizes keep one row, if any does."""
    rows = np.arange(len(gain))

    def used(price: float) -> float:
        return float(use[rows, (gain - price * use).argmax(axis=1)].sum())

    if least <= (free := used(0)) <= most or not use.any():
        return 0.0
    sign, end = (1, most) if free > most else (-1, -least)
    finite = gain[np.isfinite(gain)]
    high = 2 * (float(np.ptp(finite)) or 1) / np.abs(use[use != 0]).min()
    low = 1e-7 * high
    for _ in range(HALVINGS):
        middle = float(np.sqrt(low) * np.sqrt(high))
        low, high = (middle, high) if sign * used(sign * middle) > end else (low, middle)
    return float(sign * high)

"""A quick guess at what each site would save if built next, to choose which to price exactly."""

import math
from collections import deque
from time import perf_counter

import numpy as np

from valetopt.explanation.pricing import Variants
from valetopt.model.checks import Floats, Ints

TIME_SHARE = 0.4  # the most for the pricer's estimates; the rest is for pricing
FREE_SHARE = 0.05  # of the time limit: until they have taken so much, the clock decides nothing
TINY = 1e-9
FEWEST_CHECKS, RECENT_CHECKS = 4, 8  # exact figures by which the estimates are judged
TRUSTED_DOUBT = 1.25
RIDGE = 0.1  # keeps the slope on size small where the sites priced so far are of like sizes


class Estimates:
    """The pricer's estimates, each scaled by its error when that site was last priced.

    A gradient overstates a large step more than a small one. So a site that was never priced gets
    the error of its size, by a ridge regression on the recent ones.
    """

    def __init__(self, variants: Variants) -> None:
        self._variants, self._full = variants, variants.plan.piles
        self._upkeep, money = variants.upkeep(self._full), variants.construction(self._full)
        self._sizes = money / max(money.sum(), TINY) * np.count_nonzero(money)
        self._gross = np.ones(len(self._full))
        # An error is the logarithm of the exact figure over the estimate.
        self._errors = np.full(len(self._full), np.nan)
        self._expected = np.zeros(len(self._full))
        self._firsts = deque[tuple[float, float]](maxlen=RECENT_CHECKS)  # a size, and its error
        self._drifts = deque[float](maxlen=RECENT_CHECKS)  # of errors, at sites priced again
        self._doubt = math.inf
        self._began, self._seconds = perf_counter(), 0.0

    @property
    def are_trusted(self) -> bool:
        """Whether the estimates have lately ranked new sites nearly right."""
        return self._doubt <= TRUSTED_DOUBT

    def move_to(self, piles: Ints) -> Floats:
        """Estimate on top of these piles from now on. Return the raw figures, for `learn`."""
        free = FREE_SHARE * self._variants.time_limit
        if self._seconds <= max(TIME_SHARE * (perf_counter() - self._began), free):
            began = perf_counter()
            self._gross = np.maximum(
                self._variants.estimates(piles, self._full) + self._upkeep, TINY
            )
            self._seconds += perf_counter() - began
        return self._gross

    def savings(self, hopeful: bool = False) -> Floats:
        """Return what each site is likely to save, or if `hopeful` the most that it may."""
        is_new = np.isnan(self._errors)
        factors = np.exp(np.where(is_new, self._expected, self._errors))
        if hopeful:
            # A site's own error can drift further than those of new sites have differed.
            drift = min(_spread(self._drifts), self._doubt if self.are_trusted else math.inf)
            factors *= np.where(is_new, self._doubt, drift)
        return np.asarray(self._gross * factors - self._upkeep)

    def learn(self, site: int, saving: float, raw: Floats) -> None:
        """Note the exact saving of a site whose estimate came from these `raw` figures."""
        error = math.log(max((saving + self._upkeep[site]) / raw[site], TINY))
        before, self._errors[site] = self._errors[site], error
        if not np.isnan(before):
            self._drifts.append(error - before)
            return
        self._firsts.append((self._sizes[site], error))
        sizes, errors = np.transpose(self._firsts)
        apart = sizes - sizes.mean()
        slope = apart @ errors / (apart @ apart + RIDGE)
        self._doubt = _spread(errors - slope * apart)
        if self.are_trusted:
            self._expected = errors.mean() + slope * (self._sizes - sizes.mean())
        else:  # the guess is then a hopeful one, so that new sites are tried
            self._expected = np.full(len(self._full), max(np.median(errors), 0))


def _spread(errors: Floats | deque[float]) -> float:
    """Return the factor by which one estimate may be too low beside another.

    Estimates only rank the sites, so an error that all of them share does no harm.
    """
    return math.exp(np.ptp(errors)) if len(errors) >= FEWEST_CHECKS else math.inf

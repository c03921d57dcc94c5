"""The order in which to build a plan's sites: greedily, by the saving for each unit of money.

To price every site left at every step takes time by the square of their number. Where that is too
long, a step prices the likeliest sites until no other can be notably better, as in the lazy greedy
method. Where even that is slow and the estimates prove right, they alone choose, and several steps
are priced side by side. When time runs out, the last sites are placed by their estimates and
priced several together.

Where costs are noisy, the pricer's estimates are the figures. One round of them covers every site,
and several steps share a round if there are many.

The sites of a programme go by the stage that first builds there, and greedily within each stage.
"""

import math
from collections.abc import Iterator
from time import perf_counter

import numpy as np

from valetopt.explanation.estimates import Estimates
from valetopt.explanation.pricing import QUEUED, OutOfTime, Variants, changed
from valetopt.model.caching import cached_property
from valetopt.model.checks import Floats, Ints
from valetopt.model.programmes import first_stages

FREE = 1e-9  # what a site that costs nothing is taken to cost, so that it has a rate of return
STAGE_SHARE = 0.4  # of the time left: the most for the losses, and then for the sites needed
COMPARING_SHARE = 0.1  # of the time limit: the most for comparisons that estimates could replace
NOTABLY = 1.02  # a site is priced if its return may be so many times the best one's
FIRST_STEPS, FIRST_SHARE = 15, 0.02  # these are read most, so each gets this much of the time left
BATCH = 10  # steps are priced one by one until there is only time to price so many together
IN_HAND = 1.3  # pricings kept back for each later step
MOST_ROUNDS = 20  # of estimates, where those are the figures


class BuildingOrder:
    """Where today's piles cannot serve the demand, the first `needed` sites are built together.

    Those are enough to serve it within max_wait_minutes and max_utilization. If time runs out,
    `sites` is still whole, the figures lack what was not priced, and `unfinished` is true.
    """

    def __init__(self, variants: Variants, today: float | None = None) -> None:
        """Find the order. A known cost of `today` spares a second noisy figure."""
        plan = variants.plan
        self._variants, self._full, self._had = variants, plan.piles, plan.existing_piles
        self._money = np.maximum(variants.construction(plan.piles), FREE)
        built = np.flatnonzero(self._full > self._had)
        cars = (plan.hours @ (plan.self_per_hour + plan.valet_per_hour))[built]
        use = cars * (1 - self._had[built] / self._full[built]) / self._money[built]
        self._stage = first_stages(plan)
        self.sites: list[int] = built[np.lexsort((-use, self._stage[built]))].tolist()
        self.needed = 0
        self.compared = False  # whether every site left was priced at every step
        self.running_costs: dict[int, float] = {}  # by the number of sites built
        self.losses: dict[int, float] = {}  # by site: the rise in running cost without it alone
        self.guards_waits: set[int] = set()  # without any one, a wait passes max_wait_minutes
        self._was_cut = False
        try:
            self.running_costs[len(self.sites)] = variants.stated_cost()
            if today is None or variants.is_exact:
                today = variants.running_cost(self._had, steered=False)
            self.running_costs[0] = today
            self.needed = len(self.sites) if self.running_costs[0] == math.inf else 0
            self._find_losses()
            if self.needed:
                self._find_needed()
            ends = 0, self.needed, len(self.sites)
            self.running_costs = {at: self.running_costs[at] for at in ends}
            if variants.is_exact:
                self._add_greedily()
            else:
                self._add_by_estimates()
        except OutOfTime:
            self._was_cut = True

    @property
    def unfinished(self) -> bool:
        priced = self.running_costs.keys() >= set(range(self.needed, len(self.sites) + 1))
        lacks_figures = not priced or len(self.losses) < len(self.sites)
        return bool(self.sites) and (self._was_cut or lacks_figures)

    @cached_property
    def _estimates(self) -> Estimates:
        return Estimates(self._variants)

    def _first(self, count: int) -> Ints:
        return changed(self._had, self.sites[:count], self._full)

    def _rivals(self, done: int) -> list[int]:
        """Return the sites that may come next: those left of the earliest stage."""
        left = self.sites[done:]
        return [site for site in left if self._stage[site] == self._stage[left[0]]]

    def _sort(self, done: int, rates: Floats) -> None:
        self.sites[done:] = sorted(self.sites[done:], key=lambda s: (self._stage[s], -rates[s]))

    def _find_losses(self) -> None:
        for saving in self._variants.savings(self._had, self.sites, STAGE_SHARE):
            self.losses[saving.site] = 0 - saving.amount
            if saving.waits_too_long:
                self.guards_waits.add(saving.site)

    def _find_needed(self) -> None:
        """Put first a set of sites that serves the demand, and from which none can be dropped."""
        spare = [s for s in self.losses if self.losses[s] < math.inf and s not in self.guards_waits]
        spare.sort(key=lambda site: (-self._stage[site], self.losses[site] / self._money[site]))
        variants = self._variants
        for peak_only in [True] * variants.has_peak + [False]:
            variants.heed_service_limits(peak_only)
            dropped = self._droppable(spare)
            latest = self._stage[list({*self.sites} - {*dropped})].max(initial=0)
            dropped = [site for site in dropped if self._stage[site] >= latest]
            if peak_only:
                variants.heed_service_limits()
            if not dropped:
                return
            if (cost := variants.running_cost(changed(self._full, dropped, self._had))) < math.inf:
                going = set(dropped)
                self.sites = [site for site in self.sites if site not in going] + dropped[::-1]
                self.needed -= len(dropped)
                self.running_costs[self.needed] = cost
                return

    def _droppable(self, spare: list[int]) -> list[int]:
        """Return the sites that can go, if tried in this order. A group that cannot is halved.

        The next few groups are tried at once, since what cannot go now cannot go later either.
        """
        variants, reserve = self._variants, (1 - STAGE_SHARE) * self._variants.seconds_left
        groups, dropped = [spare] if spare else [], list[int]()
        passed, failed = list[set[int]](), list[set[int]]()

        def is_open(going: set[int]) -> bool:
            return going not in passed and not any(each <= going for each in reversed(failed))

        while groups and variants.seconds_left > reserve:
            trials = [{*dropped, *group} for group in reversed(groups[-variants.workers :])]
            if is_open(trials[0]):
                each = (
                    (at, changed(self._full, list(going), self._had))
                    for at, going in enumerate(trials)
                    if is_open(going)
                )
                for at, found in variants.price_each(each):
                    (passed if found.cost < math.inf else failed).append(trials[at])
            group = groups.pop()
            if trials[0] in passed:
                dropped += group
            elif len(group) > 1:
                groups += [group[len(group) // 2 :], group[: len(group) // 2]]
        self._was_cut |= bool(groups)
        return dropped

    def _add_greedily(self) -> None:
        variants, done, count, compared = self._variants, self.needed, len(self.sites), True
        reserve = max(variants.seconds_left - COMPARING_SHARE * variants.time_limit, 0)
        while (left := count - done) > 1:
            seconds = max(variants.recent_seconds, 1e-9)
            fit, early = variants.seconds_left / seconds, done < self.needed + FIRST_STEPS
            comparing = variants.seconds_left - reserve
            if compared and left * (left + 1) / 2 * seconds <= comparing:
                self._compare_all(done)
                done += 1
                continue
            compared = False
            if fit < left / BATCH and not early:
                self._rank(done)
                done += min(math.ceil(left / max(fit, 1)), left)
                if done < count:
                    self.running_costs[done] = variants.running_cost(self._first(done))
            elif self._estimates.are_trusted and comparing < 2 * left * seconds:
                done = self._follow_estimates(done)
            else:
                spare = max(variants.seconds_left - IN_HAND * left * seconds, 0)
                share = max(2 * spare / left, early * FIRST_SHARE * variants.seconds_left)
                self._compare_likeliest(done, share, min(comparing / left, share))
                done += 1
        self.compared = compared

    def _rank(self, done: int) -> Floats:
        """Sort the sites that are left by their estimates, and return the raw figures of those."""
        raw = self._estimates.move_to(self._first(done))
        self._sort(done, self._estimates.savings() / self._money)
        return raw

    def _compare_all(self, done: int) -> None:
        piles = self._first(done)
        each = ((site, changed(piles, site, self._full)) for site in self._rivals(done))
        priced = self._variants.price_each(each, QUEUED)
        self._put_best_next(done, {site: found.cost for site, found in priced})

    def _compare_likeliest(self, done: int, seconds: float, trusting: float) -> None:
        """Price one site, and then any that may be notably better than the best so far.

        This ends after `seconds`, or after `trusting` seconds if the estimates are trusted.
        """
        raw, piles = self._rank(done), self._first(done)
        # Today's cost has no dispatch of valets, but the estimates are of the piles alone.
        before = self.running_costs[done] if done else self._variants.running_cost(piles)
        began, costs, best = perf_counter(), dict[int, float](), -math.inf

        def rivals() -> Iterator[tuple[int, Ints]]:
            left = np.array(self._rivals(done))
            while len(left):
                yield int(left[0]), changed(piles, left[0], self._full)
                left = left[1:]
                hopes = (self._estimates.savings(hopeful=True) / self._money)[left]
                allowed = trusting if self._estimates.are_trusted else seconds
                if perf_counter() > began + allowed or not (hopes > NOTABLY * best).any():
                    return
                left = left[np.argsort(hopes <= NOTABLY * best, kind="stable")]

        for site, found in self._variants.price_each(rivals()):
            costs[site], best = found.cost, max(best, (before - found.cost) / self._money[site])
            self._learn(site, before - found.cost, raw)
        self._put_best_next(done, costs)

    def _learn(self, site: int, saving: float, raw: Floats) -> None:
        if math.isfinite(saving):
            self._estimates.learn(site, saving, raw)

    def _put_best_next(self, done: int, costs: dict[int, float]) -> None:
        before = self.running_costs[done]
        best = max(costs, key=lambda site: (before - costs[site]) / self._money[site])
        self.sites.remove(best)
        self.sites.insert(done, best)
        self.running_costs[done + 1] = costs[best]

    def _follow_estimates(self, done: int) -> int:
        """Take and price steps for as long as the estimates prove right. Return the steps done."""
        variants, count, raw = self._variants, len(self.sites), dict[int, Floats]()

        def steps(first: int) -> Iterator[tuple[int, Ints]]:
            for at in range(first, count - 1):
                raw[at] = self._rank(at)
                yield at, self._first(at + 1)
                is_late = variants.seconds_left < (count - at) * variants.recent_seconds / BATCH
                if is_late or not self._estimates.are_trusted:
                    return

        for at, found in variants.price_each(steps(done)):
            self._learn(self.sites[at], self.running_costs[at] - found.cost, raw.pop(at))
            done = at + 1
            self.running_costs[done] = found.cost
        return done

    def _add_by_estimates(self) -> None:
        """Place the sites round by round, and fit their savings between the two known costs.

        Each step is estimated twice: as a gain before its round, and as a loss in the next. Sites
        of one round claim the same cars, so the truth moves from the one to the other in it.
        """
        variants, first, count = self._variants, self.needed, len(self.sites)
        done, gains, losses, last = first, np.zeros(count), np.zeros(count), slice(0)
        later, rounds = np.zeros(count), MOST_ROUNDS
        while done < count:
            began, piles = perf_counter(), self._first(done)
            to = changed(self._full, self.sites[last], self._had)
            found = variants.estimates(piles, to, rough=True)
            losses[last], seconds = -found[self.sites[last]], perf_counter() - began
            self._sort(done, found / self._money)
            rounds = min(rounds, max(int(variants.seconds_left / (2 * seconds)), 1))
            last = slice(done, done + (size := _round_size(count - done, rounds)))
            gains[last], later[last] = found[self.sites[last]], (np.arange(size) + 0.5) / size
            done, rounds = last.stop, rounds - 1
        losses[last] = [self.losses[site] for site in self.sites[last]]
        start, end = self.running_costs[first], self.running_costs[count]
        steps = _fitted(gains[first:], losses[first:], later[first:], start - end)
        self.running_costs |= dict(enumerate((start - steps.cumsum())[:-1].tolist(), first + 1))
        self.compared = bool((later[first:] == 0.5).all())


def _round_size(steps: int, rounds: int) -> int:
    """Return how many steps the next round takes. The first are read most, so rounds grow."""
    return 1 + 2 * max(steps - rounds, 0) // (rounds * (rounds + 1))


def _fitted(gains: Floats, losses: Floats, later: Floats, total: float) -> Floats:
    """Return savings that add up to `total`, each a share `later` of the way from gain to loss.

    What is left over goes to the steps by their size, and by how far their two estimates differ.
    """
    losses = np.where(np.isfinite(losses), losses, gains)
    savings = gains + later * (losses - gains)
    doubts = abs(savings) + abs(losses - gains) + FREE
    return np.asarray(savings + (total - savings.sum()) * doubts / (doubts.sum() or 1))

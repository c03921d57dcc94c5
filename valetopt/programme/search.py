"""The search for a programme, in outline. Each stage is solved by its behaviour's own search.

1. Backwards: the last stage alone, and then each earlier one within the piles of the next. So
   whatever is built early is still wanted.
2. The earlier stages alone, for their bounds.
3. From the first stage alone, and from a middle one: forwards to the last, and backwards again.
   That gains where the early years matter most, and finds a plan where the first pass could not.
4. Blocks of a few sites, over all stages at once.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from valetopt.behaviour import check_instance, pricer_for, search_instance
from valetopt.equilibrium.settle import valid_plan
from valetopt.live.method import CARS_A_SECOND
from valetopt.live.targets import first_cover
from valetopt.model.checks import Ints
from valetopt.model.errors import InputError, NoPlanError
from valetopt.model.given import Decisions, adopt, decisions_of, tolls_of
from valetopt.model.plan import Plan
from valetopt.monitor import Monitor
from valetopt.programme.blocks import Blocks
from valetopt.programme.terms import LEAST_INTEREST, Box, StageTerms
from valetopt.programme.thinning import thinned
from valetopt.search.options import Options
from valetopt.today import settle_today

# Of the time left: for the last stage, for the others of the first pass, and for steps 2 and 3.
LAST_SHARE, EARLIER_SHARE, BOUND_SHARE, ANCHOR_SHARE = 0.45, 0.85, 0.5, 0.8
LATE_BOUND_SHARE = 0.95  # where step 3 is left out
LEAST_ANCHOR_TIME = 0.5  # of the first pass's: with less left, step 3 would gain nothing
FOLLOW_UP_ITERATIONS = 40  # without a time limit: for a solve that is not part of the first pass
STAGE_CARS = 300_000  # for a live plan's figures during the search
FEWEST_STAGE_CARS = 30_000  # where many stages share a short time limit


def stage_cars(most: float, stages: int, time_limit: float | None) -> float:
    """Return the cars to play for each of so many stages: `most`, if the time limit allows."""
    allowed = CARS_A_SECOND * (time_limit or math.inf) / stages
    return min(most, max(allowed, FEWEST_STAGE_CARS))


class ProgrammeSearch:
    """`best` has a plan for each stage's own instance, once any programme is known.

    `alone` has the plans of those stages that were solved as if there were no other.
    """

    def __init__(
        self, terms: StageTerms, names: Sequence[str], box: Box, monitor: Monitor, options: Options
    ) -> None:
        self._terms, self._names, (self._low, self._high) = terms, names, box
        self._cars = stage_cars(STAGE_CARS, len(terms), monitor.time_limit)
        # The final figures of live drivers take the seed itself, which the search must not see.
        self._options = replace(options, seed=options.seed + 2**32, cars=self._cars)
        self._monitor, self._is_live = monitor, terms.instances[0].is_live
        self._proves = options.bound and not self._is_live
        self.alone, self._bounds = dict[int, Plan](), dict[int, float]()
        self._failure: NoPlanError | None = None
        self._is_finished, self._sizing_seconds = True, 0.0
        self.best: list[Plan] = []

    def check(self) -> None:
        """Raise `NoPlanError` where it is quick to prove that a stage has no plan."""
        for at, instance in enumerate(self._terms.instances):
            with self._in_stage(at):
                boxed = instance.between(self._low[at], self._high[at])
                check_instance(boxed, self._monitor)
                if boxed.coverage and not self.best:  # the search's own prices would misstate it
                    first_cover(boxed, self._monitor)

    def offer(self, plans: Sequence[Plan]) -> None:
        total = self._terms.total(plans)
        if not self.best or total < self._terms.total(self.best):
            self.best = list(plans)
            self._monitor.found(total)

    def offer_decisions(self, chain: Sequence[Decisions]) -> None:
        """Price a programme, and keep it if it is feasible and the best so far."""
        options, plans = self._options, []
        with suppress(InputError):
            for instance, decisions in zip(self._terms.instances, chain, strict=True):
                pricer = pricer_for(instance, None, options.seed, self._cars, options.threads)
                plans.append(pricer.plan(*decisions))
            self.offer(plans)

    def run(self, start: Sequence[Decisions | None]) -> None:
        """Search, from these decisions for any stages. Raise `NoPlanError` if nothing is found."""
        monitor, last = self._monitor, len(self._terms) - 1
        is_free = any((low < high).any() for low, high in zip(self._low, self._high, strict=True))
        has_more = is_free and last > 0
        goes_on = has_more and monitor.iteration_limit != 0
        with self._trying():
            self.offer(self._first_pass(start))
        least_left = LEAST_ANCHOR_TIME * monitor.seconds
        monitor.is_settled = self._is_finished and bool(self.best) and goes_on == has_more
        if self._proves:
            has_time = goes_on and (1 - BOUND_SHARE) * monitor.seconds_left >= least_left
            self.prove(self.best, BOUND_SHARE if has_time else LATE_BOUND_SHARE)
        anchors = sorted({0, last // 2}) if goes_on or (last > 0 and not self.best) else []
        if self.best and monitor.seconds_left < least_left:
            anchors = []
        clock = self._clock(ANCHOR_SHARE, sum(2 * last + 1 - at for at in anchors))
        for at in anchors:
            with self._trying():
                self._try_around(at, clock)
        if goes_on:
            self._try_blocks()
        monitor.end_parts()
        if not self.best:
            monitor.raise_if_aborted()
            assert self._failure
            raise self._failure

    def _first_pass(self, start: Sequence[Decisions | None]) -> list[Plan]:
        last, monitor = len(self._terms) - 1, self._monitor
        seconds = (LAST_SHARE if last else 1) * monitor.seconds_left
        plans = [self._solve_alone(last, start[last], seconds, is_first=True)]
        self._sizing_seconds = seconds / 2
        clock = self._clock(EARLIER_SHARE * (1 - BOUND_SHARE * self._proves), last)
        for at in reversed(range(last)):
            high, first = np.minimum(plans[0].piles, self._high[at]), start[at]
            # An equilibrium's search sites best from nothing, but needs a start if it is late.
            if first is None and (self._is_live or monitor.should_stop(counting=False)):
                first = Decisions(thinned(self._terms.instances[at], plans[0]))
            plans.insert(0, self._solve(at, self._low[at], high, first, next(clock), True)[0])
        return plans

    def prove(self, start: Sequence[Plan], share: float) -> None:
        """Solve each stage alone in this share of the time left, and add up their bounds."""
        stages = [at for at in range(len(self._terms)) if at not in self.alone]
        for at, seconds in zip(stages, self._clock(share, len(stages)), strict=False):
            if self._monitor.should_stop(counting=False):
                return
            with self._trying():
                self._solve_alone(at, start[at] if start else None, seconds)
        if len(self._bounds) == len(self._terms):
            self._monitor.proved(sum(self._bounds.values()))

    def _try_around(self, anchor: int, clock: Iterator[float]) -> None:
        """Offer a programme that grows from one stage's own best plan, if there is time for it."""
        if self._may_end():
            return
        count, seconds = len(self._terms), next(clock)
        plans: list[Plan | None] = [*self.best] or [None] * count
        plan = self.alone.get(anchor) or self._solve_alone(anchor, plans[anchor], seconds)
        plans[anchor] = plan
        for at in range(anchor + 1, count):
            if self._may_end():
                return
            low = np.maximum(plan.piles, self._low[at])
            plan = plans[at] = self._solve(at, low, self._high[at], plans[at], next(clock))[0]
        for at in reversed(range(count - 1)):
            high = np.minimum(plan.piles, self._high[at])
            plan = plans[at] = self._solve(at, self._low[at], high, plans[at], next(clock))[0]
        self.offer(list(filter(None, plans)))

    def _may_end(self) -> bool:
        return bool(self.best) and self._monitor.should_stop(counting=False)

    def _solve_alone(
        self, at: int, start: Plan | Decisions | None, seconds: float, is_first: bool = False
    ) -> Plan:
        """Solve a stage as if there were no other. A proof that it has no plan ends the search."""
        low, high = self._low[at], self._high[at]
        self.alone[at], bound = self._solve(at, low, high, start, seconds, is_first, alone=True)
        if bound is not None:
            self._bounds[at] = self._terms.least_term(at, bound, high)
        return self.alone[at]

    def _solve(
        self,
        at: int,
        low: Ints,
        high: Ints,
        start: Plan | Decisions | None,
        seconds: float,
        is_first: bool = False,
        alone: bool = False,
    ) -> tuple[Plan, float | None]:
        """Return the best plan of a stage within these piles, and if `alone` perhaps a bound."""
        monitor, proves = self._monitor, alone and self._proves
        whole = self._terms.at_interest(at, 0 if proves else LEAST_INTEREST)
        instance, iterations = whole.between(low, high), monitor.iteration_limit
        gap = monitor.gap if proves else 0  # with no bound, a gap would only prolong the search
        if not is_first and monitor.time_limit is None and not gap:
            iterations = FOLLOW_UP_ITERATIONS if iterations is None else iterations
        is_brief = seconds < math.inf and not (proves or self._is_live)
        known = valid_plan(instance, start) if isinstance(start, Plan) else None
        if isinstance(start, Plan):
            start = Decisions(start.piles, tolls_of(instance, start))
        if start:
            start = decisions_of(instance, "start", start, mend=True)
        options = replace(self._options, start=start, bound=proves)
        if proves and known and seconds < self._sizing_seconds:  # sizing would leave the bound none
            options = replace(options, params=replace(options.params, sizing=False))
        with self._in_stage(at, alone), monitor.part(seconds, iterations, gap, is_brief) as part:
            part.fixed_cost = float(whole.prices.building(low).sum())
            if not known:
                check_instance(instance, part)
            if not (known or self._is_live):
                with part.pool(options.threads) as pool, pool.unhurried():
                    known = valid_plan(instance, settle_today(instance, pool.stop, pool))
            plan = search_instance(instance, part, options, known)
        self._is_finished &= not (is_first and part.is_unfinished)
        return adopt(self._terms.instances[at], plan), part.progress.lower_bound if proves else None

    def _try_blocks(self) -> None:
        pairs = zip(self._terms.instances, self.best, strict=False)
        chain = [Decisions(plan.piles, tolls_of(instance, plan)) for instance, plan in pairs]
        blocks = Blocks(self._terms, (self._low, self._high), self._monitor, self._options)
        if found := blocks.improve(chain, self._terms.total(self.best) if chain else math.inf):
            self.offer_decisions(found)

    def _clock(self, share: float, count: int) -> Iterator[float]:
        """Return the seconds for so many solves in turn, which have this share of the time left."""
        monitor = self._monitor
        end = monitor.seconds + share * monitor.seconds_left
        return ((end - monitor.seconds) / left for left in range(count, 0, -1))

    @contextmanager
    def _in_stage(self, at: int, is_alone: bool = True) -> Iterator[None]:
        """Name the stage in a failure, which proves nothing if its piles were tied to another's."""
        try:
            yield
        except NoPlanError as error:
            cause = f"in stage {self._names[at]!r}, {error.cause}"
            raise NoPlanError(cause, error.proved and is_alone) from None

    @contextmanager
    def _trying(self) -> Iterator[None]:
        """Go on after a pass that finds no plan, unless it has proved that there is none."""
        try:
            yield
        except NoPlanError as error:
            if error.proved:
                raise
            self._failure = self._failure or error

"""Shares out a solve's work between its searches and its proof, and sees when none gains any more.

The neighbourhood search runs unless another mechanism is behind its share of the work. Work is the
compiled code's count of its steps, which unlike time repeats.
"""

import math
from typing import NamedTuple

from valetopt.bound.race import Runner
from valetopt.search.context import Context
from valetopt.search.gradient.passes import GradientPasses
from valetopt.search.parallel_search import ParallelSearch
from valetopt.search.proof import Prover
from valetopt.search.recombination import Recombination, gain_of
from valetopt.search.swaps.rounds import SwapRounds

NOTABLE = 2e-5  # of the cost: smaller gains do not keep a solve without limits going
NOTABLE_OF_GAP = 0.03  # a gain of the bound must also be this share of the gap

IDLE_SHARE = 0.1  # of the searches' work, for a proof that has stopped gaining
# A tree that can close the gap finds the best plan too: it gets so many times the searches' work,
# and so many times the patience.
CLOSING_SHARE, CLOSING_PATIENCE = 6, 10
SMALL_GAP = 0.005  # the further under it, the less the proof gets beside passes of sizing
PROOF_PATIENCE = 5_000_000  # these three: in work
LEAST_PATIENCE = 80_000_000
STATION_PATIENCE = 4_000_000
PATIENT_ITERATIONS = 100
LONGEST_PATIENCE = 2  # times the usual, where those iterations are slow

# Effort is work, with the proof's weighted for its slower steps. A solve that has had this much
# goes on only until it has spent twice what it took to come near its plan.
FREE_EFFORT, PROOF_WEIGHT, NEAR = 1_150_000_000, 3, 1e-3
SEARCH_SHARE = 0.2  # of that effort, at least, goes to the searches
DISPATCH_SHARE = 0.4  # of the free effort, where nothing can be built

PASS_ITERATIONS = 150  # a pass of sizing gains about as much as so many
LEAST_PASS_SHARE, MOST_PASS_SHARE = 0.15, 8

FIRST_RECOMBINATIONS = 4  # rounds that come before any neighbourhood search
LEAST_RECOMBINATION_SHARE, MOST_RECOMBINATION_SHARE = 1 / 9, 9
RECOMBINATION_WEIGHT = 0.5  # of its work, beside the proof's: it gains more than other search


class _Spent(NamedTuple):
    iterations: int
    search: int  # with the swaps and the recombination
    passes: int
    proof: int


class Scheduler:
    """Runs the mechanisms by turns."""

    def __init__(
        self,
        context: Context,
        passes: GradientPasses,
        swaps: SwapRounds,
        recombination: Recombination | None,
        proof: Prover,
    ) -> None:
        self._context, self._passes, self._swaps = context, passes, swaps
        self._recombination, self._proof = recombination, proof
        assert context.incumbent.best
        self._search = ParallelSearch(context, context.incumbent.best)
        self._search_gains = Runner()
        self._search_gains.record(0, 0)
        self._start = self._at_gain = self._spent()
        self._cost, self._bound, self._proof_at_gain = math.inf, -math.inf, 0
        self._gains = [(self._search.best.objective(), self._start.search + self._start.passes)]
        self._free_effort = FREE_EFFORT * (1 if context.instance.has_room else DISPATCH_SHARE)

    def run(self) -> None:
        """Take turns until the solve is stopped or, if it has no limit, gains no more."""
        context, monitor = self._context, self._context.monitor
        limits = monitor.iteration_limit, monitor.time_limit, context.options.rules.stop
        ends_by_itself = limits == (None, None, None)
        is_brief = ends_by_itself and not monitor.gap
        while not (monitor.should_stop() or context.pool.stopped):
            self._take_turn(may_prove=not (is_brief and self._effort() > self._due_effort()))
            context.incumbent.offer(self._search.best)
            self._note_gains()
            has_stalled, has_had_enough = self._has_stalled(), self._has_had_enough()
            monitor.is_settled |= has_stalled or has_had_enough
            if (ends_by_itself and has_stalled) or (is_brief and has_had_enough):
                monitor.stop("no gain")

    def _take_turn(self, may_prove: bool) -> None:
        search = self._search
        if may_prove and self._proof_is_due():
            search.offer(self._proof.run_round(search.best))
        elif whole_plans := self._due_search():
            search.finish()
            search.offer(whole_plans.run_round(search.best))
        else:
            self._search_neighbourhoods()

    def _search_neighbourhoods(self) -> None:
        context, search, before = self._context, self._search, self._search.best
        monitor, stop = context.monitor, context.options.rules.stop
        limit = monitor.iteration_limit
        search.run_round(None if limit is None else limit - search.iterations)
        gains = self._search_gains
        gains.record(search.work, gains.value + gain_of(before, search.best))
        monitor.iterations = search.iterations
        context.incumbent.offer(search.best)
        if stop and stop(context.rng, search.best, search.current):
            monitor.stop("caller")

    def _due_search(self) -> SwapRounds | Recombination | GradientPasses | None:
        """Return the first of the searches on whole plans that is behind its share."""
        if self._swaps.work < self._swaps.share * (self._search.work + 1):
            return self._swaps
        if self._recombination and self._recombination_is_due(self._recombination.gains):
            return self._recombination
        return self._passes if self._pass_is_due() else None

    def _proof_is_due(self) -> bool:
        """The proof gets as much as the searches while it gains, and little when it does not."""
        proof, now, start = self._proof, self._spent(), self._start
        share = 1.0 if now.proof < 2 * self._proof_at_gain + PROOF_PATIENCE else IDLE_SHARE
        if proof.is_closing:
            share = CLOSING_SHARE
        elif now.passes and self._cost < math.inf:  # such a search goes on gaining for long
            gap_share = (self._cost - self._bound) / (SMALL_GAP * self._cost or 1)
            share = min(share, max(gap_share, IDLE_SHARE))
        searches = now.search - start.search + now.passes - start.passes
        return proof.can_advance and now.proof - start.proof < share * searches

    def _recombination_is_due(self, own: Runner) -> bool:
        """Recombination gets most of the work while it gains quicker than neighbourhood search."""
        rival = self._search_gains
        if own.slices <= FIRST_RECOMBINATIONS or rival.slices < 2:
            return own.slices <= FIRST_RECOMBINATIONS
        ahead = own.pace() > rival.pace()
        return (
            own.work
            < (MOST_RECOMBINATION_SHARE if ahead else LEAST_RECOMBINATION_SHARE) * rival.work
        )

    def _pass_is_due(self) -> bool:
        """Passes of sizing get the more of the work, the fewer iterations one of them costs."""
        now = self._spent()
        if not (self._passes.count and now.iterations):
            return False
        search = now.search - self._start.search
        iterations = (now.passes / self._passes.count) / (search / now.iterations)
        share = min(max(PASS_ITERATIONS / iterations, LEAST_PASS_SHARE), MOST_PASS_SHARE)
        return now.passes - self._start.passes / 2 < share * search

    def _spent(self) -> _Spent:
        crossed = int(RECOMBINATION_WEIGHT * self._recombination.work) if self._recombination else 0
        search = self._search.work + self._swaps.work + crossed
        proof = self._proof.work
        return _Spent(self._search.iterations, search, self._passes.work, proof)

    def _note_gains(self) -> None:
        now, cost = self._spent(), self._search.best.objective()
        if cost < self._gains[-1][0]:
            self._gains = [each for each in self._gains if each[0] <= cost * (1 + NEAR)]
            self._gains.append((cost, self._effort()))
        if cost < self._cost - NOTABLE * abs(cost):
            self._cost, self._at_gain = cost, now
        bound = self._context.monitor.lower_bound
        if bound is not None and (
            bound > self._bound + max(NOTABLE * cost, NOTABLE_OF_GAP * (cost - bound))
        ):
            self._bound, self._at_gain, self._proof_at_gain = bound, now, now.proof

    def _effort(self) -> int:
        now = self._spent()
        return now.search + now.passes + PROOF_WEIGHT * now.proof

    def _due_effort(self) -> float:
        """There is no end to it while the plan is infeasible, or a tree is closing the gap."""
        if not self._search.best.feasible or self._proof.is_closing:
            return math.inf
        return max(self._free_effort, 2 * self._gains[0][1])

    def _has_had_enough(self) -> bool:
        now, start, due = self._spent(), self._start, self._due_effort()
        searches = now.search - start.search + now.passes - start.passes
        return self._effort() > due and searches > SEARCH_SHARE * due

    def _has_stalled(self) -> bool:
        stations, periods = len(self._search.best.stations), len(self._context.instance.hours)
        iterations, *work = (a - b for a, b in zip(self._spent(), self._at_gain, strict=True))
        patience = (LEAST_PATIENCE + STATION_PATIENCE * stations) * math.sqrt(periods)
        if self._proof.is_closing:
            patience *= CLOSING_PATIENCE
        no_room = self._bound > self._cost * (1 - 2 * NOTABLE)
        waited = iterations >= PATIENT_ITERATIONS or sum(work) > LONGEST_PATIENCE * patience
        return (no_room or sum(work) > patience) and waited

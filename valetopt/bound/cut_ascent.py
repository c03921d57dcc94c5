"""The ascent with equilibrium cuts: steps on each site's arcs, between surveys of every row."""

import math
from functools import partial

from valetopt.bound._adam import Adam
from valetopt.bound.cut_start import CutStart
from valetopt.bound.spread import shared
from valetopt.bound.terms import BoundTerms
from valetopt.parallel import WorkerPool

FIRST_SLICE_STEPS, MOST_SLICE_STEPS = 40, 120
SLICE_SHARE = 0.2  # a slice is this share of the steps so far, as later steps are shorter
HALF_LIFE = 150  # the step size halves in this many steps, and then falls ever more slowly
AVERAGED = 0.15  # the mean multipliers average over this share of the steps so far
LEAST_AVERAGED = 12  # and over at least this many
REACH = 4  # a multiplier is expected to rise by this many full steps between surveys
RADIUS = 2.5  # it may move by at most this many times that
PART_CELLS = 8  # the ascent uses one thread for each so many sites x periods
PROOF_SHARE = 0.25  # surveys with a proof get this share of the work
WORTH_PROVING = 0.05  # a gain of more than this share of the proved gap is proved at once
PROOF_TOLERANCE = 0.005  # a proof may lose this share of the remaining gap
LEAST_TOLERANCE = 1e-6  # and this share of the cost besides
# Uncapped cuts raise the bound sooner, and capped ones raise it further, with longer steps. The
# caps come after UNCAPPED_STEPS, once two slices gain less than SLOWED of the gap.
UNCAPPED_STEPS, SLOWED, CAPPED_STEP_FACTOR = 300, 0.04, 1.6
NEAR = 0.004  # in a city with no piles yet, they come as soon as the gap is under this
SETTLED_STEPS = 3000  # after this many steps it ends if their later half gained next to nothing
# After TRIAL_STEPS, the ascent ends unless the gain of their later half, made again, would take it
# past the plain bound by WORTH_GOING_ON of the gap.
TRIAL_STEPS = 500
WORTH_GOING_ON = 0.04


class CutAscent:
    """The ascent. Its `bound` is proved, and its `value` is a slightly higher estimate."""

    def __init__(
        self, terms: BoundTerms, start: CutStart, pool: WorkerPool, step_size: float
    ) -> None:
        self._first_step_size = step_size
        parts = min(max(start.waits.size // PART_CELLS, 1), pool.size)
        self._adam, self._pool = Adam(terms, start, pool.stop, parts), pool
        self._spread, self._sites = partial(shared, pool, parts), len(terms.low)
        self._is_first = bool(terms.instance.existing_piles.any())  # no good bound came before
        self.bound = self.value = self._latest = -math.inf
        self.done = self._is_capped = False
        self._values: list[float] = []  # the value before each slice
        self._proof_due = 0.0  # the count of work at which the next proof is due

    @property
    def work(self) -> int:
        return self._adam.work

    def advance(self, cost: float, to_beat: float) -> None:
        """Do one slice, given a plan's `cost`. A value under `to_beat` is not worth proving."""
        adam = self._adam
        step_size = self._first_step_size / math.sqrt(1 + 3 * adam.steps / HALF_LIFE)
        averaging = 1 / max(AVERAGED * adam.steps, LEAST_AVERAGED)
        if not adam.steps:
            self._survey(step_size, math.inf)
        if adam.steps and not self._is_capped:
            is_near = not self._is_first and cost - self.value < NEAR * cost
            self._is_capped = is_near or (
                adam.steps >= UNCAPPED_STEPS
                and self.value - self._values[-2] < SLOWED * (cost - self.value)
            )
            if self._is_capped:
                adam.cap_surpluses(CAPPED_STEP_FACTOR)
        steps = min(max(int(SLICE_SHARE * adam.steps), FIRST_SLICE_STEPS), MOST_SLICE_STEPS)
        self._spread(partial(adam.run, steps, step_size, averaging))

        gap = max(cost - max(self.value, to_beat), 0)
        tolerance = PROOF_TOLERANCE * gap + LEAST_TOLERANCE * cost
        self._values.append(self.value)
        gain, work = self.value - self._values[len(self._values) // 2], self.work
        is_settled = adam.steps >= SETTLED_STEPS and gain <= tolerance
        is_outrun = adam.steps >= TRIAL_STEPS and self.value + gain < to_beat + WORTH_GOING_ON * gap
        self.done = is_settled or is_outrun
        proved = max(self.bound, to_beat)
        worth = 0 if work >= self._proof_due else WORTH_PROVING * (cost - proved)
        is_worth = self._is_first if len(self._values) == 1 else self._latest - proved > worth
        if self.done or is_worth:
            self._survey(step_size, tolerance / self._sites)
            self._proof_due = work + (self.work - work) / PROOF_SHARE
        else:
            self._survey(step_size, math.inf)

    def _survey(self, step_size: float, tolerance: float) -> None:
        adam = self._adam
        adam.set_trust_region(REACH * step_size, RADIUS)
        adam.use_means(True)
        self._spread(partial(adam.survey, tolerance=tolerance))
        self.bound = max(self.bound, adam.proved())
        if not self._pool.stop[0]:
            self._latest = adam.estimate()
            self.value = max(self.value, self._latest)
        adam.use_means(False)

"""The live choice: a plan's piles and dispatch, played by the simulator of live drivers."""

from collections.abc import Callable
from threading import Lock

import numpy as np

from valetopt.live._days import Days
from valetopt.live.simulator import Simulator, Span
from valetopt.model.checks import Floats
from valetopt.model.given import Decisions
from valetopt.model.plan import Plan
from valetopt.parallel import WorkerPool
from valetopt.simulation._stream import bin_starts
from valetopt.simulation.counts import Counts, Cycles


def play_live(
    simulator: Simulator, plan: Plan, cycles: Cycles, seed: int, pool: WorkerPool
) -> Counts | None:
    """Return what was counted, or None if the pool was stopped. Each batch has its own warm-up."""
    built, lock = plan.piles > 0, Lock()
    shape = len(plan.hours), built.sum()
    waits: dict[int, tuple[Floats, Floats]] = {}  # by the days of warm-up, which may be raised

    def read(days: Days) -> tuple[Floats, Floats, Floats]:
        # Histograms are too large to keep by batch. Counts add up exactly in any order.
        with lock:
            if days.warm_up not in waits:
                waits.clear()
                waits[days.warm_up] = np.zeros((*shape, len(bin_starts()))), np.zeros(shape)
            histogram, longest = waits[days.warm_up]
            histogram += days.histogram
            np.maximum(longest, days.longest, out=longest)
        by_station = np.sum(days.by_site, axis=1)[:, built]
        return np.asarray(days.by_kind)[..., :4], by_station, np.asarray(days.use)[:, built]

    each, longer = divmod(cycles.counted, cycles.batches)
    lengths = (longer, each + 1), (cycles.batches - longer, each)
    # These seeds are not the one from which a solve took the plan's own figures.
    seeds = np.random.SeedSequence(seed).generate_state(2, np.uint64).tolist()
    groups = sorted(zip(lengths, seeds, strict=True), reverse=True)
    decisions, batches = Decisions(plan.piles, plan.dispatch_minutes), []
    for (count, length), own_seed in groups:
        # The larger group finds the warm-up, and the other takes the same.
        play: Callable[..., list[tuple[Floats, Floats, Floats]] | None]
        play = simulator.play_once if waits else simulator.play
        span = Span(count, length, max(waits, default=cycles.warm_up))
        found = play(decisions, span, own_seed, pool, read, detail=2) if count else []
        if found is None:
            return None
        batches += found
    by_kind, by_station, use = map(np.array, zip(*batches, strict=True))
    warm_up, (histogram, longest) = waits.popitem()
    return Counts(warm_up, by_kind, by_station, histogram, longest, use.sum(axis=0))

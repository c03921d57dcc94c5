"""What each site of a programme's first years is worth in several futures.

A site is judged by pricing a programme with and without it. Whether another search picks it again
is never asked, as a search may just as well pick the site across the road.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Literal, NamedTuple

import numpy as np

from valetopt.explanation.pricing import changed
from valetopt.explanation.stages import StagesPricer, construction_of, priced_stages
from valetopt.live.intervals import margin_of
from valetopt.model.checks import Floats, Ints
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem

Verdict = Literal["yes", "needed", "unclear", "no", "unpriced"]

# For live drivers: the independent runs of each stage, and their cars. A run prices all sites on
# the same cars. The pricer's `savings` would be quicker, but can miss half of a station's worth.
RUNS, CARS = 6, 30_000
FEWEST_RUNS = 3  # where time is short


@dataclass(frozen=True)
class SiteWorth:
    """A site that is built in the first years.

    Attributes
    ----------
    id : str
        The site's id.
    site : int
        Its position among the problem's sites.
    stage : str or None
        The stage in which the programme first builds there.
    piles : int
        The piles that it adds there in the first years.
    worth, margin : tuple of float
        For each row of the study: by how much the objective would be worse with nothing built
        there, and half the 95% interval of that. The worth is infinite where the cars could not be
        served without the site, and NaN in a future that has no plan or if it was not priced.
    verdict : {"yes", "needed", "unclear", "no", "unpriced"}
        Whether it is worth building in every future. "needed" is for a site that is not, but that
        a target or another limit asks for. "unclear" is for a worth that is within its margin.
        "unpriced" is for a site that there was no time to judge.
    """

    id: str
    site: int
    stage: str | None
    piles: int
    worth: tuple[float, ...]
    margin: tuple[float, ...]
    verdict: Verdict


class Judgement(NamedTuple):
    """A site's worth and its margin in each future, and the verdict that follows."""

    worth: Floats
    margin: Floats
    verdict: Verdict


class Appraisal:
    """Prices one future's programme without some of its sites. Valets keep their dispatch."""

    def __init__(
        self, problem: Problem, plan: Plan, stop: Ints, seed: int, threads: int | None
    ) -> None:
        self._instance, self._piles = problem.instance, plan.piles
        self._construction = construction_of(self._instance.prices, plan, plan.piles)
        pairs = zip(priced_stages(problem, plan), problem.stage_problems, strict=True)
        stages = [s._replace(instance=then.instance.without_building_limits()) for s, then in pairs]
        self._pricers = [
            StagesPricer(stages, stop, seed + run * len(stages), CARS, threads)
            for run in range(RUNS if self._instance.is_live else 1)
        ]
        self._costs: dict[tuple[int, bytes], float] = {}  # by run and piles

    @property
    def runs(self) -> int:
        return len(self._pricers)

    def worth(self, site: int, run: int) -> float:
        """Return the rise in the objective if this site alone is left as it is today."""
        whole, without = (self._cost(run, piles) for piles in (self._piles, self._without(site)))
        return without - whole - float(self._construction[site])

    def _cost(self, run: int, piles: Ints) -> float:
        if (key := (run, piles.tobytes())) not in self._costs:
            self._costs[key] = self._pricers[run].running_cost(piles)
        return self._costs[key]

    def _without(self, site: int) -> Ints:
        return changed(self._piles, site, self._instance.existing_piles)

    def needs(self, site: int) -> bool:
        """Tell whether a target or a limit would be missed without this site."""
        return bool(self._instance.breaches(self._without(site)))

    def drop(self, site: int) -> None:
        self._piles = self._without(site)


def judge(
    futures: Sequence[Appraisal | None], sites: Sequence[int], stop: Ints, seconds: float
) -> dict[int, Judgement]:
    """Judge each site, for at most so many seconds. `stop[0]` is set once they are over.

    Two sites that stand in for each other may each be worth little, although one is wanted. So the
    doubtful sites are judged again, from the one that loses most. Each that still loses is dropped
    from every future that can do without it.
    """
    deadline, runs = perf_counter() + seconds, next(filter(None, futures)).runs

    def judged(site: int, turns_left: int) -> Judgement:
        samples, now = list[list[float]](), perf_counter()
        turn_ends = now + (deadline - now) / turns_left
        for run in range(runs):
            if stop[0] or perf_counter() >= (deadline if run < FEWEST_RUNS else turn_ends):
                break
            worths = [each.worth(site, run) if each else math.nan for each in futures]
            if not stop[0]:
                samples.append(worths)
        return _judgement(futures, site, samples)

    found = {site: judged(site, 2 * len(sites) - at) for at, site in enumerate(sites)}
    doubtful = [site for site in sites if found[site].verdict in ("no", "unclear")]
    doubtful.sort(key=lambda site: (found[site].verdict != "no", np.nanmin(found[site].worth)))
    any_dropped = False
    for at, site in enumerate(doubtful):
        if any_dropped:
            found[site] = judged(site, len(doubtful) - at)
        if found[site].verdict == "no":
            any_dropped = True
            for each, worth in zip(futures, found[site].worth, strict=True):
                if each and math.isfinite(worth):
                    each.drop(site)
    return found


def _judgement(
    futures: Sequence[Appraisal | None], site: int, samples: list[list[float]]
) -> Judgement:
    planned = list(filter(None, futures))
    if len(samples) < min(planned[0].runs, FEWEST_RUNS):
        unknown = np.full(len(futures), math.nan)
        return Judgement(unknown, unknown, "unpriced")
    runs = np.array(samples)
    worth = runs.mean(axis=0)
    margin = np.array(
        [margin_of(r) if len(r) > 1 and np.isfinite(r).all() else 0.0 for r in runs.T]
    )
    margin[np.isnan(worth)] = math.nan
    if np.nanmin(worth - margin) > 0:
        return Judgement(worth, margin, "yes")
    if any(each.needs(site) for each in planned):
        return Judgement(worth, margin, "needed")
    return Judgement(worth, margin, "no" if np.nanmin(worth + margin) <= 0 else "unclear")

"""What the map draws, as columns of numbers, kept to a size that a browser handles."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from valetopt.facts import noise
from valetopt.facts.calibration_facts import use_ranges
from valetopt.facts.nearness import nearest_minutes
from valetopt.facts.outcomes import NOTICEABLE_MINUTES
from valetopt.facts.site_names import place_name
from valetopt.io.plan.tables import (
    label_columns,
    ratio,
    require_match,
    station_figures,
    station_means,
    zone_figures,
)
from valetopt.io.printable import printable
from valetopt.model.checks import Floats, Ints, Positions
from valetopt.model.places import Demand, Sites
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.report.projection import Projection

# The most that are drawn at once, and over all periods. The largest are kept.
MOST_NODES, MOST_NODE_PERIODS = 50_000, 240_000
MOST_FLOWS, MOST_FLOW_PERIODS = 12_000, 60_000
MOST_OUTLINES = 5_000
MANY_UNUSED = 100  # sites: past so many, the first view need not hold them all
MOST_LABELS, LONGEST_LABEL = 14, 20
LABEL_ROOM = np.array([0.17, 0.045])  # of the map's span: two labels nearer than this would clash

WORSE_RIM = 1.6  # pixels: round a zone that loses, which in grey would look like one that gains
_BEND = 0.18  # of a valet flow, which would otherwise lie on the self flow of the same pair

_TIPPED = "load_per_hour", "full_share", "utilization", "wait_minutes"  # in a station's tooltip

NEW, ENLARGED, EXISTING = "New station", "Enlarged", "Unchanged"
CHANGE, PLAN, TODAY = "change", "plan", "today"

Columns = dict[str, Any]


@dataclass(frozen=True)
class Layer:
    """Columns that hold in every period, and those of each."""

    fixed: Columns
    periods: list[Columns]


def _compact(**columns: Any) -> Columns:
    return {name: np.array(values, dtype=np.float32) for name, values in columns.items()}


def _by_period(figures: dict[str, Floats], shown: Positions) -> list[Columns]:
    periods = len(next(iter(figures.values())))
    return [_compact(**{key: by[k, shown] for key, by in figures.items()}) for k in range(periods)]


def _largest(values: Floats, most: int) -> Positions:
    """Return the positions of the largest values above zero, the largest first."""
    return np.argsort(-values, kind="stable")[: min(most, np.count_nonzero(values))]


def pixels(values: Any, largest: float, least: float, most: float) -> Any:
    """Return widths whose square grows with the value."""
    return np.where(values > 0, least + (most - least) * np.sqrt(values / (largest or 1)), 0)


def _named(places: Demand | Sites, points: Floats, shown: Positions) -> Columns:
    x, y = points[shown].T.copy()
    labels = {"id": places.ids, **label_columns(places)}
    texts = {key: [printable(each[at] or "") for at in shown] for key, each in labels.items()}
    return texts | {"x": x, "y": y}


def _shortened(name: str) -> str:
    """Return a name that fits a label. That of a kerb loses its nearest crossing first."""
    if len(name) > LONGEST_LABEL:
        name = name.partition(", by ")[0]
    return name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 1]}…"


class MapData:
    """The layers of one plan's map. `omissions` says what was left out of them.

    In each of the `views`, a zone shows the minutes of a trip. Where today's piles cannot serve the
    demand, it shows those to the nearest charger, and `by_trip` is false. `node_rows` and
    `station_sites` are the nodes and the sites that are drawn, in that order.
    """

    def __init__(self, problem: Problem, plan: Plan, today: Plan | None) -> None:
        require_match(problem, plan)
        self._problem, self._plan, self._today = problem, plan, today
        framed = plan.piles > 0 if np.count_nonzero(plan.piles == 0) > MANY_UNUSED else None
        self.projection, self.omissions = Projection(problem, framed), list[str]()
        self.is_live = plan.is_live
        self.added = plan.piles - plan.existing_piles
        compared = plan.existing_piles.any() and self.added.any()
        self.views = (CHANGE, PLAN, TODAY) if compared else (PLAN,)
        self.by_trip = today is not None or not compared
        self.nodes, self.stations = self._nodes(), self._stations()
        unused = np.flatnonzero(plan.piles == 0)
        self.unused = _named(problem.sites, self.projection.sites, unused)
        self.flows = {"self": self._flows(plan.flows.self_per_hour, "", bent=False)}
        if plan.valet_per_hour.any():
            self.flows["valet"] = self._flows(plan.flows.valet_per_hour, "valet ", bent=True)

    def _nearest(self, piles: Ints) -> Floats:
        """Return the mean minutes to the nearest charger, by period and node."""
        rates = self._problem.instance.kinds.rates
        minutes = np.where(rates > 0, nearest_minutes(self._problem, piles), 0) * rates
        return ratio(minutes.sum(axis=1), rates.sum(axis=1))

    def _nodes(self) -> Layer:
        problem, plan, today = self._problem, self._plan, self._today
        zones = zone_figures(problem, plan)
        cars = zones["cars_per_hour"]
        overall = plan.hours @ cars
        shown = _largest(overall, min(MOST_NODES, MOST_NODE_PERIODS // len(plan.hours)))
        self.node_rows = shown
        if len(shown) < (served := np.count_nonzero(overall)):
            self.omissions.append(f"the {len(shown):,} busiest of {served:,} zones")
        figures = {
            "cars": cars,
            PLAN: zones["trip_minutes"] if self.by_trip else self._nearest(plan.piles),
        }
        if TODAY in self.views:
            figures[TODAY] = (
                zone_figures(problem, today)["trip_minutes"]
                if today
                else self._nearest(plan.existing_piles)
            )
            with np.errstate(invalid="ignore"):  # out of reach both today and with the plan
                figures[CHANGE] = figures[TODAY] - figures[PLAN]
            least = np.full(cars.shape, NOTICEABLE_MINUTES)
            if today and plan.is_live:
                shares = plan.hours[:, None] * cars / (overall.sum() or 1)
                least += noise.relative_noise(plan, today, shares) * figures[PLAN]
            figures["rim"] = np.where(figures[CHANGE] < -least, WORSE_RIM, 0)
        if len(plan.given_up):
            figures["given_up_share"] = zones["given_up_share"]
        fixed, dotted = _named(problem.demand, self.projection.nodes, shown), np.ones(len(cars[0]))
        ids = [problem.demand.ids[at] for at in shown] if len(shown) <= MOST_OUTLINES else []
        if any(outlines := self.projection.outlines(ids)):
            dotted[shown] = [not polygons for polygons in outlines]
            for at, name in enumerate(("xs", "ys")):
                fixed[name] = [
                    [[ring[:, at].round().tolist() for ring in rings] for rings in polygons]
                    for polygons in outlines
                ]
        widest = np.clip(330 / np.sqrt(len(shown) or 1), 7, 52)
        figures["size"] = dotted * pixels(cars, cars.max(), 0.35 * widest, widest)
        return Layer(fixed, _by_period(figures, shown))

    def _stations(self) -> Layer:
        """Return the stations. Those that change come last, so that they are drawn on top."""
        plan, existing = self._plan, self._plan.existing_piles
        shown = _largest(plan.piles.astype(np.float64), len(plan.piles))
        shown = shown[
            np.argsort(1 * (self.added[shown] > 0) + (existing[shown] == 0), kind="stable")
        ]
        self.station_sites: list[int] = shown.tolist()
        piles, had, added = plan.piles[shown], existing[shown], self.added[shown]
        kinds = np.select([had == 0, added > 0], [NEW, ENLARGED], EXISTING).tolist()
        of_all = np.clip(130 / np.sqrt(len(shown) or 1), 13, 26)
        of_built = np.clip(190 / np.sqrt(np.count_nonzero(added) or 1), 11, 26)
        grown = pixels(added, added.max(initial=0), 0.5 * of_built, of_built)
        sizes = {
            PLAN: pixels(piles, plan.piles.max(), 0.4 * of_all, of_all),
            TODAY: pixels(had, plan.piles.max(), 0.4 * of_all, of_all),
            CHANGE: np.where(added > 0, np.where(had == 0, 2 + grown, grown), 0.42 * of_all),
        }
        fixed = _named(self._problem.sites, self.projection.sites, shown)
        fixed |= {"kind": kinds, "piles": piles, "existing": had, "added": added}
        fixed |= _compact(**{view: sizes[view] for view in self.views})
        figures = {k: v for k, v in station_figures(plan).items() if k in _TIPPED and v is not None}
        if self._problem.calibration:
            means = station_means(self._problem, plan)
            fixed["use_range"] = use_ranges({k: v[shown].tolist() for k, v in means.items()})
            del figures["utilization"]
        if self._today and TODAY in self.views:
            if self._today.full_share is not None:
                figures["full_today"] = np.where(existing > 0, self._today.full_share, np.nan)
            figures["wait_today"] = np.where(existing > 0, self._today.wait_minutes, np.nan)
        return Layer(fixed, _by_period(figures, shown))

    def labels(
        self, first: Sequence[int], weights: Ints | None = None, most: int = MOST_LABELS
    ) -> Columns:
        """Return labels for the sites `first`, or else for those that get most, as room allows."""
        if weights is None:
            weights = self.added if self.added.any() else self._plan.piles
        kept: list[int] = []
        points, room = self.projection.sites, LABEL_ROOM * self.projection.span
        for site in first or _largest(weights.astype(np.float64), len(weights)).tolist():
            if len(kept) < most and not (abs(points[kept] - points[site]) < room).all(1).any():
                kept.append(site)
        names = [printable(place_name(self._problem.sites, site)) for site in kept]
        texts = list(map(_shortened, names))
        sizes = dict(zip(self.station_sites, self.stations.fixed[self.views[0]], strict=True))
        lifts = [-2 - float(sizes[site]) / 2 for site in kept]
        return {"x": points[kept, 0], "y": points[kept, 1], "text": texts, "lift": lifts}

    def _flows(self, cars: Floats, kind: str, bent: bool) -> Layer:
        flows, periods = self._plan.flows, len(self._plan.hours)
        most = min(MOST_FLOWS, MOST_FLOW_PERIODS // periods)
        if np.bincount(flows.period[cars > 0], minlength=1).max() > most:
            self.omissions.append(f"the {most:,} largest {kind}flows")
        largest = (flows.self_per_hour + flows.valet_per_hour).max(initial=0)
        widest = np.clip(70 / np.sqrt(len(flows) / periods or 1), 1.5, 6)
        starts = np.searchsorted(flows.period, np.arange(periods + 1))
        layer = Layer({}, [])
        for start, end in pairwise(starts):
            rows = start + _largest(cars[start:end], most)
            x0, y0 = self.projection.nodes[flows.node[rows]].T
            x1, y1 = self.projection.sites[flows.site[rows]].T
            width = pixels(cars[rows], largest, 0.4, widest)
            columns = _compact(x0=x0, y0=y0, x1=x1, y1=y1, width=width)
            if bent:
                cx, cy = (x0 + x1) / 2 - _BEND * (y1 - y0), (y0 + y1) / 2 + _BEND * (x1 - x0)
                columns |= _compact(cx=cx, cy=cy)
            layer.periods.append(columns)
        return layer

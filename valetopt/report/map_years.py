"""The map's view of a programme: the stations as they stand in each year, and a slider."""

import html
from typing import Any

import numpy as np
from bokeh import models
from bokeh.models.widgets.buttons import Button
from bokeh.models.widgets.markups import Div
from bokeh.models.widgets.sliders import Slider
from bokeh.palettes import interp_palette

from valetopt.facts import year_facts
from valetopt.facts.nearness import DRIVE, WALK, nearest_minutes, paces
from valetopt.facts.site_facts import when_built
from valetopt.io.plan.tables import ratio
from valetopt.io.printable import printable
from valetopt.model.checks import Ints
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import first_stages, stage_piles
from valetopt.report.map_data import EXISTING, NEW, Columns, MapData, pixels
from valetopt.report.map_key import MARKS, Scale
from valetopt.report.page import asset, render
from valetopt.report.style import INK, switch_data

YEAR_COLORS = ("#5b1a8b", "#b42e8d", "#e8562a", "#fba40a", "#f5e626")  # ever lighter
NEAR_COLORS = ("#f4f8fb", "#dce8f2", "#bcd3e6", "#95b6d3", "#6d97bd")
MOST_LABELS = 8  # more would hide the stations, which are many


class Years:
    """The columns of the map for today, and then for each stage.

    Zones show the minutes to the nearest charger for one way of getting there: that of a coverage
    target if there is one, and else on foot if anyone walks.
    """

    def __init__(self, problem: Problem, plan: Plan, data: MapData) -> None:
        self._problem, self._plan, self._data = problem, plan, data
        self._colors = interp_palette(YEAR_COLORS, len(plan.stages))
        self._pace, self._kinds = _shown_pace(problem)
        networks = [plan.existing_piles, *stage_piles(plan)]
        self.nodes = list(map(self._nodes, networks))
        self.stations = list(map(self._stations, networks, [networks[0], *networks]))
        self.labels = [
            data.labels((), piles - plan.existing_piles, MOST_LABELS) for piles in networks
        ]
        self.when = [printable(when_built(plan, site)) or "-" for site in data.station_sites]
        minutes = np.concatenate([each["near"] for each in self.nodes])
        high = np.quantile(np.append(minutes[np.isfinite(minutes)], 0), 0.9)
        self.scale = Scale(NEAR_COLORS, 0, float(np.floor(high) + 1))

    def _nodes(self, piles: Ints) -> Columns:
        problem, kinds = self._problem, self._kinds
        cars = np.einsum("p,pkn->kn", problem.hours, problem.instance.kinds.rates[:, kinds])
        minutes = np.where(cars > 0, nearest_minutes(problem, piles)[kinds], 0)
        mean = ratio((cars * minutes).sum(axis=0), cars.sum(axis=0))
        return {"near": mean[self._data.node_rows].astype(np.float32)}

    def _stations(self, piles: Ints, before: Ints) -> Columns:
        shown, had = self._data.station_sites, self._plan.existing_piles
        added, most = (piles - had)[shown], self._data.added.max()
        widest = np.clip(170 / np.sqrt(np.count_nonzero(self._data.added)), 15, 26)
        colors = np.array(self._colors)[first_stages(self._plan)[shown]]
        return {
            "then": piles[shown],
            "size": np.where(
                added > 0, pixels(added, most, 0.3 * widest, widest), 12 * (had[shown] > 0)
            ),
            "marker": np.where(added > 0, MARKS[NEW].marker, MARKS[EXISTING].marker).tolist(),
            "fill": np.where(added > 0, colors, MARKS[EXISTING].fill).tolist(),
            "rim": np.where((piles > before)[shown], INK, "white").tolist(),
        }

    def key_html(self) -> str:
        firsts = np.unique(first_stages(self._plan)[self._data.added > 0])
        way = self._pace if self._pace in (WALK, DRIVE) else f"way of {self._pace} drivers"
        return render(
            "map_years_key.html",
            years=[(self._plan.stages[at].name, self._colors[at]) for at in firsts],
            built=MARKS[NEW],
            existing=MARKS[EXISTING] if self._plan.existing_piles.any() else None,
            scale=self.scale,
            way=way,
        )

    def controls(self, nodes: Any, stations: Any, labels: Any) -> Any:
        """Return the slider, its button and its caption. They set the data of these sources."""
        told = year_facts.captions(self._problem, self._plan)
        captions = [html.escape(printable(each)) for each in told]
        caption = Div(text=captions[-1], disable_math=True, name="year caption", align="center")
        caption.styles = {"font-size": "14px", "font-weight": "600"}
        last = len(captions) - 1
        slider = Slider(start=0, end=last, value=last, step=1, name="year", width=220)
        slider.update(show_value=False, tooltips=False, align="center")
        switch_data(slider, [(nodes, self.nodes), (stations, self.stations), (labels, self.labels)])
        args, code = (
            {"caption": caption, "captions": captions},
            "caption.text = captions[cb_obj.value]",
        )
        slider.js_on_change("value", models.CustomJS(args=args, code=code))
        play = Button(label="Play the years", align="center")
        play.js_on_click(models.CustomJS(args={"slider": slider}, code=asset("map_play.js")))
        names = "Today", html.escape(printable(self._plan.stages[-1].name))
        start, end = (Div(text=name, disable_math=True, align="center") for name in names)
        wrapping: Any = {"flex-wrap": "wrap", "gap": "0 8px"}
        return models.Row(
            children=[play, start, slider, end, caption],
            sizing_mode="stretch_width",
            styles=wrapping,
        )


def _shown_pace(problem: Problem) -> tuple[str, list[int]]:
    """Return the pace whose nearness the zones show, and the kinds of car that count in it."""
    found, names = paces(problem), problem.instance.kinds.names
    for kind in (names.index(target.driver) for target in problem.limits.coverage):
        for pace in (pace for pace, kinds in found.items() if kind in kinds):
            return pace, [kind]
    return next(iter(found.items()), (DRIVE, []))

"""The map of a plan: what is built where, and who gains. It draws on a plain 2D canvas."""

import html
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.properties import value
from bokeh.models.annotations.legends import ScaleBar
from bokeh.models.widgets.groups import RadioButtonGroup
from bokeh.models.widgets.inputs import Checkbox, Select
from bokeh.models.widgets.markups import Div
from bokeh.palettes import interp_palette
from bokeh.transform import factor_cmap, factor_mark, linear_cmap

from valetopt.facts import words
from valetopt.io.basemap import Basemap
from valetopt.io.printable import printable
from valetopt.model.checks import require
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.result import Result, plan_of
from valetopt.report.map_data import CHANGE, EXISTING, PLAN, TODAY, Columns, Layer, MapData
from valetopt.report.map_key import MARKS, Scale, key_html, zone_scale
from valetopt.report.map_years import Years
from valetopt.report.page import asset
from valetopt.report.style import FONT, INK, MUTED, SELF, VALET, add_tips, chart, switch_data
from valetopt.today import todays_plan

_FEW_FLOWS = 400  # so many are shown at first, where there is no change to show

YEARS = "years"
_VIEW_NAMES = {YEARS: "By year", CHANGE: "What changes", PLAN: "Plan", TODAY: "If nothing is built"}
_LABEL_TIPS = [("Name", "@name"), ("Type", "@type"), ("Area", "@area")]
_STATION_TIPS = [
    ("Station", "@id"),
    *_LABEL_TIPS,
    ("Chargers", "@piles (@existing existing, @added added)"),
    ("Cars", "@load_per_hour{0,0.00} an hour"),
    ("Full", "@full_share{0.0%} of the time"),
    ("Full if nothing is built", "@full_today{0.0%}"),
    ("In use", "@utilization{0.0%}"),
    ("In use, all hours", "@use_range"),
    ("Mean wait", "@wait_minutes{0,0.0} min"),
    ("Wait if nothing is built", "@wait_today{0,0.0} min"),
]


def map_figure(problem: Problem, result: Result | Plan, *, basemap: Basemap | None = None) -> Any:
    """Return the map with its switches and key, as a Bokeh layout. It opens on the busiest period.

    That of a programme opens on its years, with a slider.

    Parameters
    ----------
    problem, result
        The problem, which needs coordinates, and the result or the plan to draw.
    basemap
        Tiles to put under a problem in longitude and latitude. By default there are none.
    """
    require(
        "map_figure",
        problem=(problem, Problem),
        result=(result, (Result, Plan)),
        basemap=(basemap, (Basemap, type(None))),
    )
    return draw_map(problem, plan_of(result), todays_plan(problem.instance), basemap)


def draw_map(
    problem: Problem,
    plan: Plan,
    today: Plan | None,
    basemap: Basemap | None,
    labelled: Sequence[int] = (),
) -> Any:
    """Return the map's layout. The sites in `labelled` get their names, as far as there is room."""
    data = MapData(problem, plan.last_stage, today)
    years = Years(problem, plan, data) if plan.stages and data.added.any() else None
    plot, sources = _empty_map(data), _Sources(int(problem.rates.sum(axis=(1, 2)).argmax()))
    tiles = _tiles(plot, basemap) if basemap and data.projection.on_globe else []
    nodes, stations = sources.add("nodes", data.nodes), sources.add("stations", data.stations)
    views = {view: _draw_zones(plot, nodes, data, view) for view in data.views}
    by_year = _draw_zones_by_year(plot, nodes, years) if years else []
    _draw_streets(plot, data)
    flows = "Flows" if len(views) == 1 else "Flows in the plan"
    few = not years and data.views == (PLAN,) and len(plan.flows) <= _FEW_FLOWS * len(plan.hours)
    switches = [_switch(flows, _draw_flows(plot, data, sources), few)]
    if data.unused["id"]:
        switches.append(_switch("Unused sites", _draw_unused(plot, data), few))
    names = _draw_labels(plot, data.labels(labelled), "labels")
    for view, drawn in views.items():
        drawn += [_draw_stations(plot, stations, data, view), *[names] * (view != TODAY)]
    keys = [key_html(data, view) for view in data.views]
    period_names = [str(name) for name in plan.period_names]
    by_period = [sources.period_switch(period_names)] if period_names[1:] else []
    switches = by_period + switches
    above = []
    if years:
        by_year += _draw_stations_by_year(plot, data, years)
        above = [years.controls(nodes, *(each.data_source for each in by_year[-2:]))]
        views = {view: drawn + by_period for view, drawn in views.items()}
        views, keys = {YEARS: by_year + above} | views, [years.key_html(), *keys]
    key = Div(text=keys[0], stylesheets=[asset("map_key.css")], disable_math=True, name="key")
    key.sizing_mode = "stretch_width"
    if len(views) > 1:
        when = f", {printable(plan.stages[-1].name)}" if plan.stages else ""
        switches.insert(0, _view_switch(views, key, keys, when))
    wrapping: Any = {"flex-wrap": "wrap", "align-items": "center", "gap": "0 6px"}
    controls = models.Row(children=switches + tiles, sizing_mode="stretch_width", styles=wrapping)
    return models.Column(children=[controls, *above, plot, key], sizing_mode="stretch_width")


class _Sources:
    """The data on show, and that of the other periods."""

    def __init__(self, period: int) -> None:
        self._period = period
        self._layers: list[tuple[Any, Layer]] = []

    def add(self, name: str, layer: Layer) -> Any:
        source = models.ColumnDataSource(layer.fixed | layer.periods[self._period], name=name)
        self._layers.append((source, layer))
        return source

    def period_switch(self, names: list[str]) -> Any:
        options: Any = [(str(at), f"Period: {printable(name)}") for at, name in enumerate(names)]
        select = Select(options=options, value=str(self._period), max_width=260, name="period")
        switch_data(select, [(source, layer.periods) for source, layer in self._layers])
        return select


def _view_switch(views: dict[str, list[Any]], key: Any, keys: list[str], when: str) -> Any:
    """Return the buttons that choose a view. `when` names the stage that most of them show."""
    layers = list(views.values())
    for renderer in (each for drawn in layers for each in drawn):
        renderer.visible = renderer in layers[0]
    labels: Any = [_VIEW_NAMES[view] + when * (view != YEARS) for view in views]
    buttons = RadioButtonGroup(labels=labels, active=0, name="view")
    buttons.stylesheets = [":host { max-width: 100%; } .bk-btn-group { flex-wrap: wrap; }"]
    code = (
        "for (const drawn of views.flat()) drawn.visible = views[cb_obj.active].includes(drawn);"
        "key.text = keys[cb_obj.active]"
    )
    args = {"views": layers, "key": key, "keys": keys}
    buttons.js_on_change("active", models.CustomJS(args=args, code=code))
    return buttons


def _empty_map(data: MapData) -> Any:
    where = data.projection
    (wide, tall), margin = where.high - where.low, 0.1 * where.span
    zoom = models.WheelZoomTool(zoom_on_axis=False, speed=1 / 400, modifiers={"ctrl": True})
    tools = [models.PanTool(), zoom, "zoom_in", "zoom_out", "reset", "save"]
    plot = chart(
        None,
        None,
        name="map",
        height=int(np.clip(760 * (tall + margin) / (wide + margin), 380, 520)),
        tools=tools,
        active_drag=tools[0],
        active_scroll=zoom,
        match_aspect=True,
        background_fill_color="#fbfcfd",
        styles={"max-height": "max(320px, min(80vh, 105vw))"},
        lod_threshold=None,
        min_border=0,
    )
    plot.axis.visible = plot.grid.visible = False
    plot.toolbar_location = "right"
    # The view rests on these alone, so that it stays put when a layer or the period changes.
    x, y = np.array([where.low - margin / 2, where.high + margin / 2]).T.copy()
    corners = plot.scatter(x, y, size=0, alpha=0)
    for extent in (plot.x_range, plot.y_range):
        extent.update(renderers=[corners], range_padding=0.02)
    plot.add_layout(_scale_bar(plot, where.per_km))
    return plot


def _scale_bar(plot: Any, per_km: float) -> Any:
    """Return a scale bar that is true at the middle latitude."""
    metres = models.Range1d(start=0, end=1000)
    code = "metres.end = (shown.end - shown.start) * 1000 / per_km"
    args = {"metres": metres, "shown": plot.x_range, "per_km": per_km}
    for end in "start", "end":
        plot.x_range.js_on_change(end, models.CustomJS(args=args, code=code))
    bar = ScaleBar(range=metres, unit="m", name="scale")
    bar.update(location="bottom_left", bar_length=0.15, border_line_color=None, padding=4)
    bar.update(label_text_font=FONT, label_text_font_size="12px", background_fill_alpha=0.7)
    return bar


def _hover(plot: Any, drawn: Any, tips: list[tuple[str, str]], side: str) -> None:
    """Add a tooltip with those of the tips whose column the data has."""
    tips = [tip for tip in tips if re.split(r"\W", tip[1])[1] in drawn.data_source.data]
    add_tips(plot, [drawn], tips, attachment=side, limit=3)


def _as_known(data: MapData, tips: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Return the tips, with whole minutes and percents where few played cars are behind each."""
    if not data.is_live:
        return tips
    return [(label, re.sub(r"\.0(?=%?})", "", form)) for label, form in tips]


def _shade_zones(plot: Any, source: Any, field: str, scale: Scale) -> list[Any]:
    palette = interp_palette(scale.colors, 65)
    colors = linear_cmap(field, palette, scale.low, scale.high, nan_color="white")
    look = {"source": source, "fill_color": colors, "fill_alpha": 0.85, "line_color": "#8d99a6"}
    look["line_width"] = 0.5 if len(source.data["id"]) < 2000 else 0.15
    paler = look | {"fill_alpha": 0.6, "line_color": "white"}  # as they fill the map
    drawn = [plot.multi_polygons("xs", "ys", **paler)] if "xs" in source.data else []
    return [*drawn, plot.scatter("x", "y", size="size", **look)]


def _draw_zones_by_year(plot: Any, source: Any, years: Years) -> list[Any]:
    source.data.update(years.nodes[-1])
    drawn = _shade_zones(plot, source, "near", years.scale)
    for renderer in drawn:
        renderer.glyph.line_color = "white"
        tips = [("Zone", "@id"), *_LABEL_TIPS, ("Nearest charger", "@near{0,0.0} min")]
        _hover(plot, renderer, tips, "left")
    return drawn


def _draw_stations_by_year(plot: Any, data: MapData, years: Years) -> list[Any]:
    """Return the stations and their names, as they are in the last year."""
    columns = data.stations.fixed | years.stations[-1] | {"when": years.when}
    source = models.ColumnDataSource(columns, name="stations by year")
    look = {"fill_color": "fill", "line_color": "rim", "line_width": 1}
    drawn = plot.scatter("x", "y", "size", marker="marker", source=source, **look)
    tips = [*_LABEL_TIPS, ("Station", "@id"), ("Chargers", "@then (@existing today)")]
    _hover(plot, drawn, [*tips, ("Built in", "@when")], "right")
    return [drawn, _draw_labels(plot, years.labels[-1], "labels by year")]


def _draw_zones(plot: Any, source: Any, data: MapData, view: str) -> list[Any]:
    drawn = _shade_zones(plot, source, view, zone_scale(data, view))
    what = "Trip" if data.by_trip else "Nearest charger"
    tips = [("Zone", "@id"), *_LABEL_TIPS, ("Cars", "@cars{0,0.00} an hour")]
    tips += [(what, "@plan{0,0.0} min"), (f"{what} if nothing is built", "@today{0,0.0} min")]
    tips.append((words.given_up(data.is_live), "@given_up_share{0.0%}"))
    for renderer in drawn:
        _hover(plot, renderer, _as_known(data, tips), "left")
    if view == CHANGE and any(period["rim"].any() for period in data.nodes.periods):
        rim = {"source": source, "fill_color": None, "line_color": INK, "line_width": "rim"}
        drawn += [plot.multi_polygons("xs", "ys", **rim)] if "xs" in source.data else []
        drawn.append(plot.scatter("x", "y", size="size", **rim))
    return drawn


def _draw_streets(plot: Any, data: MapData) -> None:
    if len(streets := data.projection.streets()):
        ends = dict(zip(("x0", "y0", "x1", "y1"), streets.T.astype(np.float32, "C"), strict=True))
        source = models.ColumnDataSource(ends, name="own streets")
        plot.segment(*ends, source=source, color=MUTED, line_width=0.6, line_alpha=0.45)


def _draw_flows(plot: Any, data: MapData, sources: _Sources) -> list[Any]:
    ends, look = ("x0", "y0", "x1", "y1"), {"line_width": "width", "line_alpha": 0.45}
    drawn = [
        plot.segment(*ends, source=sources.add("self", data.flows["self"]), color=SELF, **look)
    ]
    if "valet" in data.flows:
        valet = sources.add("valet", data.flows["valet"])
        drawn.append(plot.quadratic(*ends, "cx", "cy", source=valet, color=VALET, **look))
    return drawn


def _draw_unused(plot: Any, data: MapData) -> list[Any]:
    source = models.ColumnDataSource(data.unused, name="unused")
    size = 8 if len(data.unused["id"]) < 100 else 5
    drawn = plot.scatter("x", "y", source=source, marker="x", size=size, color=INK)
    _hover(plot, drawn, [("Unused site", "@id"), *_LABEL_TIPS], "above")
    return [drawn]


def _draw_stations(plot: Any, source: Any, data: MapData, view: str) -> Any:
    kinds = list(MARKS)
    marks = [MARKS[EXISTING if view == TODAY else kind] for kind in kinds]
    drawn = plot.scatter(
        "x",
        "y",
        source=source,
        size=view,
        marker=factor_mark("kind", [mark.marker for mark in marks], kinds),
        fill_color=factor_cmap("kind", [mark.fill for mark in marks], kinds),
        line_color=factor_cmap("kind", [mark.outline for mark in marks], kinds),
        line_width=0.8 if len(source.data["id"]) < 200 else 0.35,
    )
    _hover(plot, drawn, _as_known(data, _STATION_TIPS), "right")
    return drawn


def _draw_labels(plot: Any, columns: Columns, name: str) -> Any:
    source = models.ColumnDataSource(columns, name=name)
    labels = plot.text("x", "y", source=source, y_offset="lift", anchor="bottom_center")
    labels.glyph.update(text_font=value(FONT), text_font_size="11px", text_color=INK)
    labels.glyph.update(padding=(3, 1), border_radius=3)
    labels.glyph.update(background_fill_color="white", background_fill_alpha=0.85)
    labels.level = "annotation"
    return labels


def _switch(label: str, drawn: list[Any], on: bool) -> Any:
    box = Checkbox(label=label, active=on, align="center", styles={"font-size": "13px"})
    for renderer in drawn:
        renderer.visible = on
        box.js_link("active", renderer, "visible")
    return box


def _tiles(plot: Any, basemap: Basemap) -> list[Any]:
    """Add a hidden layer of tiles, and return its hidden switch. map_streets.js shows both."""
    url = basemap.url
    for axis in "xyz":
        url = url.replace(f"{{{axis}}}", f"{{{axis.upper()}}}")
    source = models.WMTSTileSource(url=url, attribution=html.escape(basemap.credit), max_zoom=19)
    switch = _switch("Street map", [plot.add_tile(source, alpha=0.55, name="streets")], on=False)
    switch.visible = False
    args = {"url": url, "toggle": switch}
    plot.js_on_change("inner_width", models.CustomJS(args=args, code=asset("map_streets.js")))
    return [switch]

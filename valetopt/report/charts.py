"""The convergence curve, the spread of trip times and the feeders' loads, as Bokeh figures."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, NumeralTickFormatter
from bokeh.models.annotations.legends import Legend, LegendItem
from bokeh.palettes import Colorblind

from valetopt.facts import noise
from valetopt.facts.feeders import Feeder
from valetopt.io.plan.results import as_result
from valetopt.io.plan.tables import flow_minutes
from valetopt.io.printable import printable
from valetopt.model.checks import Floats, require
from valetopt.model.plan import Plan
from valetopt.model.result import Result, plan_of
from valetopt.report.style import BUILD, MUTED, SELF, VALET, add_tips, chart, place_legend

MOST_POINTS = 2000
_EARLIEST_SECONDS = 1e-4  # a logarithmic axis has no zero
_BINS = 30


def convergence_figure(result: Result | Plan) -> Any:
    """Return a Bokeh figure of the best cost or profit, and the bound, against time."""
    require("convergence_figure", result=(result, (Result, Plan)))
    result = as_result(result)
    run, total = result.run, result.plan.objective
    history = result.history[:: len(result.history) // MOST_POINTS + 1] + result.history[-1:]
    end = max([run.seconds, *(moment.seconds for moment in history)])
    last = end, run.iterations, total, result.lower_bound
    moments = np.array([*map(astuple, history), last], dtype=float)
    seconds, iterations, cost, bound = moments.T.copy()
    if within := result.plan.noise:
        cost = np.array([noise.rounded(each, within) for each in cost.tolist()])
    seeks_profit, y_range = result.plan.seeks_profit, _cost_range(cost, bound)
    if seeks_profit:
        cost, y_range = -cost, (-y_range[1], -y_range[0])
    seconds = np.maximum(seconds, _EARLIEST_SECONDS)
    source = ColumnDataSource(
        {"seconds": seconds, "iterations": iterations, "cost": cost, "bound": bound}
    )
    plot = chart(
        "Seconds",
        "Profit" if seeks_profit else "Total cost",
        name="convergence",
        x_axis_type="log",
        x_range=(seconds.min() / 1.3, seconds.max() * 1.3),
        y_range=y_range,
    )
    curves = [("cost", "Best plan, as estimated then" if within else "Best plan", BUILD, "solid")]
    if result.lower_bound is not None:
        label = "Lower bound for these chargers" if result.fixed_piles else "Lower bound"
        curves.append(("bound", label, MUTED, "dashed"))
    for field, label, color, dash in curves:
        look = {"source": source, "color": color, "legend_label": label}
        plot.step("seconds", field, mode="after", line_width=2, line_dash=dash, **look)
        dots = plot.scatter("seconds", field, size=7, alpha=0, hover_alpha=1, source=source)
        tips = [(label, f"@{field}{{0,0}}"), ("Seconds", "@seconds{0,0.000}")]
        tips.append(("Iterations", "@iterations{0,0}"))
        add_tips(plot, [dots], tips, limit=1)
        plot.scatter(seconds[-1:], source.data[field][-1:], size=7, color=color)
    plot.xaxis.formatter = CustomJSTickFormatter(code="return String(+tick.toPrecision(6))")
    plot.yaxis.formatter = NumeralTickFormatter(format="0,0.[00]")
    place_legend(plot)
    return plot


def _cost_range(cost: Floats, bound: Floats) -> tuple[float, float]:
    """Return a range around the end of the search, which the first plans would flatten."""
    best = cost[-1]
    proved = best if np.isnan(bound[-1]) else bound[-1]
    reach = max(10 * (best - proved), 0.03 * best) if proved < best else 0.25 * abs(best)
    top = min(np.nanmax(cost), best + reach)
    bottom = max(np.nanmin([*bound, best]), proved - reach / 2)
    margin = 0.06 * (top - bottom) or 0.01 * abs(best) or 1
    return bottom - margin, top + margin


def trip_figure(result: Result | Plan) -> Any:
    """Return a Bokeh histogram of the cars' trips: travel, mean wait and charging."""
    require("trip_figure", result=(result, (Result, Plan)))
    plan = plan_of(result)
    trip, hours = flow_minutes(plan), plan.hours[plan.flows.period]
    edges = _round_edges(trip)
    own, valet = (
        np.histogram(trip, edges, weights=hours * cars)[0]
        for cars in (plan.flows.self_per_hour, plan.flows.valet_per_hour)
    )
    cars = own.sum() + valet.sum() or 1
    source = ColumnDataSource(
        {
            "start": edges[:-1],
            "end": edges[1:],
            "self": own / cars,
            "valet": valet / cars,
            "all": (own + valet) / cars,
        }
    )
    plot = chart("Trip minutes", "Share of all cars", name="trips", height=250)
    look = {"left": "start", "right": "end", "source": source, "line_color": "white"}
    tips = [("Minutes", "@start{0,0.[00]} to @end{0,0.[00]}"), ("Cars", "@all{0.0%}")]
    if valet.any():
        plot.quad(bottom=0, top="self", fill_color=SELF, legend_label="Self-charging", **look)
        plot.quad(bottom="self", top="all", fill_color=VALET, legend_label="Valet", **look)
        tips.append(("By valet", "@valet{0.0%}"))
    else:
        plot.quad(bottom=0, top="all", fill_color=SELF, **look)
    add_tips(plot, list(plot.renderers), tips)
    plot.y_range.start = 0
    plot.yaxis.formatter = NumeralTickFormatter(format="0.[0]%")
    plot.xgrid.visible = False
    place_legend(plot)
    return plot


def feeder_figure(plan: Plan, feeders: Sequence[Feeder]) -> Any:
    """Return a Bokeh figure of the load of the first few feeders in each period."""
    names = [printable(str(name)) for name in plan.period_names]
    plot, items = chart("Period", "kW", name="feeders", height=260), []
    for feeder, color in zip(feeders, Colorblind[8][:2] + Colorblind[8][3:], strict=False):
        label: Any = value(printable(feeder.name))
        line = plot.line(np.arange(len(names)), feeder.load, color=color, line_width=2)
        items.append(LegendItem(label=label, renderers=[line]))
    plot.add_layout(Legend(items=items))
    plot.xaxis.ticker = list(range(0, len(names), len(names) // 25 + 1))
    plot.xaxis.formatter = CustomJSTickFormatter(args={"names": names}, code="return names[tick]")
    plot.y_range.start = 0
    plot.xgrid.visible = False
    place_legend(plot)
    return plot


def _round_edges(values: Floats) -> Floats:
    """Return the edges of about `_BINS` bins, each 1, 2 or 5 times a power of ten wide."""
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    least = max((high - low) / _BINS, high * 1e-6, 0.1)
    widths = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
    width = widths[widths >= least][0]
    return np.asarray(width * np.arange(low // width, high // width + 2))

"""The page of a study: its tables, and its curves against the number that was varied."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, PlainText

from valetopt.facts import study_facts, study_tables
from valetopt.io.atomic import PATH, StrPath
from valetopt.io.printable import printable
from valetopt.model.checks import require
from valetopt.model.problem import Problem
from valetopt.report.page import write_page
from valetopt.report.style import BUILD, INK, MUTED, SELF, VALET, add_tips, chart, place_legend
from valetopt.studies import Futures, Phasing, Seeds, Sweep

Curves = Mapping[str, tuple[Sequence[float | None], str]]  # label: its values, and its colour

_BOUND = "Lower bound"
_STRATEGY_COLORS = {"expand_later": SELF, "build_now": VALET, "joint": BUILD}
_TICK = "return tick.toLocaleString('en-US', {maximumSignificantDigits: 12})"


def write_study_report(problem: Problem, study: study_tables.Study, path: StrPath) -> None:
    """Write a study's tables and curves to `path`, as one HTML file that opens offline."""
    require(
        "write_study_report",
        problem=(problem, Problem),
        study=(study, (Sweep, Phasing, Futures)),
        path=(path, PATH),
    )
    if isinstance(study, Phasing):
        kind, figures = "Phasing study", _phasing_figures(study)
    elif isinstance(study, Futures):
        kind, figures = "Other futures", _futures_figures(study)
    else:
        kind = "Best of many seeds" if isinstance(study, Seeds) else "Sweep"
        figures = _sweep_figures(study)
    write_page(
        path,
        "study.html",
        figures,
        problem=problem,
        kind=kind,
        notice=study_facts.unfinished(study),
        finding=study_facts.finding(study),
        tables=study_tables.tables(study),
        legends=study_tables.LEGENDS,
        failures=study_facts.failures(study),
    )


def _sweep_figures(study: Sweep) -> dict[str, Any]:
    table = study.table()

    def plot(unit: str, *curves: tuple[str, str, str]) -> Any:
        drawn = {label: (table[column], color) for label, column, color in curves}
        return _figure(study.key, table[study.key], unit, drawn, not isinstance(study, Seeds))

    def by_kind(part: str) -> Any:
        own = "Self-charging", f"self_{part}_minutes", SELF
        return plot("Minutes", own, ("Valet", f"valet_{part}_minutes", VALET))

    total = plot("Cost", ("Total", "total_cost", INK), (_BOUND, "lower_bound", MUTED))
    figures = {"Total cost": total}
    if "profit" in table:
        ends = ("95% low", "profit_low", MUTED), ("95% high", "profit_high", MUTED)
        figures = {"Profit": plot("Profit", ("Profit", "profit", INK), *ends)} | figures
    if isinstance(study, Seeds):
        return figures
    parts = [("Construction", "construction_cost", BUILD), ("Drivers", "self_cost", SELF)]
    parts += [("Valets", "valet_cost", VALET)] * any(table["valet_cost"])
    figures |= {
        "Parts of the cost": plot("Cost", *parts),
        "Mean travel": by_kind("travel"),
        "Mean wait in the queue": by_kind("wait"),
        "Chargers": plot("Chargers", ("Chargers", "piles", BUILD)),
        "Utilisation": plot("Share of time in use", ("Utilisation", "station_utilization", BUILD)),
    }
    if revenue := plot("Revenue", ("Valet revenue", "valet_revenue", VALET)):
        figures["Valet revenue"] = revenue
        figures["Valet share"] = plot("Share of cars", ("Valet share", "valet_share", VALET))
    return figures


def _phasing_figures(study: Phasing) -> dict[str, Any]:
    table = study.table()

    def plot(unit: str, column: str) -> Any:
        curves = {
            study_tables.STRATEGY_NAMES[name]: (table[column][at::3], color)
            for at, (name, color) in enumerate(_STRATEGY_COLORS.items())
        }
        return _figure(f"{study.key}, later", table[study.key][::3], unit, curves)

    return {
        "Against expanding later": plot("Difference in net future value", "nfv_vs_expand_later"),
        "Net future value": plot("Cost", "nfv"),
        "Chargers today": plot("Chargers", "period1_piles"),
        "Chargers later": plot("Chargers", "period2_piles"),
    }


def _futures_figures(study: Futures) -> dict[str, Any]:
    table = study.table()

    def plot(unit: str, *columns: str) -> Any:
        looks = zip(
            ("As planned", "Adapted", "Having known"), columns, (SELF, BUILD, MUTED), strict=False
        )
        curves = {label: (table[column], color) for label, column, color in looks}
        return _figure("Uptake, as a factor on the expected cars", table[study.key], unit, curves)

    return {
        "Lost by not knowing": plot("Money", "regret", "adapted_regret"),
        "Chargers in the end": plot("Chargers", "kept_piles", "adapted_piles", "known_piles"),
    }


def _figure(key: str, values: Sequence[float], unit: str, curves: Curves, join: bool = True) -> Any:
    """Return a chart, or None if there is nothing to draw. A row without a plan breaks a line."""
    order = [at for at in np.argsort(values) if values[at] < math.inf]
    x = np.array(values, dtype=float)[order]
    on = x[[any(cells[at] is not None for cells, _ in curves.values()) for at in order]]
    wide = len(on) > 3 and on[0] > 0 and on[-1] >= 30 * on[0] and np.median(on) < on[-1] / 4
    plot = chart(None, unit, x_axis_type="log" if wide else "linear")
    plot.xaxis.axis_label = PlainText(text=printable(key))
    for label, (cells, color) in curves.items():
        y = np.array(cells, dtype=float)[order]
        if np.isnan(y).all():
            continue
        look = {"source": ColumnDataSource({"x": x, "y": y}), "color": color}
        look |= {"legend_label": label} if len(curves) > 1 else {}
        if join:
            plot.line(line_width=2, line_dash="dashed" if label == _BOUND else "solid", **look)
        dots = plot.scatter(size=4 if label == _BOUND else 7, **look)
        tips = [("At", "@x{0,0.[0000]}"), (label, "@y{0,0.[000]}")]
        add_tips(plot, [dots], tips)
    if not wide and (x % 1 == 0).all():  # seeds, stations, piles
        plot.xaxis[0].ticker.min_interval = 1
    plot.axis.formatter = CustomJSTickFormatter(code=_TICK)
    place_legend(plot)
    return plot if plot.renderers else None

"""The report's page on the business case."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, NumeralTickFormatter

from valetopt.accounts.case import BusinessCase
from valetopt.facts import business_facts as facts
from valetopt.facts import words
from valetopt.facts.text_table import TextTable
from valetopt.report.style import BUILD, INK, MUTED, add_tips, chart, place_legend

BAR_SHARE = 0.6  # of its year


def business_contents(case: BusinessCase) -> dict[str, Any]:
    """Return what business.html shows."""
    rests_on = list(facts.assumptions(case))
    return {
        "verdict": [*facts.verdict(case), facts.co2(case)],
        "totals": facts.totals(case),
        "by_year": facts.added_by_year(case),
        "owners": facts.owners(case),
        "staff": facts.staff(case),
        "idle_hours": facts.idle_hours(case),
        "stations": facts.stations(case),
        "assumptions": TextTable(("Subject", "Taken to be"), rests_on, names=(0, 1)),
    }


def cash_figure(case: BusinessCase) -> Any:
    """Return a figure of the cash that the plan adds in each year, and of its balance."""
    added, unit = case.added, case.problem.costs.currency
    start, length = np.array([(year.start, year.length) for year in case.years]).T
    closing = np.cumsum(added.running - added.building)
    bars = {"middle": start + length / 2, "width": BAR_SHARE * length, "so_far": closing}
    source = ColumnDataSource(bars | {"running": added.running, "building": -added.building})
    plot = chart("Years from the start", words.with_unit("Added cash", unit), name="cash")
    look = {"x": "middle", "width": "width", "source": source}
    drawn = [
        plot.vbar(top="running", color=BUILD, legend_label="Running", **look),
        plot.vbar(top="building", color=MUTED, alpha=0.6, legend_label="Building", **look),
    ]
    times = np.column_stack([start, start + length]).ravel()
    balance = np.column_stack([closing - added.running, closing]).ravel()
    plot.line([0, *times], [0, *balance], color=INK, line_width=2, legend_label="Cash so far")
    tips = [("Running", "@running{0,0}"), ("Building", "@building{0,0}")]
    tips.append(("At the year's end", "@so_far{0,0}"))
    add_tips(plot, drawn, tips)
    plot.yaxis.formatter = NumeralTickFormatter(format="0,0")
    plot.xgrid.visible = False
    place_legend(plot)
    return plot

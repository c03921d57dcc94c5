"""A study's tables as text, with their legends."""

import math
from collections import defaultdict

from valetopt.facts import future_facts, words
from valetopt.facts.site_names import site_names
from valetopt.facts.text_table import Column, Layout, TextTable, tabulate
from valetopt.io.plan.results import tables_problem
from valetopt.studies import Futures, Phasing, Seeds, Sweep

Study = Sweep | Phasing | Futures
STRATEGY_NAMES = {"expand_later": "Expand later", "build_now": "Build now", "joint": "Joint"}


def number(value: float) -> str:
    return "none" if value == math.inf else f"{value:,}" if type(value) is int else f"{value:,.12g}"


def _fine(value: float) -> str:
    return f"{value:,.2f}"


def _signed(amount: float) -> str:
    return f"{amount:+,.0f}" if round(amount) else "0"


_COSTS = {
    "profit": Column("Profit", words.money),
    "profit_margin": Column("Give or take", words.money),
    "total_cost": Column("Total cost", words.money),
    "total_cost_margin": Column("Give or take", words.money),
    "construction_cost": Column("Construction", words.money),
    "operation_cost": Column("Operation", words.money),
    "gap": Column("Gap", words.gap_percent),
    "stations": Column("Stations", number),
    "piles": Column("Chargers", number),
    "valet_revenue": Column("Valet revenue", words.money),
}
_LIVE_SERVICE = {
    "given_up_share": Column("Given up", words.share),
    "all_travel_minutes": Column("Travel, min", _fine),
    "station_full_share": Column("Station full", words.share),
    "station_utilization": Column("Utilisation", words.share),
    "all_wait_minutes": Column("Wait, min", _fine),
    "all_total_minutes": Column("Trip, min", _fine),
}
_SERVICE = {
    **{
        f"{kind}_{part}_minutes": Column(f"{kind.title()} {name}", _fine)
        for kind in ("self", "valet", "all")
        for part, name in (("travel", "travel"), ("wait", "wait"), ("total", "trip"))
    },
    "station_utilization": Column("Utilisation", words.share),
    "station_wait_minutes": Column("Station wait", _fine),
}
_PHASING = {
    "strategy": Column("Strategy"),
    "period1_cost": Column("Today", words.money),
    "period2_cost": Column("Later", words.money),
    "period1_profit": Column("Profit today", words.money),
    "period2_profit": Column("Profit later", words.money),
    "nfv": Column("Net future value", words.money),
    "nfv_margin": Column("Give or take", words.money),
    "nfv_vs_expand_later": Column("Difference", _signed),
    "gap": Column("Gap", words.gap_percent),
    "period1_piles": Column("Chargers today", number),
    "period2_piles": Column("Chargers later", number),
}
LEGENDS = future_facts.LEGENDS | {
    "Strategies": "Net future value is (1 + rate) times today's cost, plus the later cost. The "
    "difference is from expanding later. A gap, where one is proved, is the most that any other "
    "way to build could save. Where profit is sought, minus the profit takes the cost's place.",
    "Sites": "The chargers that each strategy adds today, plus those that it adds later.",
    "Service": "These are means over simulated days. The shares of time that a station is full and "
    "that its chargers are in use are plain means over stations.",
    "Service, in mean minutes": "A trip is the travel, the wait in the queue and the charging. "
    "Utilisation and the station wait are plain means over stations.",
}


def tables(study: Study) -> dict[str, TextTable]:
    """Return the study's tables by their headings."""
    if isinstance(study, Futures):
        return future_facts.tables(study)
    if isinstance(study, Phasing):
        return {"Strategies": _table(study, _PHASING)} | _sites_built(study)
    costs = {"Costs": _table(study, _COSTS)}
    if isinstance(study, Seeds) or not any(row.result for row in study.rows):
        return costs
    if any(row.result and row.result.plan.is_live for row in study.rows):
        return costs | {"Service": _table(study, _LIVE_SERVICE)}
    service = _SERVICE.copy()
    if any(row.result and row.result.plan.valet_revenue is not None for row in study.rows):
        service["valet_share"] = Column("Valet share", words.share)
    return costs | {"Service, in mean minutes": _table(study, service)}


def _table(study: Sweep | Phasing, layout: Layout) -> TextTable:
    """Return the varied number, the layout's columns that have a figure, and any failures."""
    table = {name: cells for name, cells in study.table().items() if set(cells) != {None}}
    table["varied"] = table[study.key]
    for name in "total_cost", "profit", "nfv":
        if highs := table.get(f"{name}_high"):
            ends = zip(highs, table[name], strict=True)
            table[f"{name}_margin"] = [None if high is None else high - mean for high, mean in ends]
    if isinstance(study, Phasing):
        table["strategy"] = [STRATEGY_NAMES[name] for name in table["strategy"]]
    status = {"status": Column("Status")} if any(row.failure for row in study.rows) else {}
    return tabulate(table, {"varied": Column(study.key, number), **layout, **status})


def _sites_built(study: Phasing) -> dict[str, TextTable]:
    """Return a table with a row for each future and site, and the strategies side by side."""
    built = defaultdict[tuple[float, str], dict[str, str]](dict)
    for value, strategy, site, _, now, later in zip(*study.site_table().values(), strict=True):
        built[value, site][strategy] = f"{now:,} + {later:,}"
    if not built:
        return {}
    problem = tables_problem(next(row.period1.plan for row in study.rows if row.period1))
    names = dict(zip(problem.sites.ids, site_names(problem), strict=True))
    rows = [
        [number(value), names[site], *(cells.get(strategy, "-") for strategy in STRATEGY_NAMES)]
        for (value, site), cells in built.items()
    ]
    return {"Sites": TextTable([study.key, "Site", *STRATEGY_NAMES.values()], rows, [1])}

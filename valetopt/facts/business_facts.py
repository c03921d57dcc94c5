"""A business case as sentences and tables. A table that does not apply has no rows."""

from collections.abc import Iterator

import numpy as np

from valetopt.accounts import tables
from valetopt.accounts.books import Accounts, kwh_a_charge
from valetopt.accounts.case import CO2_SOURCE, BusinessCase
from valetopt.facts import noise, words
from valetopt.facts.site_names import site_names
from valetopt.facts.text_table import (
    Column,
    Paragraph,
    TextTable,
    first_rows,
    side_by_side,
    tabulate,
)
from valetopt.model.plurals import counted

NO_OWNER = "(none named)"
LINES = {
    "charges": "Charges",
    "kwh": "kWh",
    "revenue": "Revenue",
    "energy": "Energy",
    "upkeep": "Upkeep",
    "margin": "Margin of stations",
    "valet_jobs": "Valets' jobs",
    "valet_fees": "Valets' fees",
    "valet_cost": "Valets' pay",
    "construction": "Construction",
    "cash": "Net cash",
    "present_value": "Present value",
}
_MOST_OWNERS, _MOST_YEARS = 8, 30  # in the terminal


def _columns(**headings: str) -> dict[str, Column]:
    return {name: Column(heading, words.count) for name, heading in headings.items()}


_TRADE = _columns(charges="Charges", kwh="kWh", revenue="Revenue", energy="Energy")
_TRADE |= _columns(upkeep="Upkeep", margin="Margin", added_margin="Margin added")
_OWNERS = {"owner": Column("Owner"), **_columns(stations="Stations", piles="Chargers"), **_TRADE}
_SITES = {"site": Column("Station"), **_columns(added_piles="Added", construction="To build")}
_STAFF = {"year": Column("Year"), "period": Column("Shift"), **_columns(valets="Valets")}
_STAFF |= {"wait_minutes": Column("Wait for one, min", words.minutes)}
_STAFF |= _columns(busy_hours="Busy hours", idle_hours="Idle hours", idle_cost="Cost of idle hours")


def line_name(name: str) -> str:
    """Return the label of a line in a statement, where costs are marked as such."""
    is_cost = name in ("energy", "upkeep", "valet_cost", "construction")
    return f"Less {LINES[name].lower()}" if is_cost else LINES[name]


def _span_of(years: float) -> str:
    return "1 year" if (figure := words.amount(float(f"{years:.3g}"))) == "1" else f"{figure} years"


def horizon(case: BusinessCase) -> str:
    """Return the years and the rate, such as "10 years at 3.5% a year"."""
    rate = f" at {100 * case.discount_rate:g}% a year" if case.discount_rate else ", undiscounted"
    return _span_of(sum(year.length for year in case.years)) + rate


def verdict(case: BusinessCase) -> list[str]:
    """Return a few sentences on whether the plan pays."""
    currency, within = case.problem.costs.currency, case.noise or 0
    if not case.builds:
        worth = words.short_money(case.profit, currency)
        return [f"Nothing is built. Over {horizon(case)}, the business is worth {worth}."]
    value = noise.money(case.net_present_value, within, currency)
    told = [f"Over {horizon(case)}, what the plan adds has a net present value of {value}."]
    if (payback := case.payback_years) is None:
        told.append("It does not pay back in that time.")
    elif payback and not case.discount_rate:
        told.append(f"It pays back after {payback:.1f} years.")
    elif payback:
        later = case.discounted_payback_years
        then = "but not in that time" if later is None else f"or after {later:.1f}"
        told.append(f"It pays back after {payback:.1f} years, {then} with discounting.")
    added = case.added
    pay = float((added.valet_fees - added.valet_cost) @ [year.discount for year in case.years])
    if pay > case.net_present_value / 2 > 0:
        told.append(
            f"Much of it rests on the valets: their fees less their pay gain "
            f"{words.short_money(noise.rounded(pay, within))} over today's chargers alone."
        )
    if case.subsidy:
        once, yearly = (noise.rounded(case.subsidy, within), case.subsidy_a_year)
        told.append(
            f"A subsidy of {words.short_money(once, currency)} now would make it pay, as would "
            f"{words.short_money(float(f'{yearly:.3g}'))} a year."
        )
    if not case.whole.revenue.any() and not case.whole.valet_fees.any():
        told.append("No income is counted, as [business] sets no tariff or fee.")
    return told


def co2(case: BusinessCase) -> str:
    """Return a sentence or two on the CO2 that the plan avoids."""
    if (tonnes := case.co2_tonnes) is None:
        return "The CO2 avoided is not known, as the problem does not give kwh_a_charge."
    if not tonnes:
        return "The plan avoids no CO2, as the same charges are served without it."
    charges, more = float(case.added.charges.sum()), tonnes > 0
    change = f"{words.count(abs(charges))} {'more' if charges > 0 else 'fewer'}"
    return (
        f"All stations together serve {change} charges. At {case.co2_kg_a_kwh:g} kg a kWh, that "
        f"{'avoids' if more else 'adds'} {words.amount(abs(tonnes))} tonnes of CO2, if those trips "
        "would otherwise burn petrol."
    )


def _lines(case: BusinessCase) -> dict[str, str]:
    """Return the lines of the accounts that this problem has."""
    idle = set() if case.whole.valet_jobs.any() else set(tables.OF_VALETS)
    idle |= set() if kwh_a_charge(case.problem) else {"kwh"}
    is_discounted = any((year.discount, year.building_discount) != (1, 1) for year in case.years)
    idle |= set() if is_discounted else {"present_value"}
    return {name: label for name, label in LINES.items() if name not in idle}


def totals(case: BusinessCase) -> TextTable:
    """Return the sums over all years: if nothing is built, with the plan, and what it adds."""

    def cells(accounts: Accounts) -> dict[str, str]:
        figures = tables.by_year(case, accounts)
        return {line_name(name): words.count(figures[name].sum()) for name in _lines(case)}

    columns = {"If nothing is built": case.today, "Whole business": case.whole, "Added": case.added}
    heading = words.with_unit("All years", case.problem.costs.currency)
    return side_by_side(heading, [(name, cells(each)) for name, each in columns.items()])


def year_names(case: BusinessCase) -> list[str]:
    return [f"{year.number}{' (part)' * (year.length < 1)}" for year in case.years]


def added_by_year(case: BusinessCase, brief: bool = False) -> TextTable:
    """Return what the plan adds in each year. In `brief` it has only the main lines."""
    if not case.builds:
        return TextTable()
    figures, lines = tables.by_year(case, case.added), _lines(case)
    figures["balance"] = figures["cash"].cumsum()
    left_out = ("valet_jobs", *(("kwh", "revenue", "energy", "upkeep") if brief else ()))
    layout = _columns(**{n: label for n, label in lines.items() if n not in left_out})
    table = {"year": year_names(case)} | {name: each.tolist() for name, each in figures.items()}
    return tabulate(
        table, {"year": Column("Added in"), **layout, **_columns(balance="Cash so far")}
    )


def owners(case: BusinessCase) -> TextTable:
    """Return each owner's stations over all years, if any owner is named."""
    table = tables.owners(case)
    if not any(table["owner"]):
        return TextTable()
    table["owner"] = [name or NO_OWNER for name in table["owner"]]
    return tabulate(table, _OWNERS)


def stations(case: BusinessCase) -> TextTable:
    """Return our stations over all years, those whose margin grows most first."""
    whole, problem = case.whole, case.problem
    figures = {name: getattr(whole, name).sum(axis=0) for name in tables.OF_SITES}
    figures["added_margin"] = case.added.margin.sum(axis=0)
    figures["added_piles"] = case.piles[-1] - problem.existing_piles
    table = {name: each.tolist() for name, each in figures.items() if not np.isnan(each).any()}
    ours = np.flatnonzero(whole.ours & (case.piles[-1] > 0))
    rows = ours[np.argsort(-figures["added_margin"][ours], kind="stable")].tolist()
    return tabulate(table | {"site": list(site_names(problem))}, _SITES | _TRADE, rows)


def named_shifts(case: BusinessCase) -> tables.Columns:
    """Return the table of staff, with its years and periods as people call them."""
    table = tables.staff(case)
    table["year"] = [name for name in year_names(case) for _ in case.problem.hours]
    return table | {"period": [name or "all hours" for name in table["period"]]}


def staff(case: BusinessCase) -> TextTable:
    """Return the shifts in the first year of each stage, if there are valets."""
    if not case.whole.valet_jobs.any():
        return TextTable()
    table, periods = named_shifts(case), len(case.problem.hours)
    _, firsts = np.unique([year.stage for year in case.years], return_index=True)
    return tabulate(table, _STAFF, (periods * firsts[:, None] + range(periods)).ravel().tolist())


def idle_hours(case: BusinessCase) -> str | None:
    """Return a sentence on what the profit leaves out if valets are paid by the shift."""
    if not (cost := sum(tables.staff(case)["idle_cost"])):
        return None
    return (
        "Valets are counted as paid for their jobs only. Paid by the shift, their idle hours would "
        f"cost {words.short_money(cost, case.problem.costs.currency)} more over all years."
    )


def assumptions(case: BusinessCase) -> Iterator[tuple[str, str]]:
    """Yield what the figures rest on, as a subject and a sentence or two."""
    problem = case.problem
    if problem.accounting.years is None:
        implied = ", as its stages' discounts imply" * bool(case.discount_rate)
        yield (
            "Years",
            f"The problem's {words.amount(problem.hours.sum())} hours are taken to run round the "
            f"clock for {horizon(case)}{implied}. [horizon] or [accounting] can say otherwise.",
        )
    else:
        yield "Years", f"{horizon(case)}."
    yield (
        "Timing",
        "Building is paid at the start of its stage, and running money is discounted from the end "
        "of its year. Prices stay as they are, and there is no tax, loan or resale value.",
    )
    before = "All else the same, with today's chargers alone."
    if not problem.existing_piles[problem.ours].any():
        before = "There is no business, as we have no charger today."
    elif case.today_is_estimated:
        before = (
            "Today's chargers cannot serve the demand alone, so they are credited with their share "
            "of each station's charges in the plan, and of the valets' work."
        )
    yield "If nothing is built", before
    yield (
        "Upkeep",
        "Only that of added chargers is counted. What exists today costs the same anyway.",
    )
    if rivals := np.count_nonzero(case.piles[-1][~case.whole.ours]):
        yield (
            "Rivals",
            f"They have {counted(int(rivals), 'station')}, and neither build nor change their "
            "prices. Their figures are at this problem's prices, and are no part of ours.",
        )
    source = CO2_SOURCE if problem.accounting.co2_kg_a_kwh is None else "as the problem states it"
    yield "CO2 avoided", f"{case.co2_kg_a_kwh:g} kg a kWh, {source}."
    if problem.instance.is_live:
        yield "Noise", "The charges are means over simulated days, so their last digits are chance."


def brief(case: BusinessCase) -> list[Paragraph]:
    """Return what `valetopt business` prints."""
    first, *rest = verdict(case)
    return [
        [f"{case.problem.name}: {first}", *rest, co2(case)],
        totals(case),
        first_rows(added_by_year(case, brief=True), _MOST_YEARS, "year"),
        first_rows(owners(case), _MOST_OWNERS, "owner"),
        [staff(case), idle_hours(case)],
        [f"{subject}: {text}" for subject, text in assumptions(case)],
    ]

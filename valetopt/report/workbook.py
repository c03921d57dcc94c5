"""A business case as an Excel workbook whose totals are formulas.

The charges are values, as only the model can find them. Each formula is stored with the result that
Python found, for programs that do not calculate. No formula holds a user's text: stations are
summed by the numbers of their year and owner.
"""

import io
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from valetopt.accounts import tables
from valetopt.accounts.books import kwh_a_charge
from valetopt.accounts.case import BusinessCase
from valetopt.facts import business_facts as facts
from valetopt.facts import words
from valetopt.io.atomic import PATH, StrPath, write_bytes
from valetopt.io.tables.spreadsheets import SHEET_ROWS, write_cell
from valetopt.model.checks import require
from valetopt.model.errors import InputError
from valetopt.report import cash_flow
from valetopt.report.cells import INPUT, WHOLE, Cell, Style, formula

TITLE: Style = {"bold": True, "font_size": 14}
HEADING: Style = {"bold": True, "bottom": 1, "text_wrap": True, "bg_color": "#E8EEF1"}
PROSE: Style = {"text_wrap": True, "valign": "top"}
PRICE, TENTHS = {"num_format": "0.000"}, {"num_format": "#,##0.0", "align": "right"}
LINE_POINTS = 15
_SITE_FORMULAS = {
    "kwh": "{charges}*kwh_a_charge",
    "revenue": "{kwh}*{tariff}",
    "energy": "{kwh}*{energy_price}",
    "margin": "{revenue}-{energy}-{upkeep}",
    "added_charges": "{charges}-{unbuilt_charges}",
    "added_kwh": "{added_charges}*kwh_a_charge",
    "added_revenue": "{added_kwh}*{tariff}",
    "added_energy": "{added_kwh}*{energy_price}",
    "added_margin": "{added_revenue}-{added_energy}-{upkeep}",
}


class Field(NamedTuple):
    """A column of a sheet that is a list."""

    heading: str
    style: Style = WHOLE
    width: float = 13


def write_business_case(case: BusinessCase, path: StrPath) -> None:
    """Write a business case as an Excel workbook.

    Its sheets are Summary, Cash flow, Sites, Owners, Staff and Assumptions. Prices and the rate are
    inputs, and all totals are formulas. The charges do not follow a change of price.

    Parameters
    ----------
    case : BusinessCase
    path
        The .xlsx file to write.
    """
    require("write_business_case", case=(case, BusinessCase), path=(path, PATH))
    if (rows := np.count_nonzero(case.piles)) >= SHEET_ROWS:
        raise InputError(f"{rows:,} rows of stations and years are too many for Excel")
    write_bytes(path, _Workbook(case).contents())


class _Workbook:
    def __init__(self, case: BusinessCase) -> None:
        self._case, self._buffer = case, io.BytesIO()
        self._book = xlsxwriter.Workbook(self._buffer, {"in_memory": True, "use_zip64": True})
        self._last_site_row = 1 + max(int(np.count_nonzero(case.piles)), 1)
        self._formats: dict[str, Any] = {}
        self._money = case.problem.costs.currency or "money"
        self._owners, self._site_fields = tables.owners(case), self._fields_of_sites()

    def contents(self) -> bytes:
        lines = cash_flow.CashFlow(self._case, self._money, self._of_sites)
        self._summary(lines)
        self._cash_flow(lines)
        self._sites()
        self._by_owner()
        if self._case.whole.valet_jobs.any():
            self._staff()
        self._assumptions()
        self._book.close()
        return self._buffer.getvalue()

    def _sheet(self, name: str, widths: Sequence[float]) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        for at, width in enumerate(widths):
            sheet.set_column(at, at, width)
        return sheet

    def _format(self, style: Style) -> Any:
        if (key := repr(style)) not in self._formats:
            self._formats[key] = self._book.add_format(style)
        return self._formats[key]

    def _write(self, sheet: Any, row: int, cells: Sequence[Cell]) -> None:
        for column, (value, style, text) in enumerate(cells):
            if text:
                sheet.write_formula(row, column, text, self._format(style), value or 0)
            else:
                write_cell(sheet, row, column, value, self._format(style))

    def _headings(self, sheet: Any, row: int, headings: Sequence[str], words: int = 1) -> None:
        """Write a row of headings, of which the first so many stand over words."""
        sides = ["left"] * words + ["right"] * len(headings)
        cells = (Cell(h, HEADING | {"align": s}) for h, s in zip(headings, sides, strict=False))
        self._write(sheet, row, list(cells))

    def _list(self, name: str, fields: Sequence[Field], rows: Sequence[Sequence[Cell]]) -> Any:
        sheet = self._sheet(name, [field.width for field in fields])
        in_words = sum(field.style == {} for field in fields)
        self._headings(sheet, 0, [field.heading for field in fields], in_words)
        sheet.set_row(0, 3 * LINE_POINTS)
        sheet.freeze_panes(1, min(in_words, 2))
        sheet.repeat_rows(0)
        for at, cells in enumerate(rows, 1):
            self._write(sheet, at, cells)
        return sheet

    def _trade(self, added: bool) -> dict[str, Field]:
        """Return the fields of a station's or an owner's accounts, or of what the plan adds."""
        fields = {}
        for name in tables.OF_SITES:
            unit = None if name in ("charges", "kwh") else self._money
            label = words.with_unit(facts.LINES[name].removesuffix(" of stations"), unit)
            if not added:
                fields[name] = Field(label)
            elif name not in tables.ALL_ADDED:
                fields[f"added_{name}"] = Field(f"Added: {label}")
        return fields

    def _fields_of_sites(self) -> dict[str, Field]:
        return {
            "year": Field("Year", {}, 10),
            "id": Field("Station", {}, 16),
            "name": Field("Name", {}, 28 if self._case.problem.sites.names else 7),
            "owner": Field("Owner", {}, 18),
            "ours": Field("Ours (1) or not (0)", {"num_format": "0"}, 9),
            "piles": Field("Chargers", width=10),
            "added_piles": Field("Of which added", width=10),
            "tariff": Field(f"Tariff, {self._money} a kWh", PRICE | INPUT, 10),
            "energy_price": Field(f"Energy, {self._money} a kWh", PRICE | INPUT, 10),
            **self._trade(added=False),
            "unbuilt_charges": Field("Charges if nothing is built"),
            **self._trade(added=True),
            "year_key": Field("Year's number", width=9),
            "owner_key": Field("Owner's number", width=9),
        }

    def _of_sites(self, name: str) -> str:
        """Return the range of a column of the sheet Sites."""
        letter = xl_col_to_name(list(self._site_fields).index(name))
        return f"Sites!${letter}$2:${letter}${self._last_site_row}"

    def _sites(self) -> None:
        case, fields = self._case, self._site_fields
        (year, site), table, names = (
            tables.site_rows(case),
            tables.sites(case),
            self._owners["owner"],
        )
        numbers = {name: at for at, name in enumerate(names, 1)}
        table |= {
            "year": np.array(facts.year_names(case), object)[year].tolist(),
            "ours": list(map(int, table["ours"])),
            "tariff": case.problem.tariff[site].tolist(),
            "energy_price": case.problem.energy_price[site].tolist(),
            "unbuilt_charges": case.today.charges[year, site].tolist(),
            "year_key": (year + 1).tolist(),
            "owner_key": [numbers[name] for name in table["owner"]],
        }
        letters = {name: f"{xl_col_to_name(at)}{{0}}" for at, name in enumerate(fields)}
        texts = {name: text.format(**letters) for name, text in _SITE_FORMULAS.items()}
        rows = [
            [
                Cell(table[n][at], f.style, texts.get(n, "").format(at + 2))
                for n, f in fields.items()
            ]
            for at in range(len(site))
        ]
        self._list("Sites", list(fields.values()), rows).autofilter(
            0, 0, len(rows), len(fields) - 1
        )

    def _by_owner(self) -> None:
        table, trade = self._owners, self._trade(added=False) | self._trade(added=True)
        counts = {"stations": "Stations", "piles": "Chargers", "added_piles": "Of which added"}
        fields = [Field("Owner: all years, undiscounted", {}, 32)]
        fields += [Field(heading, width=10) for heading in counts.values()]
        rows, key = [], self._of_sites("owner_key")
        for at, name in enumerate(table["owner"]):
            sums = (
                formula(f"SUMIFS({self._of_sites(n)},{key},{at + 1})", table[n][at]) for n in trade
            )
            owner = Cell(name or facts.NO_OWNER, {"bold": table["ours"][at]})
            rows.append([owner, *(Cell(table[n][at], WHOLE) for n in counts), *sums])
        total, last = WHOLE | {"bold": True, "top": 1}, len(rows) + 1
        sums = (
            formula(f"SUM({letter}1:{letter}{last})", sum(filter(None, table[n])), total)
            for at, n in enumerate([*counts, *trade], 1)
            for letter in [xl_col_to_name(at)]
        )
        rows.append([Cell("All owners", total), *sums])
        self._list("Owners", [*fields, *trade.values()], rows)

    def _staff(self) -> None:
        table = facts.named_shifts(self._case)
        fields = {
            "year": Field("Year", {}, 10),
            "period": Field("Shift", {}, 18),
            "valets": Field("Valets on shift"),
            "wait_minutes": Field("Mean wait for one, minutes", TENTHS),
            "busy_hours": Field("Hours on jobs"),
            "idle_hours": Field("Idle hours"),
        }
        rows = [
            [
                *(Cell(table[name][at], field.style) for name, field in fields.items()),
                formula(f"F{at + 2}*valet_per_hour", cost),
            ]
            for at, cost in enumerate(table["idle_cost"])
        ]
        idle = Field(f"Cost of idle hours, {self._money}. It is not in the profit", width=20)
        self._list("Staff", [*fields.values(), idle], rows)

    def _cash_flow(self, lines: cash_flow.CashFlow) -> None:
        years = facts.year_names(self._case)
        sheet = self._sheet(cash_flow.SHEET, [38, 10, 16, *[14] * len(years)])
        sheet.freeze_panes(1, 3)
        self._headings(sheet, 0, ["Year", "Unit", "All years", *years], words=2)
        for at, cells in enumerate(lines.rows, 1):
            self._write(sheet, at, cells)

    def _summary(self, lines: cash_flow.CashFlow) -> None:
        case, money = self._case, self._money
        sheet = self._sheet("Summary", [44, 10, 19, 19, 19])
        sheet.hide_gridlines(2)
        value, subsidy = lines.total("added_present_value"), "MAX(0,-C5)"
        tonnes = f"SUM({self._of_sites('added_kwh')})*co2_kg_a_kwh/1000"
        co2 = "not known" if case.co2_tonnes is None else case.co2_tonnes
        results = [
            ("Net present value", money, value._replace(style=WHOLE | {"bold": True})),
            ("Payback", "years", lines.payback(discounted=False)._replace(style=TENTHS)),
            ("Payback, with discounting", "years", lines.payback(True)._replace(style=TENTHS)),
            ("Subsidy that would make it pay, now", money, formula(subsidy, case.subsidy)),
            ("Or, each year", money, formula(f"C8/{lines.annuity()}", case.subsidy_a_year)),
            (
                "CO2 avoided, at all owners' stations",
                "tonnes",
                formula(
                    f'IF(kwh_a_charge>0,{tonnes},"not known")', co2, WHOLE | {"align": "right"}
                ),
            ),
        ]
        if case.noise:
            results.append(
                ("Simulation noise of the value, 95%: ±", money, Cell(case.noise, WHOLE))
            )
        self._write(sheet, 0, [Cell(f"Business case: {case.problem.name}", TITLE)])
        owner = case.problem.business and case.problem.business.owner
        self._write(sheet, 1, [Cell(f"For {owner or 'all stations'}, over {facts.horizon(case)}")])
        self._headings(sheet, 3, ["What the plan adds to building nothing", "Unit", ""], words=2)
        for row, (label, unit, cell) in enumerate(results, 4):
            self._write(sheet, row, [Cell(label), Cell(unit), cell])
        top, headings = len(results) + 5, ["If nothing is built", "Whole business", "Added"]
        self._headings(sheet, top, ["All years", "Unit", *headings], words=2)
        for row, name in enumerate(facts.LINES, top + 1):
            label = facts.line_name(name)
            whole, added = lines.total(name), lines.total(f"added_{name}")
            before = formula(f"D{row + 1}-E{row + 1}", whole.value - added.value, whole.style)
            self._write(sheet, row, [Cell(label), Cell(lines.unit(name)), before, whole, added])

    def _assumptions(self) -> None:
        case, problem, money = self._case, self._case.problem, self._money
        sheet, instance = self._sheet("Assumptions", [34, 12, 100]), problem.instance
        sheet.hide_gridlines(2)
        inputs = {
            "discount_rate": ("Discount rate", case.discount_rate, "a year"),
            "kwh_a_charge": ("Energy of a charge", kwh_a_charge(problem), "kWh"),
            "valet_fee": ("Valet's fee", instance.valet_fee, f"{money} a job"),
            "valet_per_hour": ("Valet's cost", problem.costs.valet_per_hour, f"{money} an hour"),
            "co2_kg_a_kwh": ("CO2 avoided", case.co2_kg_a_kwh, "kg a kWh"),
        }
        self._headings(sheet, 0, ["Input", "Value", "Unit"], words=3)
        for row, (name, (label, value, unit)) in enumerate(inputs.items(), 1):
            style = INPUT | {"num_format": "0.00%" if name == "discount_rate" else "#,##0.00"}
            self._write(sheet, row, [Cell(label), Cell(value, style), Cell(unit, {"indent": 1})])
            self._book.define_name(name, f"=Assumptions!$B${row + 1}")
        notes = [
            (
                "Using this workbook",
                "Blue cells are inputs, as are the tariffs and the prices of energy in Sites. The "
                "totals follow them. The charges do not: to see how drivers answer a new price, "
                "change the problem and evaluate the plan again.",
            ),
            *facts.assumptions(case),
            ("Valets", "They are paid for their jobs only. Staff has their idle hours, if any."),
            *((f"Still assumed: {key}", why) for key, why in problem.notes.assumed),
            *[("Credit", problem.notes.credit)] * bool(problem.notes.credit),
        ]
        self._headings(sheet, len(inputs) + 2, ["Note", "", ""], words=3)
        for row, (subject, text) in enumerate(notes, len(inputs) + 3):
            sheet.merge_range(row, 1, row, 2, "", self._format(PROSE))
            sheet.set_row(row, LINE_POINTS * math.ceil(max(len(text) / 115, len(subject) / 34)))
            self._write(sheet, row, [Cell(subject, PROSE), Cell(text, PROSE)])

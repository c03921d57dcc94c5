"""The workbook's sheet of cash flow: the lines of the accounts, with a column for each year."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from valetopt.accounts import tables
from valetopt.accounts.books import Accounts
from valetopt.accounts.case import BusinessCase
from valetopt.facts.business_facts import LINES, line_name
from valetopt.model.checks import Floats
from valetopt.report.cells import WHOLE, Cell, Style, formula

SHEET, FIRST_YEAR = "Cash flow", 3  # the column; the label, the unit and the total come before
NEVER = "not in these years"
FACTOR, YEARS = {"num_format": "0.0000"}, {"num_format": '0.00;-0.00;"-"'}
SUM_LINE: Style = WHOLE | {"bold": True, "top": 1}
BLOCK: Style = {"bold": True, "font_color": "#12766E"}
_UNITS = {"charges": "charges", "kwh": "kWh", "valet_jobs": "jobs"}
_DISCOUNT = (
    "IF(discount_rate=0,1,"
    "(1-(1+discount_rate)^(-{length}))/discount_rate/{length}/(1+discount_rate)^{start})"
)
_FORMULAS = {
    "margin": "{revenue}-{energy}-{upkeep}",
    "valet_fees": "{valet_jobs}*valet_fee",
    "valet_cost": "{valet_hours}*valet_per_hour",
    "cash": "{margin}+{valet_fees}-{valet_cost}-{construction}",
    "present_value": "({cash}+{construction})*{discount}-{construction}*{building_discount}",
}


class CashFlow:
    """Builds the `rows` below the headings. `of_sites` gives the range of a column of Sites."""

    def __init__(self, case: BusinessCase, money: str, of_sites: Callable[[str], str]) -> None:
        self._case, self._money, self._of_sites = case, money, of_sites
        self._letters = [xl_col_to_name(FIRST_YEAR + at) for at in range(len(case.years))]
        self.rows: list[list[Cell]] = []
        self._numbers: dict[str, int] = {}  # of each line's row in the sheet
        self._timing()
        self._accounts("Whole business, with the plan", case.whole, "")
        self._accounts("What the plan adds to building nothing", case.added, "added_")
        self.rows += [[], [Cell("Payback of what the plan adds", BLOCK)]]
        self._balance(discounted=False)
        self._balance(discounted=True)

    def unit(self, name: str) -> str:
        return _UNITS.get(name, self._money)

    def total(self, name: str) -> Cell:
        """Return a cell for another sheet, with a line's sum over all years."""
        number = self._numbers[name]
        return self.rows[number - 2][2]._replace(formula=f"'{SHEET}'!C{number}")

    def annuity(self) -> str:
        return f"SUMPRODUCT({self._range('length')},{self._range('discount')})"

    def payback(self, discounted: bool) -> Cell:
        """Return a cell for another sheet, with the years to payback."""
        case, kind = self._case, "present_value" if discounted else "cash"
        years = case.discounted_payback_years if discounted else case.payback_years
        last, crossings = self.total(f"added_{kind}").formula, self._range(f"paid_{kind}")
        text = f'IF(ROUND({last},2)<0,"{NEVER}",MAX({crossings}))'
        return formula(text, NEVER if years is None else years)

    def _range(self, name: str) -> str:
        number = self._numbers[name]
        return f"'{SHEET}'!{self._letters[0]}{number}:{self._letters[-1]}{number}"

    def _each_year(self, text: str, prefix: str = "") -> list[str]:
        """Return a formula for each year. Names in braces are lines; those of `prefix` first."""
        numbers = self._numbers
        numbers = numbers | {n.removeprefix(prefix): numbers[n] for n in numbers if prefix in n}
        return [
            text.format(**{name: f"{letter}{number}" for name, number in numbers.items()})
            for letter in self._letters
        ]

    def _add(
        self,
        name: str,
        words: tuple[str, str],
        values: Floats | Sequence[float],
        texts: Iterable[str] = (),
        style: Style = WHOLE,
        adds_up: bool = True,
    ) -> None:
        """Add a line with its label and unit. It has formulas if there are `texts`."""
        self._numbers[name] = number = len(self.rows) + 2
        figures = np.nan_to_num(values).tolist()
        text = f"SUM({self._letters[0]}{number}:{self._letters[-1]}{number})"
        total = formula(text, sum(figures), style) if adds_up else Cell(None)
        cells = map(Cell, figures, [style] * len(figures), list(texts) or [""] * len(figures))
        self.rows.append([*(Cell(word, style) for word in words), total, *cells])

    def _timing(self) -> None:
        years, rate = self._case.years, self._case.discount_rate
        starts = [year.start for year in years]
        self._add("start", ("Starts after", "years"), starts, style=YEARS, adds_up=False)
        self._add("length", ("Lasts", "years"), [year.length for year in years], style=YEARS)
        factors, texts = [year.discount for year in years], self._each_year(_DISCOUNT)
        self._add(
            "discount", ("Discount of running money", "factor"), factors, texts, FACTOR, False
        )
        # A stage's own discount stands where it is not that of the rate.
        begins = {year.stage: (at, year.start) for at, year in reversed(list(enumerate(years)))}
        by_rate = self._each_year("1/(1+discount_rate)^{start}")
        texts = [
            by_rate[at] * math.isclose(year.building_discount, (1 + rate) ** -start)
            for year in years
            for at, start in [begins[year.stage]]
        ]
        factors = [year.building_discount for year in years]
        self._add(
            "building_discount", ("Discount of building", "factor"), factors, texts, FACTOR, False
        )

    def _accounts(self, title: str, accounts: Accounts, prefix: str) -> None:
        self.rows += [[], [Cell(title, BLOCK)]]
        figures = tables.by_year(self._case, accounts)
        ours, year = self._of_sites("ours"), self._of_sites("year_key")
        for name in LINES:
            texts = []
            if name == "valet_fees":
                self._add(f"{prefix}valet_hours", ("Valets' hours", "hours"), accounts.valet_hours)
            if name in _FORMULAS:
                texts = self._each_year(_FORMULAS[name], prefix)
            elif name in tables.OF_SITES:
                column = self._of_sites(name if name in tables.ALL_ADDED else prefix + name)
                numbers = range(1, len(self._letters) + 1)
                texts = [f"SUMIFS({column},{year},{number},{ours},1)" for number in numbers]
            style = SUM_LINE if name in ("margin", "cash", "present_value") else WHOLE
            self._add(
                prefix + name, (line_name(name), self.unit(name)), figures[name], texts, style
            )

    def _balance(self, discounted: bool) -> None:
        """Add the balance at each year's end, and the time in it at which that rises to zero."""
        years, kind = self._case.years, "present_value" if discounted else "cash"
        figures, number = (
            tables.by_year(self._case, self._case.added),
            self._numbers[f"added_{kind}"],
        )
        closing, label = figures[kind].cumsum(), f"{LINES[kind]} so far"
        texts = [f"SUM(${self._letters[0]}{number}:{letter}{number})" for letter in self._letters]
        self._add(f"balance_{kind}", (label, self._money), closing, texts, adds_up=False)

        running = self._case.added.running * [y.discount if discounted else 1 for y in years]
        times = [
            year.start + year.length * (1 - end / money) if money > end >= 0 else 0
            for year, end, money in zip(years, closing.tolist(), running.tolist(), strict=True)
        ]
        end = f"{{balance_{kind}}}"
        money = "(({added_cash}+{added_construction})" + "*{discount}" * discounted + ")"
        text = f"IF(AND({money}>{end},{end}>=0),{{start}}+{{length}}*(1-{end}/{money}),0)"
        words = "Rises to zero after", "years"
        self._add(f"paid_{kind}", words, times, self._each_year(text), YEARS, adds_up=False)

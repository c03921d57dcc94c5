"""What `business_case` gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from valetopt.accounts.books import Accounts
from valetopt.accounts.years import Year
from valetopt.model.checks import Floats, Ints
from valetopt.model.display import Displayed, frame_of
from valetopt.model.problem import Problem
from valetopt.model.staff import Staff

CaseTable = Literal["summary", "years", "sites", "owners", "staff"]

KG_A_POUND = 0.45359237
CO2_KG_A_KWH = round((3.6 / 21.79 * 23.7 - 0.8231) * KG_A_POUND, 2)
CO2_SOURCE = (
    "a US mean: a kWh drives 3.6 miles, in place of a car that goes 21.79 miles on a gallon and "
    "emits 23.7 lb of CO2e for it, from well to wheels (US Alternative Fuels Data Center); less "
    "the grid's 823.1 lb a MWh (US EPA, eGRID2022)"
)
TRACE = 1e-9  # of the money that has moved: a smaller balance is rounding


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BusinessCase(Displayed):
    """What a plan earns and costs its owner, and whether it pays.

    `profit` is of the whole business. The net present value, the payback and the subsidy are of
    what the plan adds to building nothing.

    Attributes
    ----------
    years : tuple of Year
        The rows of the accounts.
    discount_rate : float
        A year.
    whole, today, added : Accounts
        With the plan, if nothing is built, and the first less the second.
    today_is_estimated : bool
        Whether today's piles cannot serve the demand alone, so that `today` gives them their share
        of each station's charges in the plan.
    profit : float
        The present value of `whole`. It is `Plan.profit`, where the problem has a `Business`.
    net_present_value : float
        The present value of `added`.
    net_present_value_interval : (float, float) or None
        For live drivers with a `Business`, its 95% interval.
    payback_years, discounted_payback_years : float or None
        The time from which the added cash, or its present value, stays at or above zero. It is None
        if that does not come within the horizon.
    subsidy, subsidy_a_year : float
        The grant today, or instead at the end of each year, that would make the plan pay. Each is
        zero if it does.
    co2_kg_a_kwh : float
        The factor that was used.
    co2_tonnes : float or None
        The CO2 avoided by the charges that the plan adds, at all stations together. A charge that
        is won from a rival avoids none. It is None if the energy of a charge is not known.
    staff : tuple of tuple of Staff
        By year and period: the valets on shift, with the plan.

    Methods
    -------
    to_frame
    """

    problem: Problem
    years: tuple[Year, ...]
    discount_rate: float
    piles: Ints  # by year and site
    whole: Accounts
    today: Accounts
    today_is_estimated: bool
    staff: tuple[tuple[Staff, ...], ...]
    noise: float | None  # half the interval of the net present value

    def __repr__(self) -> str:
        return f"<BusinessCase: net present value {self.net_present_value:,.2f}>"

    def to_frame(self, table: CaseTable = "years") -> Any:
        """Return a table as a DataFrame. It needs pandas.

        Parameters
        ----------
        table : {"years", "sites", "owners", "staff", "summary"}
            The first three have the whole business, and what the plan adds in columns that begin
            with `added_`.

        Returns
        -------
        pandas.DataFrame
        """
        return frame_of(self, table)

    @property
    def builds(self) -> bool:
        """Whether the plan adds any pile."""
        return bool((self.piles != self.problem.existing_piles).any())

    @property
    def added(self) -> Accounts:
        return self.whole - self.today

    @property
    def profit(self) -> float:
        return self.whole.present_value(self.years)

    @property
    def net_present_value(self) -> float:
        return self.added.present_value(self.years)

    @property
    def net_present_value_interval(self) -> tuple[float, float] | None:
        value = self.net_present_value
        return None if self.noise is None else (value - self.noise, value + self.noise)

    @property
    def payback_years(self) -> float | None:
        return _payback(self.years, self.added.building, self.added.running)

    @property
    def discounted_payback_years(self) -> float | None:
        return _payback(self.years, *self.added.discounted(self.years))

    @property
    def subsidy(self) -> float:
        return max(0.0, -self.net_present_value)

    @property
    def subsidy_a_year(self) -> float:
        return self.subsidy / sum(year.length * year.discount for year in self.years)

    @property
    def co2_kg_a_kwh(self) -> float:
        stated = self.problem.accounting.co2_kg_a_kwh
        return CO2_KG_A_KWH if stated is None else stated

    @property
    def co2_tonnes(self) -> float | None:
        added, whole = float(self.added.kwh.sum()), float(self.whole.kwh.sum())
        if np.isnan(added):
            return None
        return added * self.co2_kg_a_kwh / 1000 if abs(added) > TRACE * whole else 0.0


def _payback(years: Sequence[Year], building: Floats, running: Floats) -> float | None:
    """Return when the balance last rises to zero. A year's running money comes in evenly."""
    closing = np.cumsum(running - building)
    opening, trace = closing - running, TRACE * (building + abs(running)).sum()
    if closing[-1] < -trace:
        return None
    for at in np.flatnonzero(opening < -trace)[-1:]:
        return float(years[at].start - years[at].length * opening[at] / running[at])
    return 0.0

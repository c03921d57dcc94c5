"""The accounts of one network, by year and site."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from valetopt.accounts.years import Year
from valetopt.model.checks import Floats, Frozen, Ints, Mask
from valetopt.model.figures import Usage
from valetopt.model.problem import Problem


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Accounts(Frozen):
    """A network's figures in each year's own money, which is not discounted.

    Attributes
    ----------
    charges, kwh : array
        By year and site, at rivals' too. The kWh are NaN if the problem does not say how many a
        charge takes.
    revenue, energy : array
        By year and site: what the customers pay for those kWh, and what the owner does.
    upkeep, construction : array
        By year and site, for the added piles.
    margin : array
        By year and site: the revenue less energy and upkeep.
    ours : array of bool
        By site: whether it is no rival's.
    valet_jobs, valet_hours, valet_fees, valet_cost : array
        By year. The hours and their cost are those on jobs.
    running, building : array
        By year: the margin of our sites and of the valets, and the construction of all sites.
    """

    charges: Floats
    kwh: Floats
    revenue: Floats
    energy: Floats
    upkeep: Floats
    construction: Floats
    ours: Mask
    valet_jobs: Floats
    valet_hours: Floats
    valet_fees: Floats
    valet_cost: Floats

    def __post_init__(self) -> None:
        self._set(**self._values())

    def __repr__(self) -> str:
        return "<Accounts: {} years x {} sites>".format(*self.charges.shape)

    def __sub__(self, other: "Accounts") -> "Accounts":
        names = (field.name for field in fields(self) if field.name != "ours")
        return Accounts(ours=self.ours, **{n: getattr(self, n) - getattr(other, n) for n in names})

    @property
    def margin(self) -> Floats:
        return self.revenue - self.energy - self.upkeep

    @property
    def running(self) -> Floats:
        return self.of_ours(self.margin) + self.valet_fees - self.valet_cost

    @property
    def building(self) -> Floats:
        return self.of_ours(self.construction)

    def of_ours(self, figures: Floats) -> Floats:
        """Return each year's total over our sites."""
        return np.asarray(figures[:, self.ours].sum(axis=1))

    def discounted(self, years: Sequence[Year]) -> tuple[Floats, Floats]:
        """Return what each year's building, and its running money, are worth today."""
        building = self.building * [year.building_discount for year in years]
        return building, self.running * [year.discount for year in years]

    def present_value(self, years: Sequence[Year]) -> float:
        """Return what the running money less the building is worth today."""
        building, running = self.discounted(years)
        return float(running.sum() - building.sum())


def kwh_a_charge(problem: Problem) -> float | None:
    """Return the energy of one charge, if the problem states it."""
    return (problem.business and problem.business.kwh_a_charge) or problem.accounting.kwh_a_charge


def keep_accounts(
    problem: Problem,
    years: Sequence[Year],
    factors: Floats,
    piles: Sequence[Ints],
    usages: Sequence[Usage],
) -> Accounts:
    """Return the accounts from each stage's piles and usage, by the `factors` of `list_years`."""
    instance, kwh = problem.instance, kwh_a_charge(problem)
    prices, stage = instance.prices, np.array([year.stage for year in years])
    charges = factors[:, None] * np.array([usage.charges for usage in usages])[stage]
    jobs = factors * np.array([sum(usage.valet_jobs) for usage in usages])[stage]
    hours = factors * np.array([sum(usage.valet_hours) for usage in usages])[stage]
    standing = np.array(piles)[stage]
    return Accounts(
        charges=charges,
        kwh=charges * (kwh or np.nan),
        revenue=charges * instance.bill,
        energy=charges * (kwh or 0) * problem.energy_price,
        upkeep=factors[:, None] * prices.upkeep_of(standing),
        construction=np.diff(prices.construction(standing), axis=0, prepend=0),
        ours=instance.ours,
        valet_jobs=jobs,
        valet_hours=hours,
        valet_fees=jobs * instance.valet_fee,
        valet_cost=prices.of_cars(instance.kinds.valet, 60 * hours),
    )

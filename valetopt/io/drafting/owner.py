"""The part of a draft for a firm that seeks profit: whose stations are whose, and the prices."""

import difflib
from collections import Counter
from typing import NamedTuple

from valetopt.io.drafting.defaults import FLEET, Figure
from valetopt.io.drafting.document import Draft
from valetopt.io.drafting.roles import Roles
from valetopt.io.faults import listing, quote
from valetopt.io.survey import Survey
from valetopt.model.business import folded_name
from valetopt.model.errors import InputError

UNNAMED = "(unnamed owner)"
TARIFFS = {
    "slow": Figure(0.3, "a judgement: what a customer pays for a kWh, at rivals' too"),
    "fast": Figure(0.46, "the US mean for a kWh in mid-2024 (Stable Auto), at rivals' too"),
}
ENERGY_PRICE = Figure(0.18, "a judgement: what you pay for a kWh, with demand charges")
PRICE_MINUTES = Figure(1, "a judgement: the minutes that they would spend to save a dollar")
VALETS = {
    "travel_factor": Figure(2, "there and back", True),
    "extra_minutes": Figure(15, "a judgement: reaching the customer, and handing over"),
}
VALET_FEE = Figure(35, "a judgement: what a customer pays for a valet's job")
_MOST_NAMED = 8


class Firm(NamedTuple):
    """Who the plan is for. One that `is_new` has no station in the files."""

    name: str
    is_new: bool = False


def draft_business(draft: Draft, roles: Roles, firm: Firm) -> None:
    """Add the firm and its prices to a draft that is otherwise whole."""
    owners = draft.owners + _owners_of_sites(draft, roles, firm.name)
    name, business = _spelled(firm, owners), draft["business"]
    business.set("owner", name, "the stations of any other owner are rivals'")
    business.set("objective", "profit")
    if others := _near(name, owners):
        draft.remarks.append(f"{listing(others)} will count as rivals of {quote(name)}")
    for section in draft.all("existing"):
        section.assume("unnamed_owner", UNNAMED, "stations that name no owner are rivals' too")

    if "kwh_a_charge" not in draft["arrivals"].values:
        FLEET["kwh_a_charge"].write(business, "kwh_a_charge")
    TARIFFS["slow" if roles.city else "fast"].write(business, "tariff")
    if roles.city:
        TARIFFS["fast"].write(draft["types.fast"], "tariff")
    ENERGY_PRICE.write(business, "energy_price")
    for driver in draft.all("drivers"):
        PRICE_MINUTES.write(driver, "price_minutes")

    if roles.demand and roles.demand.has_valets:
        VALET_FEE.write(business, "valet_fee")
        for key, figure in VALETS.items():
            figure.write(draft["valets"], key)
    else:
        business.offer("valet_fee", VALET_FEE.value, "for a job, once valet_share is above 0")
        for key, figure in VALETS.items():
            draft["valets"].set(key, figure.value, f"{figure.source}; only if there are valets")


def _owners_of_sites(draft: Draft, roles: Roles, name: str) -> Counter[str]:
    """Return the owners in the tables of sites.

    A table with no piles that does not name the firm is taken to name landlords, who are no rivals.
    """
    owners = Counter[str]()
    mappings = draft.all("candidates.columns") if roles.city else [draft["columns.sites"]]
    for survey, mapping in zip(roles.sites, mappings, strict=False):
        names = _owners_in(survey)
        has_piles = mapping.values.get("existing_piles", survey.has("existing_piles"))
        if has_piles or name in names:
            owners += names
        elif names:
            mapping.assume("owner", False, "it is taken to name landlords, and not rivals")
    return owners


def _owners_in(survey: Survey) -> Counter[str]:
    at = survey.column("owner")
    return Counter(() if at is None else filter(None, survey.cells[at]))


def _near(name: str, owners: Counter[str]) -> list[str]:
    """Return the other owners whose names have this one in them, or are spelled much like it."""
    wanted = folded_name(name)

    def is_near(other: str) -> bool:
        return wanted in other or difflib.SequenceMatcher(None, wanted, other).ratio() > 0.75

    found = [
        each for each, _ in owners.most_common() if each != name and is_near(folded_name(each))
    ]
    return found[:_MOST_NAMED]


def _spelled(firm: Firm, owners: Counter[str]) -> str:
    """Return the firm's name as the files spell it. Raise if they lack it, unless it is new."""
    same = [name for name, _ in owners.most_common() if folded_name(name) == folded_name(firm.name)]
    if firm.is_new and same:
        raise InputError(f"--newcomer: the files have stations of {quote(same[0])}. Leave it out")
    if firm.is_new or firm.name in same:
        return firm.name
    if same:
        return same[0]
    if near := _near(firm.name, owners):
        known = f"The nearest names are {listing(near)}."
    elif owners:
        known = (
            f"The owners are {listing((name for name, _ in owners.most_common()), _MOST_NAMED)}."
        )
    else:
        known = "The files name no owners; a table of your own needs a column called owner."
    raise InputError(
        f"--owner: no station is owned by {quote(firm.name)}. {known} For a firm that has no "
        "station yet, add --newcomer"
    )

"""What a draft takes for charger types, demand, costs and the horizon, and from where.

A figure without a published source says that it is a judgement. Money is in US dollars.
"""

from collections.abc import Sequence
from typing import NamedTuple

from valetopt.io.drafting.document import Draft, Section
from valetopt.io.drafting.sessions import FEWEST_FOR_A_PROFILE, Log
from valetopt.io.registers.posts import DC_KW, LEAST_DC_KW
from valetopt.io.registers.stations import Station


class Figure(NamedTuple):
    value: float
    source: str
    certain: bool = False  # measured in the user's own log, or a definition

    def write(self, section: Section, key: str) -> None:
        (section.set if self.certain else section.assume)(key, self.value, self.source)


NREL = "NREL, The 2030 National Charging Network"
DOE = "the mean of paid fast charges, 2020 to 2023 (US Department of Energy)"
CALEVIP = "from CALeVIP's $124,665 for one charger, and $104,443 each for four or more"

KWH_A_CHARGE = 22
FLEET = {
    "km_a_day": Figure(48, "a US car's 11,000 miles a year (FHWA, Highway Statistics, VM-1)"),
    "kwh_a_km": Figure(0.2, "a judgement, with the losses of charging"),
    "public_share": Figure(0.2, "80% is charged at home (US Department of Energy)"),
    "kwh_a_charge": Figure(KWH_A_CHARGE, DOE),
}


class Community(NamedTuple):
    """A kind of place, and the shares of its cars' energy that come from public piles."""

    name: str
    least_per_km2: float  # people, as in the Degree of Urbanisation of the UN and Eurostat
    slow: float
    fast: float

    @property
    def public(self) -> float:
        return round(self.slow + self.fast, 2)


FACT_1336 = "NREL, in the US Department of Energy's Fact of the Week 1336"
CITY = Community("a city", 1_500, 0.15, 0.40)
SUBURBS = Community("suburbs", 300, 0.08, 0.20)
COMMUNITIES = CITY, SUBURBS, Community("the country", 0, 0.04, 0.10)
# These are judgements, and agree with those below. Floor is in square metres.
PEOPLE_FOR_EACH = {"people": 1, "cars": 2, "households": 2, "floor": 0.01}
# For want of a count of electric cars.
EVS_FOR_EACH = {
    "evs": (1.0, "the sum of the weights"),
    "cars": (0.1, "a tenth of the cars"),
    "people": (0.05, "one for 20 people"),
    "households": (0.1, "one for 10 households"),
    "floor": (0.0005, "one for 2,000 square metres of floor"),
    "piles": (28.0, f"28 for each public pile, as in {NREL}"),
}
# That many cars for each pile goes with NREL's own share: 20% of its cars are in cities, 60% in
# suburbs and 20% in the country.
SHARE_BY_PILES = Figure(0.31, f"the mean of cities, suburbs and the country ({FACT_1336})")
ANY_EVS = 1_000.0, "a placeholder"

HORIZON = {
    "years": Figure(10, "a judgement: the life of a pile"),
    "discount_rate": Figure(0.035, "HM Treasury, The Green Book, 2022"),
}
HOUR = Figure(18, "$18.30 for one person's hour, in 2017 dollars (Minnesota DOT); one to a car")
SERVICE_SCV = Figure(0.5, "a judgement; the fast charges logged at EPFL have 0.29")
FROM_KW = {"level1": 0, "slow": 2, "fast": LEAST_DC_KW}
BUILT = ["slow", "fast"]
SLOW_KW, FAST_KW = 7.2, 150
EPFL_KW = 59  # the mean while a car is at a fast pile: 32.2 kWh in 32.9 minutes
DUNDEE_KW = 32  # the same at piles of 50 kW, for charges of 18 to 26 kWh: 20.6 in 38.9 minutes
FULL_SPEED_KW = Figure(
    round(DC_KW * EPFL_KW / DUNDEE_KW),
    f"weaker existing piles take longer: in Dundee's log, those of {DC_KW:g} kW give {DUNDEE_KW}",
)


def _slow_stay(parked_minutes: int, why: str) -> Figure:
    minutes = round(60 * KWH_A_CHARGE / SLOW_KW + parked_minutes, -1)
    return Figure(minutes, f"{KWH_A_CHARGE} kWh at {SLOW_KW} kW, and a judgement: {why}")


TYPES = {
    "slow": {
        "kw": Figure(SLOW_KW, "240 V at 30 A; for new piles, and where a register states none"),
        "charge_minutes": _slow_stay(60, "an hour parked on"),
        "station_cost": Figure(4_000, "a judgement: the connection"),
        "pile_cost": Figure(
            6_000,
            f"a judgement: two and their station cost $8,000 each, of $5,000 to $11,000 ({NREL})",
        ),
        "pile_upkeep_a_year": Figure(400, "up to $400 (US Alternative Fuels Data Center)"),
        "max_piles": Figure(20, "a judgement"),
    },
    "fast": {
        "kw": Figure(FAST_KW, "a judgement; for new piles, and where a register states none"),
        "charge_minutes": Figure(
            round(60 * KWH_A_CHARGE / EPFL_KW),
            f"{KWH_A_CHARGE} kWh at {EPFL_KW} kW, the mean that cars drew in EPFL's log",
        ),
        "station_cost": Figure(27_000, CALEVIP),
        "pile_cost": Figure(97_700, CALEVIP),
        "pile_upkeep_a_year": Figure(2_000, "a judgement: 2% of its price"),
        "max_piles": Figure(12, "a judgement"),
    },
    "level1": {
        "kw": Figure(1.4, "120 V at 12 A", True),
        "charge_minutes": Figure(720, "a judgement: overnight"),
        "station_cost": Figure(0, "", True),
        "pile_cost": Figure(0, "", True),
        "max_piles": Figure(0, "those that exist stay, and none is built", True),
    },
}
# For live drivers, in place of or beside those above. Residents make the mean slow stay longer.
LIVE_TYPES = {
    "slow": {
        "charge_minutes": _slow_stay(
            180, "three hours parked on. Boulder's log has 165 minutes in all, and Dundee's 462"
        ),
        "service_scv": Figure(1.5, "a judgement; Dundee's log has 1.3, and Boulder's 2.1"),
        "queues": Figure(False, "logs of Dundee, Perth and Boulder imply that 3 to 4% wait"),
    },
    "fast": {"service_scv": SERVICE_SCV},
    "level1": {
        "service_scv": Figure(0.5, "a judgement"),
        "queues": Figure(False, "a judgement: as at slow piles"),
    },
}


def public_shares(per_km2: float | None) -> tuple[Figure, Figure]:
    """Return the public share of all energy at this density, and the slow share of that."""
    place = SUBURBS
    if per_km2 is None:
        usual = FLEET["public_share"]
        share, why = usual.value, f"{usual.source}; the density here is not known"
    else:
        place = next(each for each in COMMUNITIES if per_km2 >= each.least_per_km2)
        share = place.public
        why = f"for {place.name}, at {float(f'{per_km2:.2g}'):,.0f} people a square km"
    known = ", ".join(f"{each.public} in {each.name}" for each in COMMUNITIES)
    slow = f"{place.slow:.0%} of the energy is slow in {place.name}, and {place.fast:.0%} fast"
    return (
        Figure(share, f"{why}. It is {known} ({FACT_1336})"),
        Figure(round(place.slow / place.public, 3), f"{slow} (NREL)"),
    )


def draft_costs(draft: Draft) -> None:
    for key, figure in HORIZON.items():
        figure.write(draft["horizon"], key)
    costs = draft["costs"]
    costs.offer("currency", "USD", "name that of your budget. The default costs are US dollars")
    draft.remarks.append(
        "the default costs are US figures in dollars, and are counted against the budget as they "
        "stand. Put in your own, and name their currency under [costs]"
    )
    HOUR.write(costs, "self_per_hour")
    costs.set("valet_per_hour", 2 * HOUR.value, "counts only if there are valets")


def draft_types(draft: Draft, log: Log | None, stations: Sequence[Station]) -> dict[str, float]:
    """Draft the types of charger, and return the mean stay at each.

    For fast piles that is the stay at one of 50 kW, if the draft makes such stays longer.
    """
    has_level_1 = any(station.type == "level1" for station in stations)
    if not draft.is_live:
        _variability(log).write(draft["charging"], "service_scv")
    stays = {}
    for name in [*BUILT, "level1"] if has_level_1 else BUILT:
        figures = {"from_kw": Figure(FROM_KW[name], "existing piles of at least this", True)}
        figures |= TYPES[name] | (LIVE_TYPES[name] if draft.is_live else {})
        if log and (found := log.types.get(name)):
            charges = f"{found.number:,} charges in {log.name}"
            minutes, scv = round(found.minutes, 1), round(found.scv, 3)
            figures["charge_minutes"] = Figure(minutes, f"the mean of {charges}", True)
            if draft.is_live and found.number >= FEWEST_FOR_A_PROFILE:
                figures["service_scv"] = Figure(scv, f"how much {charges} vary", True)
        stays[name] = figures["charge_minutes"].value
        for key, figure in figures.items():
            figure.write(draft[f"types.{name}"], key)
    powers = [station.kw for station in stations if station.type == "fast"]
    if powers and not (log and "fast" in log.types):  # a log has the stays at today's piles
        FULL_SPEED_KW.write(draft["types.fast"], "full_speed_kw")
        if any(kw < FULL_SPEED_KW.value for kw in powers):
            stays["fast"] *= FULL_SPEED_KW.value / DC_KW
    return stays


def _variability(log: Log | None) -> Figure:
    """Return the mean `service_scv` by charges, which an equilibrium's draft has for all types."""
    found = {name: stays for name, stays in log.types.items() if stays.number > 1} if log else {}
    if log is None or not found:
        return SERVICE_SCV
    mean = sum(s.scv * s.number for s in found.values()) / sum(s.number for s in found.values())
    each = ", ".join(f"{name} {stays.scv:.3f}" for name, stays in found.items())
    return Figure(
        round(mean, 3), f"how much stays vary in {log.name}: {each}", len(found) == len(BUILT)
    )

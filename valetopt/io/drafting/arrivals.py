"""The [arrivals] section of a city's draft: its charges a day, from its cars or from a log."""

from collections.abc import Sequence

from valetopt.io.drafting import defaults
from valetopt.io.drafting.defaults import Figure
from valetopt.io.drafting.density import Spread
from valetopt.io.drafting.document import Section
from valetopt.io.drafting.sessions import Log
from valetopt.io.problem.shorthand import charges_a_day
from valetopt.io.registers.stations import Station

SAMPLE_SHARE = 0.1  # a log of few chargers, and less than this of the likely charges, is a sample
FEW_CHARGERS = 5  # where today's stations are not known
FEWEST_PEOPLE = 500  # weights that add up to less may be thousands, or percentages

Weight = tuple[str, float] | None  # what the zones' weights count, and their sum


def people_per_km2(weight: Weight, spread: Spread | None) -> float | None:
    """Return the density at which the median resident lives, or None if it cannot be told."""
    kind, total = weight or ("", 0)
    people = total * defaults.PEOPLE_FOR_EACH.get(kind, 0)
    if people < FEWEST_PEOPLE or spread is None:
        return None
    return spread._replace(weights=spread.weights * people / spread.weights.sum()).median_density()


def draft_arrivals(
    arrivals: Section,
    log: Log | None,
    evs: float | None,
    weight: Weight,
    stations: Sequence[Station],
    public_share: Figure,
) -> None:
    """Draft the demand from the given cars, or else from a whole log, or else from a guess."""
    fleet, likely = defaults.FLEET | {"public_share": public_share}, _likely_evs(weight, stations)
    if evs is None and stations and not _counts_cars(weight):
        fleet["public_share"] = defaults.SHARE_BY_PILES
    if log and log.kwh:
        source, both = f"the mean in {log.name}", len(log.types) == len(defaults.BUILT)
        fleet["kwh_a_charge"] = Figure(float(f"{log.kwh:.3g}"), source, both)
    expected = charges_a_day({"evs": likely[0]} | {key: f.value for key, f in fleet.items()})
    if evs is None and log and (likely == defaults.ANY_EVS or _is_whole(log, expected, stations)):
        why = (
            f"{log.per_day:,.1f} charges a day in {log.name}: no growth, and none at other chargers"
        )
        arrivals.assume("per_hour", float(f"{log.per_day / 24:.4g}"), why)
    else:
        if evs is None:
            arrivals.assume("evs", likely[0], f"{likely[1]}. Give yours with --evs")
        else:
            arrivals.set("evs", evs, "electric cars")
        if log and evs is None:
            log.remarks.append(
                f"{log.name} has too few chargers and charges for the area, so it is a sample. If "
                f"it is whole, put per_hour = {log.per_day / 24:.4g} in place of the cars"
            )
        for key, figure in fleet.items():
            figure.write(arrivals, key)
    arrivals.set("valet_share", 0, "the share of cars that valets drive")


def _is_whole(log: Log, expected_a_day: float, stations: Sequence[Station]) -> bool:
    """Return whether a log is the area's. Few charges alone may only mean few electric cars."""
    enough = len(stations) / 2 if stations else FEW_CHARGERS
    return log.chargers >= enough or log.per_day >= SAMPLE_SHARE * expected_a_day


def _counts_cars(weight: Weight) -> bool:
    return weight is not None and weight[0] in defaults.EVS_FOR_EACH and weight[1] > 0


def _likely_evs(weight: Weight, stations: Sequence[Station]) -> tuple[float, str]:
    piles = "piles", sum(station.piles for station in stations)
    kind, total = weight if weight and _counts_cars(weight) else piles
    if not total:
        return defaults.ANY_EVS
    share, what = defaults.EVS_FOR_EACH[kind]
    if kind == "evs":
        return total, what
    return float(f"{max(share * total, 1):.2g}"), f"a rough guess: {what}"

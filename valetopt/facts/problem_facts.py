"""What `check` prints of a problem."""

from collections.abc import Iterator, Mapping

import numpy as np

from valetopt.facts import words
from valetopt.facts.text_table import Paragraph, TextTable
from valetopt.io.faults import listing
from valetopt.live.stability import mean_day
from valetopt.model.checks import Floats
from valetopt.model.coverage import covered_share
from valetopt.model.drivers import Driver
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem
from valetopt.model.stages import Stage
from valetopt.model.travel import Travel, TravelPairs

_MOST_NAMED = 12
_PERIOD_HEADER = ("Period", "Hours", "Cars an hour", "Valet share", "Chargers needed, at least")
_TYPE_HEADER = ("Type", "Sites", "Existing", "Charge min", "kW", "Station", "Charger", "Upkeep")
_DRIVER_HEADER = ("Driver", "Share", "An hour costs", "Travel x", "Minutes lost", "Gives up")
_STAGE_HEADER = ("Stage", "Electric cars", "Demand x", "Share of hours", "Discount", "Budget")
_GROUP_HEADER = ("Limit on", "By", "At least", "At most")


def problem_summary(problem: Problem) -> list[Paragraph]:
    """Return what was read."""
    size, notes = ("Demand nodes", f"{len(problem.demand):,}"), problem.notes
    types = TextTable(_TYPE_HEADER, _types(problem))
    drivers = TextTable(_DRIVER_HEADER, _drivers(problem), names=(0, 4, 5))
    if problem.instance.is_live:
        by_type = sorted(problem.sites_by_type(untyped=True).items())
        queueing = (problem.instance.queueing[of].any() for _, of in by_type)
        types = _with_column(types, "Queues", ["yes" if does else "no" for does in queueing])
        spreads = [f"{driver.spread_minutes:g}" for driver in problem.drivers]
        drivers = _with_column(drivers, "Spread min", spreads)
    shown = len(_PERIOD_HEADER) - (not least_piles(problem).any())
    assumed = [f"{setting}  ({why})" if why else setting for setting, why in notes.assumed]
    heading = f"Still assumed: {counted(len(assumed), 'line')} marked ASSUMED"
    return [
        TextTable(size, _facts(problem), names=(0, 1)),
        TextTable(_PERIOD_HEADER[:shown], [row[:shown] for row in _periods(problem)]),
        TextTable(_STAGE_HEADER, list(map(_stage, problem.stages))),
        types if any(problem.sites.types or ()) else None,
        drivers,
        TextTable(_GROUP_HEADER, _groups(problem), names=range(4)),
        ["How the files were read", *notes.read] if notes.read else None,
        [heading, *assumed] if assumed else None,
    ]


def _stage(stage: Stage) -> tuple[str, ...]:
    evs, budget = words.count(stage.evs), words.count(stage.budget)
    weights = f"{stage.demand_factor:.3g}", f"{stage.share:.1%}", f"{stage.discount:.3g}"
    return stage.name, evs, *weights, budget


def _with_column(table: TextTable, heading: str, cells: list[str]) -> TextTable:
    rows = [(*row, cell) for row, cell in zip(table.rows, cells, strict=True)]
    return TextTable((*table.header, heading), rows, table.names)


def least_piles(problem: Problem) -> Floats:
    """Return the piles needed by period, if all cars that never give up used the quickest kind.

    The lines of live drivers may last into quieter periods, so theirs is the need of the mean day.
    """
    instance = mean_day(problem.instance) if problem.instance.is_live else problem.instance
    cars = instance.kinds.rates[:, np.isinf(instance.kinds.give_up_minutes)].sum(axis=(1, 2))
    busy = cars * problem.charge_minutes.min() / 60
    piles = np.ceil(busy / instance.charging.max_utilization * (1 - 1e-12))
    return np.broadcast_to(piles, len(problem.hours))


def _facts(problem: Problem) -> list[tuple[str, str]]:
    charging, existing = problem.charging, problem.existing_piles
    facts = [("Sites", f"{len(problem.sites):,}, for {problem.max_piles.sum():,} chargers at most")]
    for label, piles in ("Existing", existing), ("Rivals'", existing[~problem.ours]):
        if sites := int(np.count_nonzero(piles)):
            facts.append((label, f"{counted(piles.sum(), 'charger')} at {counted(sites, 'site')}"))
    facts += [("Coordinates", _extent(problem)), *_modes(problem)]
    stay = f"{_span(problem.charge_minutes)} minutes"
    if problem.instance.is_live:
        facts.append(("Behaviour", "live: drivers see which chargers are free"))
        facts.append(("Charging", f"{stay}, service_scv {_span(problem.instance.service_scv)}"))
    else:
        facts.append(("Behaviour", "equilibrium: drivers know only the mean waits"))
        facts.append(("Charging", f"{stay}, {charging.queue} queue"))
    if problem.calibration:
        error = f"{words.points(problem.calibration.error)} percentage points"
        facts.append(("Calibration", f"a station's use is missed by {error} on average"))
    if problem.costs.currency:
        facts.append(("Currency", problem.costs.currency))
    if problem.pile_upkeep.any():
        facts.append(("Upkeep", f"{_span(problem.pile_upkeep)} for each added charger"))
    if problem.sites.required.any():
        required = np.array(problem.sites.ids, dtype=object)[problem.sites.required]
        facts.append(("Required", listing(required)))
    limits = [
        f"{name} {value:,.12g}"
        for name in ("budget", "max_stations", "max_wait_minutes")
        if (value := getattr(problem.limits, name)) is not None
    ]
    if limits:
        facts.append(("Limits", ", ".join(limits)))
    instance = problem.instance
    for target in problem.limits.coverage:
        today = covered_share(
            instance.kinds, instance.hours, target.driver, target.minutes, existing
        )
        facts.append(("Coverage", f"{target.describe()}; today {today:.1%}"))
    if problem.choice is not None:
        facts.append(("Choice", f"customers may pay {problem.choice.price:,g} for a valet"))
    return facts


def _figure(value: float) -> str:
    return f"{round(value, 1) if value > 100 else value:,.10g}"


def _span(values: Floats) -> str:
    return words.span(values, _figure)


def _types(problem: Problem) -> list[tuple[str, ...]]:
    costs = problem.station_cost, problem.pile_cost, problem.pile_upkeep
    return [
        (
            name or "(none)",
            f"{sites.sum():,}",
            f"{problem.existing_piles[sites].sum():,}",
            *(_span(column[sites]) for column in (problem.charge_minutes, problem.kw, *costs)),
        )
        for name, sites in sorted(problem.sites_by_type(untyped=True).items())
    ]


def _by_name(amounts: float | Mapping[str, float] | None, otherwise: str) -> str:
    if isinstance(amounts, Mapping):
        parts = [f"{name} {value:,.12g}" for name, value in amounts.items()]
        rest = len(parts) - _MOST_NAMED
        return ", ".join(parts[:_MOST_NAMED]) + f" and {rest:,} more" * (rest > 0)
    return otherwise if amounts is None else f"{amounts:,.12g} each"


def _lost(driver: Driver) -> str:
    if driver.types is None:
        return "the whole charge"
    whole = (f"{name} the whole charge" for name in driver.whole_stay)
    return ", ".join(filter(None, [_by_name(driver.lost_minutes, ""), *whole]))


def _drivers(problem: Problem) -> list[tuple[str, ...]]:
    """Return a row for each kind. Its share is of all self-charging cars, over all periods."""
    kinds, prices = problem.instance.kinds, problem.instance.prices
    cars = problem.hours @ kinds.rates[:, : kinds.valet].sum(axis=2)
    return [
        (
            driver.name,
            f"{cars[at] / (cars.sum() or 1):.1%}",
            f"{prices.per_hour[at]:,g}",
            f"{driver.travel_factor:g}" + " on foot" * driver.walks,
            _lost(driver),
            "never"
            if driver.give_up_minutes is None
            else f"at {driver.give_up_minutes:,g} minutes, for {prices.give_up[at]:,g}",
        )
        for at, driver in enumerate(problem.drivers)
    ]


def _groups(problem: Problem) -> list[tuple[str, ...]]:
    return [
        (
            limit.count + f" x {limit.coefficient}" * bool(limit.coefficient),
            limit.by or "-",
            _by_name(limit.at_least, "-"),
            _by_name(limit.at_most, "-"),
        )
        for limit in problem.limits.groups
    ]


def _extent(problem: Problem) -> str:
    for kind, axes in (("lon_lat", ("lon", "lat")), ("xy_km", ("x_km", "y_km"))):
        parts = [getattr(places, kind) for places in (problem.demand, problem.sites)]
        if all(part is not None for part in parts):
            spans = zip(axes, np.concatenate(parts).T, strict=True)
            return ", ".join(f"{axis} {v.min():.6g} to {v.max():.6g}" for axis, v in spans)
    return "not given for both nodes and sites, so a report has no map"


def _modes(problem: Problem) -> Iterator[tuple[str, str]]:
    """Yield each mode of travel that is used, and how far it is to a site that may have piles."""
    may_build = np.where(problem.max_piles > 0, 0.0, np.inf)
    headings = ("Travel", "Nearest site"), ("Walking", "Nearest on foot")
    modes = zip(headings, problem.modes.values(), problem.instance.kinds.modes, strict=False)
    for (mode, to_nearest), travel, times in modes:
        yield mode, _travel(travel, len(problem.demand) * len(problem.sites))
        nearest = times.shortest_trips(may_build)
        if len(nearest := nearest[np.isfinite(nearest)]):
            typical, most = np.median(nearest), nearest.max()
            yield to_nearest, f"{typical:,.1f} minutes at the median, {most:,.1f} at most"


def _travel(travel: Travel, pairs: int) -> str:
    if travel.matrix is None:
        text = f"{travel.speed_kmh:g} km/h over {travel.detour:g} x the straight distance"
    else:
        minutes = travel.matrix.minutes if isinstance(travel.matrix, TravelPairs) else travel.matrix
        text = f"{np.isfinite(minutes).sum():,} of {pairs:,} pairs have a time"
    return text + (f"; none beyond {travel.max_minutes:g} minutes" if travel.max_minutes else "")


def _periods(problem: Problem) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for name, hours, (own, valet), piles in zip(
        problem.period_names,
        problem.hours,
        problem.rates.sum(axis=2),
        least_piles(problem),
        strict=True,
    ):
        share = "chosen" if problem.choice else f"{valet / (own + valet or 1):.1%}"
        rows.append((name or "all", _figure(hours), f"{own + valet:,.2f}", share, f"{piles:,.0f}"))
    return rows

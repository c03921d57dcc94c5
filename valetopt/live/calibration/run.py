"""`calibrate`: fits the demand once to the whole record, and once without each fold of it."""

from dataclasses import replace

import numpy as np

from valetopt.equilibrium.pricing import EquilibriumPricer
from valetopt.live._days import Days
from valetopt.live.calibration.catchments import catchments, neighbours
from valetopt.live.calibration.factors import with_factors, without_fit
from valetopt.live.calibration.fitting import fit_factors
from valetopt.live.calibration.result import CalibrationResult, Prediction
from valetopt.live.calibration.targets import equal_by_pile, fill_record
from valetopt.live.simulator import Simulator
from valetopt.machine import count_cores
from valetopt.model.checks import Checker, Floats, Ints, Positions, Range, require
from valetopt.model.errors import InputError
from valetopt.model.given import Decisions
from valetopt.model.instance import Instance
from valetopt.model.problem import Problem
from valetopt.model.settings import Calibration
from valetopt.parallel import MAX_THREADS, WorkerPool

FOLDS = 5
STATION_CARS, LEAST_CARS = 100, 50_000  # are played in a round of the fit
FINAL_ROUNDS = 10  # a figure that is reported has the cars of so many rounds


def calibrate(problem: Problem, *, seed: int = 0, threads: int | None = None) -> CalibrationResult:
    """Hold the predicted use of today's stations against the record, and fit the demand to it.

    The record is the sites' `observed_utilization`. The error is measured by five-fold
    cross-validation over stations. In a problem with stages, today's demand is that of the first,
    and the later ones are fitted in proportion. If the demand was fitted before, every fit begins
    from the demand as it was before that.

    Parameters
    ----------
    problem : Problem
    seed : int
        It fixes the folds and the simulated days, on any number of threads.
    threads : int, optional
        By default there is one for each core.

    Returns
    -------
    CalibrationResult

    Raises
    ------
    InputError
        If fewer than two stations have a record, if there is no demand, if today's piles have no
        equilibrium, or if the demand was fitted before and lacks its `fit_factors`.
    """
    require("calibrate", problem=(problem, Problem))
    start, piles = without_fit(problem), problem.existing_piles
    given, instance = _today(problem), _today(start)
    record = np.where(piles > 0, problem.sites.observed_utilization, np.nan)
    sites = np.flatnonzero(~np.isnan(record))
    with Checker("calibrate") as check:
        seed = check.number("seed", seed, Range(0, 2**63 - 1, whole=True))
        threads = count_cores() if threads is None else threads
        threads = check.number("threads", threads, Range(1, MAX_THREADS, whole=True))
        if len(sites) < 2:
            check.fault(
                f"it needs the use of two sites or more with existing_piles, and has {len(sites)}."
                " Give the sites a column observed_utilization, or give a log of charges"
            )
        if not instance.kinds.rates.any():
            check.fault("there is no demand to fit")
    labels = [label or "" for label in problem.sites.types or [""] * len(piles)]
    types = np.unique(labels, return_inverse=True)[1]
    folds = _folds(sites, types, seed)
    records = [np.where(np.isin(np.arange(len(piles)), fold), np.nan, record) for fold in folds]
    as_given, [*fits, (factors, fitted)] = _fit_each(
        instance, given if start is not problem else None, [*records, record], types, seed, threads
    )

    hidden, equal = np.zeros(len(piles)), np.zeros(len(piles))
    for fold, seen, (_, use) in zip(folds, records, fits, strict=True):
        of_type, of_all = (equal_by_pile(seen, piles, by) for by in (types, 0 * types))
        hidden[fold], equal[fold] = use[fold], np.where(np.isnan(of_type), of_all, of_type)[fold]
    before, held_out, rule, after = (
        Prediction.of(np.minimum(use[sites], 1), record[sites], piles[sites])
        for use in (as_given, hidden, equal, fitted)
    )
    found = Calibration(error=held_out.error, equal_error=rule.error, stations=len(sites))
    cars, cars_given = (np.tensordot(each.hours, each.kinds.rates, 1) for each in (instance, given))
    return CalibrationResult(
        problem=replace(with_factors(start, factors), calibration=found),
        sites=sites.astype(np.intc),
        observed=record[sites],
        unfitted=before,
        hidden=held_out,
        equal=rule,
        fitted=after,
        demand_factor=float((factors * cars).sum() / cars_given.sum()),
        refitted=start is not problem,
    )


def _today(problem: Problem) -> Instance:
    """Return the first stage without the planner's limits, and with its rates rounded.

    Undoing a fit changes a rate's last bit, which would be enough to draw other cars.
    """
    instance = problem.in_stage(0).instance.without_limits()
    fractions, exponents = np.frexp(instance.kinds.rates)
    rates = np.ldexp(fractions.astype(np.float32).astype(np.float64), exponents)
    return instance.with_periods(instance.hours, rates, instance.period_names)


def _folds(sites: Positions, types: Positions, seed: int) -> list[Positions]:
    """Split the stations at random, with each type spread evenly over the folds."""
    shuffled = np.random.default_rng(seed).permutation(sites)
    dealt = shuffled[np.argsort(types[shuffled], kind="stable")]
    return [dealt[fold::FOLDS] for fold in range(min(FOLDS, len(sites)))]


def _fit_each(
    instance: Instance,
    earlier: Instance | None,
    records: list[Floats],
    types: Positions,
    seed: int,
    threads: int,
) -> tuple[Floats, list[tuple[Floats, Floats]]]:
    """Return the use as given, and for each record the fitted factors and the use that they give.

    A fit sees only its own record. What the fits share is made without any. So if an `earlier` fit
    was given, its use is returned, and no fit sees it.
    """
    piles, simulator = instance.existing_piles, Simulator(instance)
    cars = max(STATION_CARS * int(np.count_nonzero(piles)), LEAST_CARS)
    weights, near = catchments(instance), neighbours(instance, types)
    with WorkerPool(min(threads, len(records))) as pool:

        def use_with(factors: Floats, number: int | None = None) -> Floats:
            """Return the use in the round of this number, or else the final figures."""
            scaled = simulator.with_factors(factors)
            if number is None:
                return _todays_use(scaled, FINAL_ROUNDS * cars, seed, pool.stop)
            return _todays_use(scaled, cars, seed + 1 + number, pool.stop)

        def fit(record: Floats) -> tuple[Floats, Floats]:
            targets = fill_record(record, unfitted, piles, types, near)
            factors = fit_factors(instance, targets, unfitted, weights, use_with)
            return factors, use_with(factors)

        def final_use(played: Simulator) -> Floats:
            return pool.run(lambda: _todays_use(played, FINAL_ROUNDS * cars, seed, pool.stop))

        try:
            unfitted = final_use(simulator)
            as_given = final_use(Simulator(earlier)) if earlier else unfitted
        except InputError as error:
            raise InputError(
                f"calibrate: today's piles cannot serve the demand ({error.faults[0].cause}). "
                "Lower the demand, or give the drivers give_up_minutes"
            ) from None
        fits = pool.map(fit, records)
    if pool.interrupted:
        raise KeyboardInterrupt
    return as_given, fits


def _todays_use(simulator: Simulator, cars: float, seed: int, stop: Ints) -> Floats:
    """Return the load on each existing pile over the horizon, or 0 if the work was cut short.

    It is above 1 where a line of live drivers grows without end.
    """
    instance, piles = simulator.instance, simulator.instance.existing_piles
    if stop[0]:
        return np.zeros(len(piles))
    if not instance.is_live:
        try:
            use = EquilibriumPricer(instance, stop).plan(piles).utilization
        except InputError:
            if not stop[0]:
                raise
            return np.zeros(len(piles))
        return np.asarray(np.average(np.nan_to_num(use), axis=0, weights=instance.hours))

    def read(days: Days) -> Floats:
        return np.asarray(np.asarray(days.by_site)[..., 0].sum(axis=(0, 1)))

    span = simulator.span(cars)
    with WorkerPool(1, lambda: bool(stop[0])) as pool:
        served = simulator.play_once(Decisions(piles), span, seed, pool, read, detail=1)
    minutes = span.batches * span.days * simulator.period_minutes.sum()
    busy = np.sum(served or 0, axis=0) * instance.charge_minutes / minutes
    return np.asarray(busy / np.maximum(piles, 1))

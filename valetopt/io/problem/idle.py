"""Finds sites that the problem leaves idle or splits, and demand that it cannot serve."""

import numpy as np

from valetopt.io.tables.coordinates import on_globe_km
from valetopt.io.tables.places import Places
from valetopt.io.transcript import warn
from valetopt.model.checks import Floats, Mask
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem
from valetopt.model.travel import TravelPairs

SAME_SPOT_KM = 0.015
NEIGHBOURS_COMPARED = 50


def warn_of_idle_sites(problem: Problem, sites: Places) -> None:
    """Warn of sites that nobody can use, other than candidates merely beyond `max_minutes`."""
    kinds = problem.instance.kinds
    counted_on = (problem.existing_piles > 0) | problem.sites.required
    cut_off = np.ones(len(counted_on), bool)
    for name, travel in list(problem.modes.items())[: len(kinds.modes)]:
        nearest = _from_nearest_node(problem, name, counted_on & cut_off)
        beyond = counted_on & (np.isinf(nearest) | (nearest > (travel.max_minutes or np.inf)))
        if travel.max_minutes is None or isinstance(travel.matrix, np.ndarray):
            beyond |= np.isinf(nearest) & (problem.max_piles > 0)
        cut_off &= beyond
    most = problem.travel.max_minutes
    within = f" within {most:g} minutes" if most else ""
    _warn_of(problem, sites, cut_off, f"no demand node can reach {{}}{within}")
    if (present := kinds.rates.any(axis=(0, 2))).any():
        unusable = np.isinf(kinds.lost_minutes[present]).all(axis=0) & (problem.max_piles > 0)
        cause = "no kind of driver has the type of {} in lost_minutes or whole_stay"
        _warn_of(problem, sites, unusable, cause)


def _from_nearest_node(problem: Problem, mode: str, wanted: Mask) -> Floats:
    """Return each site's minutes from its nearest node, or 0 where they cannot matter."""
    travel = problem.modes[mode]
    matrix = travel.matrix
    if isinstance(matrix, np.ndarray):
        return np.asarray(matrix.min(axis=0))
    nearest = np.full(len(wanted), 0.0 if matrix is None else np.inf)
    if isinstance(matrix, TravelPairs):
        np.minimum.at(nearest, matrix.site, matrix.minutes)
    elif travel.max_minutes is not None and wanted.any():
        for at in np.flatnonzero(wanted):
            nearest[at] = problem.travel_minutes([at], walking=mode == "walking").min()
    return nearest


def _warn_of(problem: Problem, sites: Places, idle: Mask, cause: str) -> None:
    found = np.flatnonzero(idle)
    if len(found):
        found = found[np.argsort(-problem.existing_piles[found], kind="stable")]
        piles = problem.existing_piles[found].sum()
        which = f"{'site' if len(found) == 1 else 'the sites'} {sites.listing(found, 5)}"
        existing = f", so {counted(piles, 'existing pile')} will stand idle" if piles else ""
        warn(sites.place(found[0]), cause.replace("{}", which) + existing)


def warn_of_lost_demand(problem: Problem, demand: Places) -> None:
    """Warn of nodes that reach no site, whose drivers would all give up unnoticed."""
    kinds = problem.instance.kinds
    patient = np.isinf(kinds.give_up_minutes)
    if patient.all():
        return
    cut_off = np.isinf(kinds.nearest_minutes(np.ones(len(problem.sites), bool)))
    found = np.flatnonzero((cut_off & kinds.rates.any(axis=0))[~patient].any(axis=0))
    if len(found):
        ids = demand.listing(found, 5)
        warn(demand.place(found[0]), f"no site can be reached from {ids}, so drivers give up there")


def warn_of_split_stations(problem: Problem, sites: Places) -> None:
    """Warn of a row for each post of one station. As separate queues, they overstate waits."""
    lon_lat, standing = problem.sites.lon_lat, np.flatnonzero(problem.existing_piles)
    points = problem.sites.xy_km if lon_lat is None else on_globe_km(lon_lat)
    if points is None or len(standing) < 2:
        return
    types = np.array([label or "" for label in problem.sites.types or [None] * len(points)])
    if problem.business and problem.sites.owners:  # two owners' piles are rightly kept apart
        types = np.char.add(types, [f" {owner}" for owner in problem.sites.owners])
    kind, stay = np.unique(types, return_inverse=True)[1], problem.charge_minutes
    along = points[:, np.ptp(points[standing], axis=0).argmax()]
    order = standing[np.lexsort((along[standing], stay[standing], kind[standing]))]
    twin = np.full(len(points), -1)
    for step in range(1, min(len(order), NEIGHBOURS_COMPARED)):
        one, other = order[:-step], order[step:]
        near = np.linalg.norm(points[one] - points[other], axis=1) < SAME_SPOT_KM
        near &= (kind[one] == kind[other]) & (stay[one] == stay[other])
        twin[np.maximum(one, other)[near]] = np.minimum(one, other)[near]
    found = np.flatnonzero(twin >= 0)
    more = f", one of {len(found):,} such pairs" if len(found) > 1 else ""
    for at in found[:1]:
        warn(
            sites.place(at),
            f"{sites.label(at)} has piles of the same kind at the same spot as "
            f"{sites.label(twin[at])}{more}. Each row is a queue of its own, which overstates "
            "waits. Make one row of a station's posts, or have them merged: list the file under "
            "[[existing]], as init --existing does",
        )

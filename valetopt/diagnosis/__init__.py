"""Why a problem has no plan, and what would mend it.

Each proof returns its cause in words, or None where it cannot tell or was stopped. No proof may
refuse a problem that has a plan. Cars that may give up never count toward a shortage.
"""

from collections.abc import Iterator

from valetopt.diagnosis import capacity, clashes, crowding, exhaustion, overpricing, reach
from valetopt.diagnosis.rows import ShouldStop
from valetopt.model.checks import Ints
from valetopt.model.errors import NoPlanError
from valetopt.model.instance import Instance
from valetopt.parallel import never

# How many pairs of node and site to look at for scattered nodes, before and after the first plan.
PAIRS_BEFORE, PAIRS_AFTER = 300_000, 10_000_000


def check_possible(instance: Instance, should_stop: ShouldStop | None = None) -> None:
    """Raise `NoPlanError` where it is quick to prove that there is no plan.

    The proofs that only count are made whatever `should_stop` says.
    """
    stop = should_stop or never
    if cause := (
        clashes.broken_already(instance)
        or clashes.out_of_reach(instance)
        or reach.cut_off_nodes(instance)
        or capacity.city_short(instance)
        or clashes.clashing_limits(instance, stop)
        or reach.scattered_nodes(instance, PAIRS_BEFORE, stop)
        or crowding.district_short(instance, stop)
    ):
        raise NoPlanError(cause, proved=True)


def piles_to_try(instance: Instance, should_stop: ShouldStop | None = None) -> Iterator[Ints]:
    """Try the dearer proofs for a search that has no plan, and raise `NoPlanError` if one holds.

    Otherwise yield piles for the search to price: of a tiny problem, those that are not ruled
    out, and of any, those that leave out the sites where drivers crowd.
    """
    stop = should_stop or never
    if cause := (
        crowding.drivers_overload(instance, stop)
        or (yield from exhaustion.every_plan_fails(instance, stop))
        or overpricing.bound_passes_every_plan(instance, stop)
        or reach.scattered_nodes(instance, PAIRS_AFTER, stop)
    ):
        raise NoPlanError(cause, proved=True)
    if (piles := crowding.without_crowded_sites(instance, stop)) is not None:
        yield piles


def none_found(
    instance: Instance, nearest_piles: Ints, should_stop: ShouldStop | None = None
) -> NoPlanError:
    """Return the error for a search that came no nearer to a feasible plan than these piles."""
    cause = crowding.nearest_miss(instance, nearest_piles, should_stop or never)
    return NoPlanError(cause, proved=False)

"""The same problem with a little more room at a limit that binds."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from valetopt.explanation.uses import Use, limit_uses
from valetopt.model.coverage import Coverage
from valetopt.model.limits import Amount, GroupLimit
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import with_budget

EASED_SHARE = 0.1  # a limit moves by this much of itself, or by one pile's worth if that is more


class Easing(NamedTuple):
    """A problem with one statement of its file eased. `ends` has each limit and its new end."""

    problem: Problem
    ends: tuple[tuple[Use, float], ...]


def easings(problem: Problem, plan: Plan) -> Iterator[Easing]:
    """Yield the problem with each limit that binds eased in turn, and with the budget in any case.

    The groups of one limit are eased together, and so are all required sites, and the money of
    all stages.
    """
    table = problem.instance.limits
    units = dict(zip(table.origins, table.units().tolist(), strict=True))
    statements: dict[tuple[str | GroupLimit | Coverage, bool], list[tuple[Use, float]]] = {}
    for use in limit_uses(problem, plan):
        if use.origin.limit == "budget" and use.origin.label:
            continue
        capped = use.capped or use.origin.limit == "budget"
        for upper in [True] * capped + [False] * use.floored:
            end = use.most if upper else use.least
            step = max(EASED_SHARE * end, units.get(use.origin, 0))
            if use.origin in units and not getattr(use.origin.limit, "coefficient", None):
                step = math.ceil(step - 1e-9)
            moved = end + step if upper else max(end - step, 0)
            statements.setdefault((use.origin.limit, upper), []).append((use, moved))
    for (limit, upper), ends in statements.items():
        by_label = {use.origin.label: end for use, end in ends}
        yield Easing(_eased(problem, limit, upper, by_label), tuple(ends))


def _eased(
    problem: Problem, limit: str | GroupLimit | Coverage, upper: bool, ends: Mapping[str, float]
) -> Problem:
    limits = problem.limits
    if limit == "required":
        none = np.zeros(len(problem.sites), bool)
        return problem.changed(sites=replace(problem.sites, required=none))
    if limit == "budget":
        return with_budget(problem, ends[""])
    if isinstance(limit, Coverage):
        lower = replace(limit, at_least=ends[""] / 100)
        targets = [lower if target == limit else target for target in limits.coverage]
        return problem.changed(limits=replace(limits, coverage=targets))
    if isinstance(limit, str):
        return problem.changed(limits=replace(limits, **{limit: ends[""]}))  # type: ignore[arg-type]
    labels = [label for source, label in problem.instance.limits.origins if source == limit]

    def moved(amount: Amount) -> Amount:
        assert amount is not None
        if "" in ends:  # the one group of all sites
            return ends[""]
        stated = amount if isinstance(amount, Mapping) else dict.fromkeys(labels, amount)
        return {**stated, **ends}

    eased = replace(
        limit,
        at_most=moved(limit.at_most) if upper else limit.at_most,
        at_least=limit.at_least if upper else moved(limit.at_least),
    )
    groups = [eased if group == limit else group for group in limits.groups]
    return problem.changed(limits=replace(limits, groups=groups))

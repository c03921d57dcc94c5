"""The table: a row for each instance and solver, with costs that no solver worked out itself."""

from bench.published.answer import GAP
from bench.published.attempt import Attempt, attempt
from bench.tables import percent, show

SOLVERS = "valetopt", "highs", "spopt"
HEADER = ["problem", "size", "solver", "cost", "above best", "above published", "bound", "gap"]
HEADER += ["s to build", "s to that cost", "s in all", "peak MB", "outcome"]


def compare(instance, solvers, limits, published=None):
    """The rows of one instance."""
    attempts = {
        solver: Attempt(failure="has no such model")  # spopt has no costs of opening
        if solver == "spopt" and not instance.medians
        else attempt(solver, instance, limits)
        for solver in solvers
    }
    return rows_of(instance, attempts, published)


def rows_of(instance, attempts, published):
    costs = {
        solver: instance.cost_of(made.answer.opened)
        for solver, made in attempts.items()
        if made.answer and made.answer.opened is not None
    }
    best, size = min(costs.values(), default=None), f"{instance.customers:,} x {instance.sites:,}"
    for solver, (answer, failure, build_seconds, peak_bytes) in attempts.items():
        _, bound, found_seconds, seconds = answer or [None] * 4
        cost = costs.get(solver)
        excesses = (percent(_excess(cost, other), 4) for other in (best, published))
        gap = None if cost is None or bound is None else (cost - bound) / (cost or 1)
        yield [
            *(instance.name, size, solver, _figure(cost), *excesses),
            *(_figure(bound), percent(gap, 4)),
            *map(_figure, (build_seconds, found_seconds, seconds)),
            _figure(peak_bytes and peak_bytes / 1e6, 0),
            failure or _outcome(gap, cost, bound, (best, published)),
        ]


def _outcome(gap, cost, bound, known):
    best = min((each for each in known if each is not None), default=None)
    if None not in (bound, best) and bound > best + GAP * max(best, 1):
        return "FALSE BOUND"
    if cost is None:
        return "no solution"
    return "proved" if gap is not None and gap <= GAP else "not proved"


def _excess(cost, other):
    return None if cost is None or not other else cost / other - 1


def _figure(value, digits=2):
    return "-" if value is None else f"{value:z,.{digits}f}"


def run(instances, solvers, limits, values):
    title = (
        f"Published problems, with {limits.seconds:g} s, {limits.threads} threads and "
        f"{limits.memory_bytes / 1e9:.1f} GB for each solver"
    )
    rows = (compare(each, solvers, limits, values.get(each.name)) for each in instances)
    show(title, HEADER, (row for some in rows for row in some))

"""What a solve gives back."""

from dataclasses import dataclass
from typing import NamedTuple

from valetopt.model.plan import Plan


def relative_gap(cost: float | None, lower_bound: float | None) -> float | None:
    if cost is None or lower_bound is None:
        return None
    return max(cost - lower_bound, 0) / cost if cost > 0 else 0.0


class Progress(NamedTuple):
    """One moment of a solve. `cost` is that of the best plan so far, None before the first."""

    seconds: float
    iterations: int
    cost: float | None
    lower_bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.lower_bound)


class Run(NamedTuple):
    """`stopped_by` is "time", "iterations", "gap", "no gain", "caller" or "interrupt"."""

    method: str
    seed: int
    threads: int
    iterations: int
    seconds: float
    stopped_by: str


@dataclass(frozen=True)
class Result:
    """A plan, and a cost that no plan can beat: `lower_bound`, None where none was proved."""

    plan: Plan
    lower_bound: float | None
    run: Run
    history: tuple[Progress, ...] = ()

    @property
    def gap(self) -> float | None:
        """The share of the plan's cost that a better plan could save at most."""
        return relative_gap(self.plan.cost.total, self.lower_bound)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a solve. `result` has the best plan until then."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"interrupted with {self.result.plan!r}"

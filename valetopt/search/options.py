"""What a solve by the default method is told, beside its problem and its limits."""

from dataclasses import dataclass, field
from typing import Any

from valetopt.bound.params import BoundParams
from valetopt.model.given import Decisions
from valetopt.model.problem import Problem
from valetopt.search.alns import Accept, Stop
from valetopt.search.operator_set import OperatorChanges


@dataclass(frozen=True)
class Rules:
    """What a caller changes in an ALNS. The rules work on the solutions of its method."""

    operators: OperatorChanges[Any] = ()
    accept: Accept[Any] | None = None
    stop: Stop[Any] | None = None


@dataclass(frozen=True)
class SearchParams:
    """Which mechanisms may run. The benchmark `mechanisms` leaves out each in turn."""

    neighbourhoods: bool = True  # the operators of the ALNS; without them it only descends
    sizing: bool = True  # passes of sizing by gradient
    swaps: bool = True  # the swap search, where queues matter little
    recombination: bool = True  # partition crossover, where stations are many
    bound: BoundParams = field(default_factory=BoundParams)


@dataclass(frozen=True)
class Options:
    seed: int = 0
    threads: int = 1
    bound: bool = True
    start: Decisions | None = None
    rules: Rules = field(default_factory=Rules)
    params: SearchParams = field(default_factory=SearchParams)
    cars: float | None = (
        None  # from which a live plan's figures come; by default, by the time limit
    )
    problem: Problem | None = None  # which a caller's operators see as `Solution.problem`

import valetopt as vo
from bench.small import FAMILIES, GAP, draw


def test_a_trace_of_valets_in_a_relaxed_solution_does_not_spoil_its_tolls():
    assert vo.solve(draw(*FAMILIES["crowded"], 31), threads=1, gap=GAP).gap < GAP


def test_the_best_plan_is_not_lost_to_a_tie_between_valets_and_giving_up():
    result = vo.solve(draw(*FAMILIES["crowded"], 135), threads=1, gap=0.015)
    assert result.plan.cost.total <= min(step.cost for step in result.history) * (1 + 1e-9)

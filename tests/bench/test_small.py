import valetopt as vo
from bench.small import FAMILIES, GAP, draw


def test_a_trace_of_valets_in_a_relaxed_solution_does_not_spoil_its_tolls():
    assert vo.solve(draw(*FAMILIES["crowded"], 31), threads=1, gap=GAP).gap < GAP

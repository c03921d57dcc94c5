"""The two problems on which the paper's iteration is timed."""

from dataclasses import replace
from pathlib import Path

import valetopt as vo


def district():
    """53 nodes x 18 sites, with the pooled queue."""
    return vo.read_problem(Path(__file__).parents[1] / "examples" / "district")


def towns():
    """205 nodes x 16 sites, with Erlang's queue."""
    return replace(vo.generate(205, 16, layout="towns"), name="towns-205x16")

from valetopt.bound._relaxation import Relaxation
from valetopt.bound.branch import Branch, Split
from valetopt.model.checks import Floats

__test__: dict[str, str]

def choose_split(
    relaxed: Relaxation, averages: Floats, branch: Branch, bound: float
) -> Split | None: ...

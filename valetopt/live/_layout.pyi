from typing import Any

import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

from valetopt.model.checks import Floats, Ints, Positions
from valetopt.model.instance import Instance

KNOTS: int
PROFILE_SIZE: int
WAY: np.dtype[np.void]
__test__: dict[str, str]

def weigh_ways(ways: NDArray[np.void], first: Positions, dearer: Floats, spread: float) -> None: ...
def alias_table(by_row: Floats, rows: Positions) -> NDArray[np.uintc]: ...

@disjoint_base
class Layout:
    def __init__(
        self,
        instance: Instance,
        reach: Any,
        stays: Any,
        money: Any,
        piles: Ints,
        trials: Any,
    ) -> None: ...

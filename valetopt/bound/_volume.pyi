from typing_extensions import disjoint_base

from valetopt.bound._barrier import Barrier
from valetopt.bound._relaxation import Relaxation
from valetopt.model.checks import Floats

__test__: dict[str, str]

@disjoint_base
class VolumeAlgorithm(Relaxation):
    step_size: float
    averaging: float
    @property
    def value(self) -> float: ...
    def step(self) -> None: ...
    def run(self, steps: int, part: int, barrier: Barrier) -> None: ...
    def multipliers(self) -> Floats: ...
    def averages(self) -> Floats: ...

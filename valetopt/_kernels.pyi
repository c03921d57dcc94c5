from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

_Floats = NDArray[np.float64]
_Ints = NDArray[np.intc]

_Stop = Callable[[], bool] | None

__test__: dict[str, str]
FORMULAS: dict[str, int]
PATHS: tuple[str, ...]
INFEASIBLE: float
LEAST_STAFF: float

@disjoint_base
class Queues:
    @property
    def sites(self) -> int: ...
    def __init__(
        self,
        formula: str,
        charge_minutes: _Floats,
        variability: float,
        max_utilization: float,
        max_wait: float,
        table: tuple[NDArray[np.intp], NDArray[np.intp], _Floats] | None = None,
    ) -> None: ...
    def waits(self, loads: _Floats, piles: _Ints) -> tuple[_Floats, _Floats]: ...
    def max_loads(self, piles: _Ints) -> _Floats: ...

@disjoint_base
class Watchman: ...

@disjoint_base
class Sweeps:
    @property
    def nodes(self) -> int: ...
    @property
    def sites(self) -> int: ...
    def __init__(
        self,
        queues: Queues,
        *,
        travel: _Floats,
        step: _Floats,
        valet_rate: _Floats,
        station_cost: _Floats,
        pile_cost: _Floats,
        existing_piles: _Ints,
        self_per_minute: float,
        valet_per_minute: float,
        budget: float,
        max_stations: int,
        construct_sweeps: int,
        improve_sweeps: int,
        path: str,
    ) -> None: ...
    def price_packed(self, piles: bytes, staff: bytes, stop: _Stop = None) -> float: ...
    def price_all(self, piles: _Ints, staff: _Floats, stop: _Stop = None) -> _Floats: ...
    def driver_steps(self, piles: _Ints, staff: _Floats) -> _Floats: ...
    def valet_cars(self, piles: _Ints, staff: _Floats) -> _Floats: ...

from typing import Any, final

from valetopt.live._layout import Layout
from valetopt.model.checks import Floats, Ints

__test__: dict[str, str]

@final
class Days:
    warm_up: int
    cars: int
    by_kind: Any
    by_site: Any
    use: Any
    histogram: Any
    longest: Any
    unsettled: Any
    last_waits: Any
    log: Any
    gains: Any
    profiles: Any
    def __init__(self, layout: Layout, detail: int, logged_cars: int) -> None: ...
    def play(
        self,
        arrivals: Any,
        tolls: Floats,
        implied: Floats,
        span: Any,
        seed: int,
        stop: Ints,
    ) -> bool: ...

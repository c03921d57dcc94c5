"""One period's cars, as a small dense table."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from valetopt.bound.terms import BoundTerms
from valetopt.model.checks import Floats


class PeriodDemand(NamedTuple):
    """The rows that have cars in one period. A *place* is a site or, last, giving up."""

    cars: Floats  # an hour
    selfish: NDArray[np.bool_]
    trips: Floats  # by place too: minutes without the wait
    weights: Floats  # the cost of a minute for all its cars
    forfeits: Floats  # what it costs for all to give up, beyond the minutes of their patience
    minute_cost: float  # for one car an hour, on average

    @classmethod
    def of(cls, terms: BoundTerms, period: int, unit: float) -> "PeriodDemand":
        """Return one period's demand, with money counted in `unit`s."""
        kind, node = np.nonzero(terms.rates[period])
        cars, patience = terms.rates[period, kind, node], terms.give_up_minutes[kind]
        trips = terms.trips_to(np.arange(len(terms.low), dtype=np.intc))[kind, node]
        charges, minute = cars * terms.instance.hours[period] / unit, terms.minute_cost[kind]
        minutes, forfeit = np.nan_to_num([patience, terms.give_up_cost[kind]], posinf=0)
        return cls(
            cars,
            terms.selfish[kind],
            np.ascontiguousarray(np.column_stack([trips, patience])),
            charges * minute,
            charges * (forfeit - minute * minutes),
            float(charges @ minute / (cars.sum() or 1)),
        )

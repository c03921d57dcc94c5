"""Compiles baseline.c and runs it on a problem."""

import ctypes
import os
import shlex
import subprocess
from pathlib import Path

import numpy as np

SOURCE = Path(__file__).with_suffix(".c")
REALS = "travel", "self_rate", "valet_rate", "station_cost", "pile_cost", "charge_minutes"
NUMBERS = "variability", "max_utilization", "self_per_minute", "valet_per_minute"


class CProblem(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int) for name in ("nodes", "sites", "pooled")),
        *((name, ctypes.c_double) for name in NUMBERS),
        *((name, ctypes.c_void_p) for name in (*REALS, "min_piles", "max_piles")),
    )


class Baseline:
    """The scalar C version, built in `folder` by $CC at -O3."""

    def __init__(self, folder):
        library = Path(folder) / "scalar.so"
        compiler = shlex.split(os.environ.get("CC", "cc"))
        flags = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC"]
        subprocess.run([*compiler, *flags, SOURCE, "-o", library, "-lm"], check=True)
        self._search = ctypes.CDLL(str(library)).search
        self._search.restype = ctypes.c_double

    def search(self, problem, iterations, seed):
        """The best cost after these iterations, by the sweeps' own estimate."""
        if problem.existing_piles.any() or problem.limits != type(problem.limits)():
            raise ValueError("the C baseline knows no existing piles and no [limits]")
        arrays = [
            np.ascontiguousarray(array)
            for array in (
                problem.travel_minutes(),
                *problem.rates[0],
                problem.station_cost,
                problem.pile_cost,
                problem.charge_minutes,
                np.minimum(problem.min_piles, problem.max_piles),
                problem.max_piles,
            )
        ]
        charging, costs, per_minute = problem.charging, problem.costs, problem.hours[0] / 60
        packed = CProblem(
            len(problem.demand),
            len(problem.sites),
            charging.queue == "pooled",
            charging.variability,
            charging.max_utilization,
            costs.self_per_hour * per_minute,
            costs.valet_per_hour * per_minute,
            *(array.ctypes.data for array in arrays),
        )
        bits = np.random.default_rng(seed).bit_generator
        random = bits.ctypes
        return self._search(ctypes.byref(packed), iterations, random.next_double, random.state)

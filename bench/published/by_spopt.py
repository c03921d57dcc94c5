"""A p-median instance as spopt's `PMedian`, solved by CBC as spopt's manual does."""

import re
import warnings

import numpy as np
import pulp
from spopt.locate import PMedian

from bench.published.answer import GAP, WHOLE_GAP, Answer

BYTES_A_LINK = 4_000  # at the least; with p = 100 of 300 points it took 8,000


class Cbc(pulp.PULP_CBC_CMD):
    """Calls `built` once PuLP has written the model's file, which counts as building."""

    def __init__(self, limits, log, built, is_whole):
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            super().__init__(
                msg=False,
                timeLimit=limits.seconds,
                threads=limits.threads,
                gapRel=GAP,
                gapAbs=WHOLE_GAP if is_whole else None,
                logPath=str(log),
            )
        self.tmpDir, self.built = str(log.parent), built

    def getOptions(self):
        self.built()
        return super().getOptions()


def last_number(pattern, text):
    """CBC tells its bound and its times only in its log."""
    found = re.findall(pattern, text)
    return float(found[-1]) if found else None


def solve(instance, limits, folder, built):
    model = PMedian.from_cost_matrix(
        instance.costs(), np.ones(instance.customers), instance.medians
    )
    # Not model.solve, which raises where there is no solution and so hides the bound.
    model.problem.solve(Cbc(limits, folder / "cbc.log", built, instance.is_whole))
    log, status = (folder / "cbc.log").read_text("ascii", "replace"), model.problem.sol_status
    seconds = last_number(r"\(Wallclock seconds\):\s*(\S+)", log)
    proved = status == pulp.LpSolutionOptimal
    bound = last_number(r"Objective value:\s*(\S+)" if proved else r"Lower bound:\s*(\S+)", log)
    if not proved and status != pulp.LpSolutionIntegerFeasible:
        return Answer(None, bound, None, seconds)
    opened = np.flatnonzero(np.rint([site.value() for site in model.fac_vars]))
    found = last_number(r"Integer solution of .*\((\S+) seconds\)", log)
    return Answer(opened, bound, seconds if found is None else found, seconds)

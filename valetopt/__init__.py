"""Plan EV charging stations for self- and valet-charging."""

import importlib
from typing import TYPE_CHECKING, Any

from valetopt import _build_check  # noqa: F401
from valetopt._version import __version__
from valetopt.accounts.books import Accounts
from valetopt.accounts.case import BusinessCase
from valetopt.accounts.run import business_case
from valetopt.accounts.years import Year
from valetopt.evaluator import Evaluator
from valetopt.explanation.answers import Explanation, Relief, SiteExplanation, Step
from valetopt.explanation.one_site import explain_site
from valetopt.explanation.whole_plan import explain
from valetopt.explanation.worth import Worth
from valetopt.io.plan.export import export_plan
from valetopt.io.problem.files import problem_from_tables, read_problem, write_problem
from valetopt.live.calibration.result import CalibrationResult, Prediction
from valetopt.live.calibration.run import calibrate
from valetopt.model.accounting import Accounting
from valetopt.model.business import Business, Valets
from valetopt.model.cost import Cost
from valetopt.model.coverage import Coverage, Covered
from valetopt.model.drivers import Driver
from valetopt.model.errors import (
    BoundWarning,
    Fault,
    InputError,
    InputWarning,
    MissingExtraError,
    NoPlanError,
    TooLargeError,
    ValetoptError,
)
from valetopt.model.figures import DriverSummary, StagePlan, Station, Summary, Today, TripMinutes
from valetopt.model.limits import GroupLimit, Limits
from valetopt.model.places import Demand, Sites
from valetopt.model.plan import Flows, GivenUp, Plan
from valetopt.model.problem import Problem
from valetopt.model.result import (
    Interrupted,
    OperatorStatistics,
    OutOfMemoryError,
    Progress,
    Result,
    Run,
)
from valetopt.model.settings import Calibration, ChargerType, Charging, Choice, Costs, Period
from valetopt.model.staff import Staff
from valetopt.model.stages import Stage
from valetopt.model.travel import Travel, TravelPairs
from valetopt.search.improvement import improve
from valetopt.search.operators import OPERATORS
from valetopt.search.workspace import Solution
from valetopt.simulation.result import Estimate, Outcome, Simulation
from valetopt.simulation.run import simulate
from valetopt.solver import evaluate, solve
from valetopt.synthetic import generate

if TYPE_CHECKING:
    from valetopt import paper as paper
    from valetopt.io.logs.observed import read_observed
    from valetopt.io.plan.reader import read_plan
    from valetopt.io.plan.writer import write_plan
    from valetopt.paper.minlp.method import write_model

__all__ = [
    "OPERATORS",
    "Accounting",
    "Accounts",
    "BoundWarning",
    "Business",
    "BusinessCase",
    "Calibration",
    "CalibrationResult",
    "ChargerType",
    "Charging",
    "Choice",
    "Cost",
    "Costs",
    "Coverage",
    "Covered",
    "Demand",
    "Driver",
    "DriverSummary",
    "Estimate",
    "Evaluator",
    "Explanation",
    "Fault",
    "Flows",
    "GivenUp",
    "GroupLimit",
    "InputError",
    "InputWarning",
    "Interrupted",
    "Limits",
    "MissingExtraError",
    "NoPlanError",
    "OperatorStatistics",
    "OutOfMemoryError",
    "Outcome",
    "Period",
    "Plan",
    "Prediction",
    "Problem",
    "Progress",
    "Relief",
    "Result",
    "Run",
    "Simulation",
    "SiteExplanation",
    "Sites",
    "Solution",
    "Staff",
    "Stage",
    "StagePlan",
    "Station",
    "Step",
    "Summary",
    "Today",
    "TooLargeError",
    "Travel",
    "TravelPairs",
    "TripMinutes",
    "ValetoptError",
    "Valets",
    "Worth",
    "Year",
    "__version__",
    "business_case",
    "calibrate",
    "evaluate",
    "explain",
    "explain_site",
    "export_plan",
    "generate",
    "improve",
    "problem_from_tables",
    "read_observed",
    "read_plan",
    "read_problem",
    "simulate",
    "solve",
    "write_model",
    "write_plan",
    "write_problem",
]

# These need msgspec or the paper's kernels, so they are imported when they are first used.
_LATER = {
    "read_observed": "valetopt.io.logs.observed",
    "read_plan": "valetopt.io.plan.reader",
    "write_model": "valetopt.paper.minlp.method",
    "write_plan": "valetopt.io.plan.writer",
}


def __getattr__(name: str) -> Any:
    if name == "paper":
        return importlib.import_module("valetopt.paper")
    if name not in _LATER:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_LATER[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LATER, "paper"})

"""The HTML report, and its figures for notebooks. Bokeh loads when one of them is first used."""

import importlib
from typing import TYPE_CHECKING, Any

from valetopt.model.errors import import_extra
from valetopt.report.basemap import Basemap

if TYPE_CHECKING:
    from valetopt.report.charts import convergence_figure, trip_figure
    from valetopt.report.map import map_figure
    from valetopt.report.plan_page import write_report
    from valetopt.report.study_page import write_study_report

__all__ = [
    "Basemap",
    "convergence_figure",
    "map_figure",
    "trip_figure",
    "write_report",
    "write_study_report",
]

_HOMES = {
    "convergence_figure": "charts",
    "map_figure": "map",
    "trip_figure": "charts",
    "write_report": "plan_page",
    "write_study_report": "study_page",
}


def require_bokeh() -> None:
    import_extra("bokeh", "report", "A report")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_bokeh()
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)

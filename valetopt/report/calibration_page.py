"""The page of a calibration: each station's predicted use against the observed."""

from typing import Any

from bokeh.models import ColumnDataSource, NumeralTickFormatter

from valetopt.facts import fit_facts
from valetopt.io.atomic import StrPath
from valetopt.io.printable import printable
from valetopt.live.calibration.result import CalibrationResult
from valetopt.report.page import write_page
from valetopt.report.style import BUILD, MUTED, add_tips, chart

MANY_STATIONS = 200  # past this, the dots are small and faint


def write_calibration_report(found: CalibrationResult, path: StrPath) -> None:
    """Write the errors, the plots and the stations to one HTML file that opens offline."""
    labels = fit_facts.predictions(found)
    write_page(
        path,
        "calibration.html",
        {label: _figure(found, name) for name, label in labels.items()},
        problem=found.problem,
        kind="Calibration",
        finding=fit_facts.finding(found),
        scores=fit_facts.scores(found),
        remarks=[fit_facts.LEGEND, *fit_facts.demand_remarks(found)],
        stations=fit_facts.stations(found),
    )


def _figure(found: CalibrationResult, name: str) -> Any:
    """Return a dot for each station, and the line on which a right prediction lies."""
    every = [getattr(found, each).utilization for each in fit_facts.predictions(found)]
    top = 1.04 * max(0.05, *(use.max() for use in (found.observed, *every)))
    ends = {"x_range": (-top / 50, top), "y_range": (-top / 50, top)}
    plot = chart("Predicted time in use", "Observed time in use", height=380, **ends)
    plot.line([0, top], [0, top], color=MUTED, line_dash="dashed")
    ids = [printable(found.problem.sites.ids[site]) for site in found.sites]
    source = ColumnDataSource(
        {"x": getattr(found, name).utilization, "y": found.observed, "id": ids}
    )
    size, alpha = (4, 0.35) if len(ids) > MANY_STATIONS else (8, 0.8)
    dots = plot.scatter(
        source=source, size=size, fill_alpha=alpha, fill_color=BUILD, line_color=None
    )
    tips = [("Station", "@id"), ("Predicted", "@x{0.0%}"), ("Observed", "@y{0.0%}")]
    add_tips(plot, [dots], tips, limit=3)
    plot.axis.formatter = NumeralTickFormatter(format="0%")
    return plot

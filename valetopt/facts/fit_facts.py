"""What is said of a calibration, on the terminal and on its page."""

import numpy as np

from valetopt.facts.text_table import Column, Paragraph, TextTable, first_rows, tabulate
from valetopt.facts.words import count, points, share
from valetopt.live.calibration.fitting import SATURATED
from valetopt.live.calibration.result import FEWEST_TO_TELL, CalibrationResult
from valetopt.model.plurals import counted

SHOWN_STATIONS = 10
REACHED = 0.9  # of the observed use: a fit that stays below it has failed

_PREDICTIONS = {
    "hidden": "Fitted, with the station hidden",
    "equal": "Equal by pile",
    "unfitted": "Not fitted",
    "fitted": "Fitted, with the station seen",
}
_EARLIER = "Earlier fit"
LEGEND = (
    "The error is in percentage points of time in use, and R-squared is that of the piles in use. "
    '"Equal by pile" gives each pile the mean use of its type. A fit that has seen a station '
    "flatters the model."
)
_VERDICTS = {
    "better": "The model does better than that rule.",
    "alike": "The model does {} than that rule, by a margin that is within chance.",
    "worse": "The model does worse than that rule. Do not rely on its use of single stations.",
    "too few": f"Fewer than {FEWEST_TO_TELL} stations are too few to tell which is better, or to "
    "trust either error.",
}
_STATIONS = {
    "id": Column("Station"),
    "name": Column("Name"),
    "type": Column("Type"),
    "piles": Column("Piles", count),
    "observed_utilization": Column("Observed", share),
    "unfitted_utilization": Column("Not fitted", share),
    "hidden_utilization": Column("Hidden", share),
    "equal_utilization": Column("Equal by pile", share),
    "fitted_utilization": Column("Fitted", share),
}


def predictions(found: CalibrationResult) -> dict[str, str]:
    """Return the label of each prediction, by its name in the result."""
    return _PREDICTIONS | ({"unfitted": _EARLIER} if found.refitted else {})


def finding(found: CalibrationResult) -> str:
    """Return how the model did on hidden stations, against the rule of equal use."""
    side = "worse" if found.hidden.error > found.equal.error else "better"
    verdict = _VERDICTS[found.verdict].format(side)
    return (
        f"Each of {counted(len(found.sites), 'station')} was hidden from a fit to the others. The "
        f"model missed its share of time in use by {points(found.hidden.error)} points on "
        f'average, and "equal by pile" by {points(found.equal.error)}. {verdict}'
    )


def scores(found: CalibrationResult) -> TextTable:
    """Return each prediction's error, beside the mean use that it gives a pile."""
    piles, rows = found.problem.existing_piles[found.sites], []
    for name, label in predictions(found).items():
        each = getattr(found, name)
        use = share(np.average(each.utilization, weights=piles))
        r_squared = "-" if each.r_squared is None else f"{each.r_squared:.2f}"
        rows.append((label, use, points(each.error), r_squared))
    rows.append(("Observed", share(np.average(found.observed, weights=piles)), "-", "-"))
    return TextTable(["Prediction", "In use", "Mean error", "R-squared"], rows)


def demand_remarks(found: CalibrationResult) -> list[str]:
    """Return what the fit did to the demand, and where the record could not settle it."""
    remarks = [f"The fitted demand is {found.demand_factor:.3g} times that given, in all."]
    if found.refitted:
        remarks.append(
            f'The demand had been fitted before, and the new fits began without that. "{_EARLIER}" '
            "is the problem as given. Its error is a fair test only if this record is a newer one."
        )
    if unknown := int(np.count_nonzero(found.problem.existing_piles)) - len(found.sites):
        remarks.append(f"There is no record of {counted(unknown, 'other station')}.")
    piles = found.problem.existing_piles[found.sites]
    if piles @ found.fitted.utilization < REACHED * (piles @ found.observed):
        remarks.append(
            "Even fitted, these drivers use the piles less than was seen, so do not rely on that "
            "demand. Check the behaviour, give_up_minutes and which types each kind can use."
        )
    if saturated := int(np.count_nonzero(found.observed > SATURATED)):
        remarks.append(
            f"The record shows {counted(saturated, 'station')} in use over {SATURATED:.0%} of the "
            "time. It cannot show who was turned away, so the true demand there may be higher."
        )
    return remarks


def stations(found: CalibrationResult) -> TextTable:
    """Return every station's figures, from the one that was missed most while hidden."""
    order = np.argsort(-np.abs(found.hidden.utilization - found.observed), kind="stable")
    columns = _STATIONS | {"unfitted_utilization": Column(predictions(found)["unfitted"], share)}
    return tabulate(found.table(), columns, order.tolist())


def calibration_summary(found: CalibrationResult) -> list[Paragraph]:
    """Return all that the command prints."""
    worst = first_rows(stations(found), SHOWN_STATIONS, "station")
    return [
        f"{found.problem.name}: {finding(found)}",
        [
            f"Today's demand is taken to be that of stage {s.name}."
            for s in found.problem.stages[:1]
        ],
        [scores(found), LEGEND],
        demand_remarks(found),
        ["Time in use, from the station that was missed most:", *worst],
    ]

"""How far the use of a single site can be trusted."""

from valetopt.facts import words
from valetopt.io.plan.tables import Columns
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem


def use_ranges(stations: Columns) -> list[str]:
    """Return each station's use as a range, from the stations' table of a calibrated problem."""
    ends = zip(stations["mean_utilization_low"], stations["mean_utilization_high"], strict=True)
    return [f"{words.whole_share(low)} to {words.whole_share(high)}" for low, high in ends]


def how_checked(problem: Problem) -> str:
    """Return where the range of a site's use comes from, or that there is none."""
    if (calibration := problem.calibration) is None:
        return (
            "The use of single sites is not checked against any record, and may be far off. "
            "Run “valetopt calibrate” to check it."
        )
    record = counted(calibration.stations, "station") if calibration.stations else "stations"
    text = (
        f"Each site's use is given as a range of {words.points(calibration.error)} percentage "
        "points either way. That is the mean error that “valetopt calibrate” found against the "
        f"recorded use of {record}, on those that it hid from its own fit. As it is a mean, many "
        "sites will fall outside it."
    )
    if calibration.equal_error is not None:
        missed = words.points(calibration.equal_error)
        text += f" Taking all chargers as equally used missed by {missed} percentage points."
    return text

"""What-if studies: many independent solves, on local workers or on a cluster."""

from valetopt.studies.keys import vary
from valetopt.studies.phases import Phasing, PhasingRow, phasing
from valetopt.studies.runner import StudyOptions, StudyProgress
from valetopt.studies.seeds import Seeds, best_of_seeds
from valetopt.studies.sweeps import Sweep, SweepRow, sweep

__all__ = [
    "Phasing",
    "PhasingRow",
    "Seeds",
    "StudyOptions",
    "StudyProgress",
    "Sweep",
    "SweepRow",
    "best_of_seeds",
    "phasing",
    "sweep",
    "vary",
]

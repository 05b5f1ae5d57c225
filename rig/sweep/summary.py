"""A sweep's figures, averaged over the seeds of one condition."""

import math
import statistics
from collections.abc import Sequence

from rig.analysis.catalog import LABELS
from rig.usecases.batch import Result

ALPHA = 0.05


def is_p_value(name: str) -> bool:
    """Whether a figure is the p of a test."""
    return LABELS.get(name, ("", ""))[1] == "p"


def average(results: Sequence[Result], name: str) -> tuple[float, float]:
    """A figure's mean and its standard error, or NaN. Sessions with a fault are left out.

    For a p, it is the test's power: the share of sessions under ALPHA, with no data as a miss.
    """
    found = [result.figures.get(name) for result in results if not result.fault]
    if is_p_value(name):
        found = [float(p is not None and p < ALPHA) for p in found]
    values = [value for value in found if value is not None and math.isfinite(value)]
    error = statistics.stdev(values) / math.sqrt(len(values)) if values[1:] else math.nan
    return statistics.fmean(values) if values else math.nan, error

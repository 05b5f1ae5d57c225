"""The rate of licks or spikes at each level of light (Yang et al., 2017)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from rig.analysis.log import Log, Span, between, number
from rig.analysis.measure import Figures, Measure
from rig.analysis.stats import mean, sd

LIGHT, DARK = 200.0, 0.0  # lux
FEWEST_LEVELS = FEWEST_REPEATS = 3


@dataclass(frozen=True)
class TuningCurve:
    """An event train's rate in each repeat of each level, with the levels in rising order."""

    rates: dict[float, list[float]]

    @property
    def means(self) -> dict[float, float]:
        """The mean rate at each level."""
        return {level: mean(rates) or 0.0 for level, rates in self.rates.items()}

    @property
    def errors(self) -> list[float]:
        """The standard error of each mean."""
        return [(sd(rates) or 0) / len(rates) ** 0.5 for rates in self.rates.values()]

    @property
    def preference(self) -> float | None:
        """(L − D) / (L + D), at 200 and 0 lux. None without both, or with no events in them."""
        light, dark = self.means.get(LIGHT), self.means.get(DARK)
        if light is None or dark is None or not light + dark:
            return None
        return (light - dark) / (light + dark)

    @property
    def direction(self) -> int | None:
        """1 if light activates, −1 if it suppresses, and 0 for neither. None with too few steps.

        The rate must follow the level (Spearman, p < 0.05), and no step may go back by more than
        three standard errors.
        """
        from scipy.stats import spearmanr

        if len(self.rates) < FEWEST_LEVELS or min(map(len, self.rates.values())) < FEWEST_REPEATS:
            return None
        pairs = [(level, rate) for level, rates in self.rates.items() for rate in rates]
        if len({rate for _, rate in pairs}) == 1:
            return 0
        trend, p = spearmanr(pairs)
        sign = 1 if trend > 0 else -1
        steady = all(
            sign * (second - first) >= -3 * (error**2 + next_error**2) ** 0.5
            for (first, error), (second, next_error) in pairwise(
                zip(self.means.values(), self.errors, strict=True)
            )
        )
        return sign if p < 0.05 and steady else 0


def tuning_curve(times: Sequence[float], steps: Sequence[Sequence[float]]) -> TuningCurve:
    """The tuning of sorted event times. Each step is its start, its end and its level in lux."""
    rates = defaultdict(list)
    for start, end, level, *_ in steps:
        rates[level].append(len(between(times, start, end)) / (end - start))
    return TuningCurve(dict(sorted(rates.items())))


def light_steps(log: Log, luminance: str) -> list[Span]:
    """Each finished trial, with the level that its column gives."""
    steps = [[number(trial, key) for key in ("start", "end", luminance)] for trial in log.trials]
    return [
        Span(start, end, level)
        for start, end, level in steps
        if start is not None and end is not None and level is not None and end > start
    ]


class Tuning(Measure):
    """How the rate of licks depends on the level of light. Each trial is one level."""

    title = "Luminance tuning"
    options = {"lick": "optional input", "luminance": "column"}
    figures = {"light_preference": ("Preference for 200 over 0 lux", "")}
    fit_figures = {"light_response": ("Activated (1) or suppressed (−1)", "count")}
    curves = {"Luminance tuning": ("light_preference",)}
    report_charts = "course_charts:tuning_charts"

    def compute(self, log: Log, lick: str, luminance: str) -> Figures:
        self.curve = tuning_curve(log.onsets(lick), light_steps(log, luminance))
        return {"light_preference": self.curve.preference}

    def fits(self) -> Figures:
        return {"light_response": self.curve.direction if any(self.curve.means.values()) else None}

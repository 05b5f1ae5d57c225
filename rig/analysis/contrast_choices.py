"""Choices of a side against a stimulus's contrast: a psychometric curve for each kind of block."""

import math

from rig.analysis.charted import ChartedMeasure
from rig.analysis.log import Log, number
from rig.analysis.measure import Figures
from rig.analysis.plot_data import Chart, Trend, points, share_correct
from rig.analysis.psychometric import Curve, fit_curve
from rig.analysis.stats import grouped, mean, median, share

_BLOCKS = ("even", "left", "right")
_EASY = 0.5  # the least contrast of an easy trial


class ContrastChoices(ChartedMeasure):
    """The share of "right" choices against contrast, which is negative on the left."""

    title = "Psychometric curves"
    options = {
        **dict.fromkeys(("contrast", "side", "chosen"), "column"),
        **dict.fromkeys(("block", "choice_time"), "optional column"),
    }
    figures = {
        "choices": ("Choices", "count"),
        "no_choice_share": ("Trials with no choice", "%"),
        "easy_correct_share": ("Correct at high contrast", "%"),
        "median_choice_time": ("Median time to choose", "s"),
        **{f"{name}_bias": (f"Bias, {name} blocks", "%") for name in _BLOCKS},
        **{f"{name}_threshold": (f"Threshold, {name} blocks", "%") for name in _BLOCKS},
        **{f"{name}_lapse_share": (f"Lapses, {name} blocks", "%") for name in _BLOCKS},
        "bias_shift": ("Bias, left blocks less right", "%"),
    }
    curves = {"Wheel choices": ("easy_correct_share", "even_threshold", "bias_shift")}

    def compute(
        self, log: Log, contrast: str, side: str, chosen: str, block: str, choice_time: str
    ) -> Figures:
        trials = [trial for trial in log.finished_trials if trial[side] in ("left", "right")]
        answered = [trial for trial in trials if trial[chosen] in ("left", "right")]
        self.correct = [trial[chosen] == trial[side] for trial in answered]
        # For each kind of block: each signed contrast, and 1 for "right".
        self.choices: dict[str, list[tuple[float, float]]] = {name: [] for name in _BLOCKS}
        for trial in answered:
            signed = (number(trial, contrast) or 0) * (1 if trial[side] == "right" else -1) + 0
            kind = str(trial.get(block)) if trial.get(block) in _BLOCKS else "even"
            self.choices[kind].append((signed, trial[chosen] == "right"))
        self.fitted = {name: _fit(choices) for name, choices in self.choices.items()}
        easy = [trial for trial in answered if (number(trial, contrast) or 0) >= _EASY]
        times = [time for trial in answered if (time := number(trial, choice_time)) is not None]
        left, right = self.fitted["left"], self.fitted["right"]
        figures: Figures = {
            "choices": len(answered),
            "no_choice_share": 1 - len(answered) / len(trials) if trials else None,
            "easy_correct_share": share(trial[chosen] == trial[side] for trial in easy),
            "median_choice_time": median(times),
            "bias_shift": left.center - right.center if left and right else None,
        }
        for name, curve in self.fitted.items():
            keys = (f"{name}_{key}" for key in ("bias", "threshold", "lapse_share"))
            figures |= dict(zip(keys, curve or (None, None, None), strict=True))
        return figures

    def charts(self) -> list[Chart]:
        series = []
        for name, choices in self.choices.items():
            shares = ((100 * x, mean(rights)) for x, rights in grouped(choices).items())
            series.append(points(f"{name} blocks", "dots", shares))
            if curve := self.fitted[name]:
                fit = ((x, curve.share_long(math.exp(x / 100))) for x in range(-100, 101))
                series.append(points(f"{name} fit", "fit", fit))
        labels = "contrast, negative on the left (%)", 'share "right"'
        caption = (
            "Each dot is one contrast in one kind of block, and each line is that block's fit."
        )
        return [Chart(self.title, *labels, series, (-105, 105), (0, 1), caption=caption)]

    def trend(self) -> Trend:
        return share_correct(self.correct)


def _fit(choices: list[tuple[float, float]]) -> Curve | None:
    """A cumulative normal in contrast. `fit_curve` takes logarithms, which `exp` undoes."""
    return fit_curve(grouped((math.exp(signed), right) for signed, right in choices))

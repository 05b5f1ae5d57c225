"""The startle reflex and its inhibition by a prepulse, from an analog input."""

from bisect import bisect_left
from collections.abc import Sequence
from statistics import fmean

from rig.analysis.charted import ChartedMeasure
from rig.analysis.log import Log, number
from rig.analysis.measure import Figures
from rig.analysis.plot_data import Chart, Trend, points
from rig.analysis.stats import grouped, mean

_BASELINE = 0.05  # seconds before the burst


def response(
    times: Sequence[float], volts: Sequence[float], onset: float, window: float
) -> list[tuple[float, float]]:
    """Each sample's time from the onset and its change from the baseline. Empty if any is lost."""
    first, start, end = (bisect_left(times, onset + shift) for shift in (-_BASELINE, 0, window))
    if not 0 < first < start < end < len(times):
        return []
    gaps = [times[n + 1] - times[n] for n in range(first - 1, end)]
    if max(gaps) > 1.5 * min(gaps):
        return []
    baseline = fmean(volts[first:start])
    return [(times[n] - onset, volts[n] - baseline) for n in range(start, end)]


class Startle(ChartedMeasure):
    """The largest change after each burst, alone and after each prepulse. A `step` of 0 is none."""

    title = "Startle"
    options = {"startle": "input", "burst": "state", "step": "column", "window": "time"}
    figures = {
        "startle_peak": ("Peak with no prepulse", "V"),
        "prepulse_inhibition": ("Prepulse inhibition", "%"),
        "unsampled_trials": ("Trials that lack samples", "count"),
    }
    curves = {"Startle": ("startle_peak",), "Inhibition": ("prepulse_inhibition",)}

    def compute(
        self, log: Log, startle: str, burst: str, step: str, window: float = 0.1
    ) -> Figures:
        (times, volts), bursts = log.samples(startle), log.by_trial("state", burst)
        found = [
            (size, response(times, volts, log.as_perceived(time, burst), window))
            for trial in log.trials
            for time in bursts.get(int(number(trial, "trial") or 0), ())
            if (size := number(trial, step)) is not None
        ]
        self.traces = [(size, trace) for size, trace in found if trace]
        self.peaks = [(size, max(abs(v) for _, v in trace)) for size, trace in self.traces]
        means = {size: fmean(peaks) for size, peaks in grouped(self.peaks).items()}
        alone = means.pop(0, None)
        self.inhibition = {size: 1 - peak / alone for size, peak in means.items() if alone}
        return {
            "startle_peak": alone,
            "prepulse_inhibition": mean(list(self.inhibition.values())),
            "unsampled_trials": len(found) - len(self.traces),
            **{f"prepulse_inhibition_{size:g}dB": x for size, x in self.inhibition.items()},
        }

    def charts(self) -> list[Chart]:
        means = ((size, mean(peaks)) for size, peaks in grouped(self.peaks).items())
        peaks = [points("trial", "dots", self.peaks), points("mean", "path", means)]
        shares = points("inhibition", "bars", enumerate(100 * x for x in self.inhibition.values()))
        traces = [
            points(
                f"{size:g} dB" if size else "no prepulse",
                "line",
                (
                    (1000 * fmean(t for t, _ in samples), fmean(v for _, v in samples))
                    for samples in zip(*own, strict=False)
                ),
            )
            for size, own in grouped(self.traces).items()
        ]
        steps = [f"{size:g}" for size in self.inhibition]
        over = "prepulse (dB over the background)"
        return [
            Chart("Startle peaks", over, "peak (V)", peaks),
            Chart("Prepulse inhibition", over, "inhibition (%)", [shares], categories=steps),
            Chart("Mean response", "time from the burst (ms)", "change (V)", traces),
        ]

    def trend(self) -> Trend:
        return Trend("startle peak", [peak for _, peak in self.peaks])

"""The time of the first lick after a sequence begins, which is how a subject reports its length."""

from rig.analysis.charted import ChartedMeasure
from rig.analysis.log import Log, between
from rig.analysis.measure import Figures
from rig.analysis.plot_data import Chart, Trend, points
from rig.analysis.stats import cv, elapsed, mean


class FirstLicks(ChartedMeasure):
    """In each trial, from the entry into `showing`, as the screen had it, to the next lick."""

    title = "Reported times"
    options = {"lick": "optional input", "showing": "optional state"}
    figures = {
        "mean_reported_time": ("Mean reported time", "s"),
        "reported_time_cv": ("CV of reported times", ""),
    }
    curves = {"Reported times": ("mean_reported_time",)}

    def compute(self, log: Log, lick: str, showing: str) -> Figures:
        licks = log.onsets(lick)
        ends = {row.trial: row.time for row in log.named("trial", "end")}
        self.reports = [
            (trial, elapsed(onset, after[0]))
            for trial, (entry, *_) in log.by_trial("state", showing).items()
            for onset in [log.as_seen(entry)]
            if (after := between(licks, onset, ends.get(trial, log.end)))
        ]
        times = [time for _, time in self.reports]
        return {"mean_reported_time": mean(times), "reported_time_cv": cv(times)}

    def charts(self) -> list[Chart]:
        dots = points("first lick", "dots", self.reports)
        return [Chart("Reported times", "trial", "time from the onset (s)", [dots])]

    def trend(self) -> Trend:
        return Trend("reported time", [time for _, time in self.reports])

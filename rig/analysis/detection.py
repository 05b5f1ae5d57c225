"""Go/no-go: hits, false alarms and d′."""

from statistics import NormalDist

from rig.analysis.charted import ChartedMeasure
from rig.analysis.log import Log
from rig.analysis.measure import Figures
from rig.analysis.plot_data import Chart, Trend, points, share_correct
from rig.analysis.stats import share

# outcome -> whether it was a go trial, and whether the subject responded
_OUTCOMES = {
    "hit": (True, True),
    "miss": (True, False),
    "false_alarm": (False, True),
    "rejection": (False, False),
}
_RECENT = 15  # trials of each kind, in the running shares


def z_score(responses: list[bool]) -> float:
    """The z of the share of responses, with half a trial added each way (Hautus 1995)."""
    return NormalDist().inv_cdf((sum(responses) + 0.5) / (len(responses) + 1))


class Detection(ChartedMeasure):
    """How each trial came out, by the labels hit, miss, false_alarm and rejection."""

    title = "Detection"
    options = {"outcome": "column"}
    figures = {
        "hit_rate": ("Hits", "%"),
        "false_alarm_rate": ("False alarms", "%"),
        "d_prime": ("d′", ""),
        "criterion": ("Criterion", ""),
    }
    curves = {"Responses": ("hit_rate", "false_alarm_rate"), "Sensitivity": ("d_prime",)}

    def compute(self, log: Log, outcome: str) -> Figures:
        outcomes = (str(trial[outcome]) for trial in log.trials)
        self.trials = [_OUTCOMES[name] for name in outcomes if name in _OUTCOMES]
        go, nogo = (
            [did for was_go, did in self.trials if was_go == kind] for kind in (True, False)
        )
        return {
            "hit_rate": share(go),
            "false_alarm_rate": share(nogo),
            "d_prime": z_score(go) - z_score(nogo) if go and nogo else None,
            "criterion": -(z_score(go) + z_score(nogo)) / 2 if go and nogo else None,
        }

    def charts(self) -> list[Chart]:
        series = []
        for name, kind in (("hits", True), ("false alarms", False)):
            own = [(n, did) for n, (was_go, did) in enumerate(self.trials, 1) if was_go == kind]
            recent = (own[max(end - _RECENT, 0) : end] for end in range(1, len(own) + 1))
            shares = ((run[-1][0], share(did for _, did in run)) for run in recent)
            series.append(points(name, "line", shares))
        return [Chart("Responses", "trial", f"share of the last {_RECENT}", series, None, (0, 1))]

    def trend(self) -> Trend:
        return share_correct([was_go == did for was_go, did in self.trials])

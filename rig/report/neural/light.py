"""The figures of units under changing light: replay and tuning (Yang et al., 2017)."""

import numpy as np

from rig.analysis.entrainment import Entrainment, replay, spectrum
from rig.analysis.log import Span, between
from rig.analysis.tuning import FEWEST_LEVELS, FEWEST_REPEATS, tuning_curve
from rig.neural.spikes import TooFew, need
from rig.report import drawing
from rig.report.course_charts import replay_chart
from rig.report.drawing import BLUE, GRAY, ORANGE, Chart, panels
from rig.report.neural.analysis import Analysis, Finding, Parts

_RESPONSES = {1: ("activated", ORANGE), -1: ("suppressed", BLUE), 0: ("neither", GRAY)}


def replaying_units(analysis: Analysis, measure: Entrainment) -> Parts:
    """Test each unit for the rhythm during the cycles, and for a replay after them."""
    period, steady, cycles = measure.period, measure.steady, measure.phases.get("cycles")
    if not (period and steady and cycles):
        raise TooFew("the session did not get past its cycles.")
    ends = (last for first, last in analysis.recorded if first <= steady.start <= last)
    end = min(next(ends, steady.start), steady.end)
    need(int((end - steady.start) / period), 2, "periods of spikes after the cycles")
    resamples, replays, following = 1000 if analysis.full else 200, {}, 0
    for unit, spikes in analysis.each_unit("Replay"):
        times, row = spikes.tolist(), analysis.columns[unit]
        driven = spectrum(between(times, *cycles[:2]), cycles.start, cycles.end, resamples)
        row["cycles_rhythm"] = strength = driven.strength(1 / period) if driven else None
        following += (strength or 0) > 1
        found = replay(times, steady.start, end, period, resamples)
        row["replay_period"] = 1 / found.frequency if found else None
        row["replay_cycles"] = len(found.peaks) if found else 0
        if found:
            replays[unit] = found
    yield Finding("following_units", "Units that follow the cycles", following, "count")
    yield Finding("replaying_units", "Units that replay", len(replays), "count")
    if not replays:
        return
    units, details = analysis.data.units, analysis.summary.setdefault("replays", {})
    driven_rates = {unit: measure.preferred_rate(units[unit].tolist()) for unit in replays}
    figure, (lengths, peaks) = panels("Replay cycles of all units", 1, 2, 3.8)
    for unit, found in replays.items():
        own_lengths = (np.diff(found.cuts) / period).tolist()
        own_peaks = [peak / driven_rates[unit] for peak in found.peaks if driven_rates[unit]]
        details[unit] = {"lengths": own_lengths, "peaks": own_peaks}
        for axes, values in ((lengths, own_lengths), (peaks, own_peaks)):
            axes.plot(range(1, len(values) + 1), values, ".-", color=BLUE, alpha=0.4, linewidth=1)
    for axes, label in ((lengths, "Length (periods)"), (peaks, "Peak (of the driven rate)")):
        axes.axhline(1, color=GRAY, linestyle="--", linewidth=1)
        axes.set(xlabel="Cycle", ylabel=label, ylim=(0, None))
        drawing.whole_numbers(axes.xaxis)
    yield Chart(figure, "A line for each unit. Up to 5% of steady units pass by chance.")
    unit = max(replays, key=lambda unit: replays[unit].rates.std())
    yield replay_chart(replays[unit], period, driven_rates[unit], f"unit {unit}")


def tuned_units(analysis: Analysis, steps: list[Span]) -> Parts:
    """Draw each unit's rate at each level of light."""
    steps = [step for step in steps if analysis.is_recorded([(step.start + step.end) / 2])[0]]
    levels = [step.level for step in steps]
    need(len(set(levels)), FEWEST_LEVELS, "levels of light")
    need(min(map(levels.count, levels)), FEWEST_REPEATS, "repeats of each level")
    figure, (curves, preferences) = panels("Units at each level of light", 1, 2, 4)
    responses, preferred = [], []
    for unit, spikes in analysis.each_unit("Tuning"):
        curve = tuning_curve(spikes.tolist(), steps)
        response, color = _RESPONSES[curve.direction or 0]
        row, top = analysis.columns[unit], max(curve.means.values())
        row |= {"light_response": response, "light_preference": curve.preference}
        row |= {f"rate_at_{level:g}_lux": rate for level, rate in curve.means.items()}
        responses.append(response)
        preferred += [] if curve.preference is None else [curve.preference]
        if top:
            heights = np.array(list(curve.means.values())) / top
            curves.plot(list(curve.means), heights, color=color, alpha=0.5, label=response)
    for name in ("activated", "suppressed"):
        yield Finding(f"light_{name}_units", f"Light-{name} units", responses.count(name), "count")
    curves.set(xlabel="Light (lux)", ylabel="Rate (of the highest)", ylim=(0, 1.03))
    preferences.hist(preferred, np.linspace(-1, 1, 22).tolist(), color=BLUE)
    preferences.set(xlabel="Preference (200 against 0 lux)", ylabel="Units")
    drawing.whole_numbers(preferences.yaxis)
    yield Chart(figure, "Each unit's mean over the repeats.")

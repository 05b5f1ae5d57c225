"""The figures of units under a rhythm of cues (Yu et al., 2022)."""

import numpy as np

from rig.neural.rhythm_units import cue_response, sequence_match
from rig.neural.session_events import Rhythm
from rig.neural.spikes import LEVEL, TooFew, mean_rates, need, spike_counts
from rig.report import drawing
from rig.report.drawing import GRAY, ORANGE, RED, Chart, panels
from rig.report.neural.analysis import Analysis, Finding, Parts, draw_units


def entrained_units(analysis: Analysis, rhythm: Rhythm) -> Parts:
    """Find the units that fire when the first missing cue was due."""
    need(len(analysis.only_recorded(rhythm.expected)), 1, "expected onset with spikes recorded")
    cues, period, responses = analysis.only_recorded(rhythm.cues), rhythm.period, {}
    for unit, spikes in analysis.data.units.items():
        found = responses[unit] = cue_response(spikes, cues, rhythm.cue_length, period)
        row = analysis.columns[unit]
        row |= {"cue_rate": found.cue_rates.mean(), "gap_rate": found.gap_rates.mean()}
        row |= {"expected_rate": found.expected_rate, "entrained_p": found.p}
        row["entrained"] = int(found.p <= LEVEL)
    entrained = [unit for unit, found in responses.items() if found.p <= LEVEL]
    yield Finding("entrained_units", "Entrained units", len(entrained), "count")
    others = [unit for unit in responses if unit not in entrained]
    figure, (cue, gap, after) = panels("Entrained units", 1, 3, 4, width_ratios=(1, 1, 2))
    edges = np.linspace(-2.5 * period, 3.5 * period, 61)
    for label, group, color in (("Entrained", entrained, RED), ("Other units", others, GRAY)):
        if not group:
            continue
        in_cues = np.mean([responses[unit].cue_rates for unit in group], axis=0)
        in_gaps = np.mean([responses[unit].gap_rates for unit in group], axis=0)
        for axes, rates in ((cue, in_cues), (gap, in_gaps)):
            axes.plot(range(1, len(rates) + 1), rates, ".-", color=color)
        course = [mean_rates(analysis.data.units[unit], cues[-1:], edges) for unit in group]
        after.stairs(
            np.mean(course, 0), edges, color=color, lw=1.8, label=f"{label} ({len(group)})"
        )
    for beat in range(-2, 4):
        style, label = ("-", "Cue") if beat <= 0 else ("--", "Expected")
        after.axvline(beat * period, color=ORANGE, linestyle=style, linewidth=1.2, label=label)
    cue.set(xlabel="Cue", ylabel="Spikes/s", ylim=(0, None))
    gap.set(xlabel="Gap", ylim=(0, None))
    after.set(xlabel="Time from the last cue (s)")
    drawing.whole_numbers(cue.xaxis, gap.xaxis)
    yield Chart(
        figure,
        "Entrained units fire more near the first expected onset than in the gaps. Up to 5% of "
        "units pass by chance, and the first peak is what they were chosen by.",
    )


def probes(analysis: Analysis, rhythm: Rhythm) -> Parts:
    """Draw the rate in the laser's probe pulses, by their label."""
    rates = {}
    for label, every in rhythm.probes.items():
        if pulses := [pulse for pulse in every if analysis.is_recorded([pulse.start])[0]]:
            length = sum(pulse.end - pulse.start for pulse in pulses)
            rates[label] = [
                sum(spike_counts(spikes, 0, pulse[:2])[0] for pulse in pulses) / length
                for spikes in analysis.data.units.values()
            ]
    need(len(rates), 1, "pulse with spikes recorded")
    rows = [analysis.columns[unit] for unit in analysis.data.units]
    for label, own in rates.items():
        for row, rate in zip(rows, own, strict=True):
            row[f"{label}_probe_rate"] = rate
    figure, (axes,) = panels("Units in probe pulses", height=3.8)
    table, entrained = (
        np.array(list(rates.values())),
        np.array([bool(r.get("entrained")) for r in rows]),
    )
    for label, group, color in (("Entrained", entrained, RED), ("Other units", ~entrained, GRAY)):
        if count := group.sum():
            mean, sd = table[:, group].mean(axis=1), table[:, group].std(axis=1)
            error = sd / max(count - 1, 1) ** 0.5
            axes.errorbar(list(rates), mean, error, fmt="o", color=color, capsize=3, label=label)
    axes.set(ylabel="Spikes/s", ylim=(0, None), xlim=(-0.5, len(rates) - 0.5))
    yield Chart(figure, "Means and standard errors over units.")


def sequences(analysis: Analysis, rhythm: Rhythm) -> Parts:
    """Compare the order in which units fire, between sets of gaps."""
    gap, units = rhythm.period - rhythm.cue_length, list(analysis.data.units.values())
    ends = analysis.only_recorded(rhythm.cues) + rhythm.cue_length
    later = np.r_[rhythm.cues[-1], rhythm.expected] + rhythm.cue_length
    later = later[later + gap <= (rhythm.window.end + 1e-3 if rhythm.window else 0)]
    pairs = {
        "cues": {"The ten cues before": ends[-20:-10], "The last ten cues": ends[-10:]},
        "prediction": {
            "All gaps": ends[:-1],
            "The prediction window": analysis.only_recorded(later),
        },
    }
    for key, sets in pairs.items():
        first, second = sets
        try:
            match = sequence_match(units, sets[first], sets[second], gap)
        except TooFew as error:
            yield f"{second} cannot be matched: {error}"
            continue
        yield Finding(f"{key}_sequence_index", f"Index, {second.lower()}", match.index)
        yield Finding(f"{key}_sequence_p", f"p, {second.lower()}", match.p, "p")
        figure, axes = panels(f"Sequence in {second.lower()}", 1, 2, 4, sharey=True)
        for panel, title, rates in zip(axes, sets, (match.first, match.second), strict=True):
            image = draw_units(panel, rates, 0, rates.shape[1] / 10)
            panel.set(title=title, xlabel="Time in the gap (s)")
        axes[0].set_ylabel("Units")
        figure.colorbar(image, label="Rate (SDs from the mean)")
        yield Chart(figure, "In both panels, units are in the order of their peaks on the left.")

"""The figures of a trace under a rhythm of cues (Yu et al., 2022)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rig.analysis.log import between
from rig.analysis.prediction import accuracy, shuffled, successive
from rig.neural.session_events import Rhythm
from rig.neural.spikes import Array, TooFew
from rig.neural.traces import CLOSEST, event_power, lick_correlation, phase_clustering, up_states
from rig.report.drawing import COLORS, GRAY, INK, ORANGE, PALE, Chart, panels
from rig.report.neural.analysis import Analysis, Finding, Parts
from rig.report.page import Table


def events_of(rhythm: Rhythm) -> dict[str, Array]:
    """The events that power and phase are taken around."""
    taps = {"taps": np.array(rhythm.taps)} if rhythm.taps else {}
    return {"cues": rhythm.cues, "expected_onsets": rhythm.expected} | taps


def power_and_phase(analysis: Analysis, name: str, events: Array) -> Parts:
    """Draw wavelet power and phase clustering around one kind of event."""
    trace, *others = analysis.data.traces.values()
    power = event_power(trace, events)
    phases = {"phase": phase_clustering(trace, events)}
    if others:
        phases["phase_difference"] = phase_clustering(trace, events, others[0])
    analysis.summary[f"{name}_power"] = {"events": power.events, "index": power.index, "z": power.z}
    figure, axes = panels(f"Around {name.replace('_', ' ')}", 1, 1 + len(phases), 4, sharey=True)
    reach = np.abs(power.decibels).max()
    _map(axes[0], power, power.decibels, "Power (dB)", cmap="RdBu_r", vmin=-reach, vmax=reach)
    axes[0].set(ylabel="Frequency (Hz)", yscale="log")
    ticks = [hertz for hertz in (2, 4, 8, 12, 30, 80, 150) if hertz <= power.frequencies[-1] + 1]
    axes[0].set_yticks(ticks, map(str, ticks))
    axes[0].minorticks_off()
    header = ["Band", "Power index", "z before 0"]
    rows = {
        band: [
            band.replace("_", " "),
            f"{power.index[band]:.2f}",
            f"{z:.2f}" + " *" * (abs(z) >= 1.96),
        ]
        for band, z in power.z.items()
    }
    for panel, (key, phase) in zip(axes[1:], phases.items(), strict=True):
        title = f"Clustering of {key.replace('_', ' ')}"
        _map(panel, phase, phase.clustering, title, cmap="magma", vmin=0, vmax=1)
        analysis.summary[f"{name}_{key}_clustering"] = phase.points
        header.append(f"{title}: points before, after")
        for band, row in rows.items():
            points = phase.points.get(band)
            row.append("{before}, {after} of {of}".format(**points) if points else "")
    yield Chart(
        figure,
        f"{power.events} events. Power is against −2 to −1 s. Clustering is 0 where it does not "
        "pass 95% of 500 shuffles. Slow wavelets spread a response to before its event.",
    )
    yield Table(header, list(rows.values()), "* is significant. By chance, 5% of points pass.")


def _map(axes: Axes, result: Any, values: Array, title: str, **style: Any) -> None:
    axes.figure.colorbar(axes.pcolormesh(result.times, result.frequencies, values, **style))
    axes.axvline(0, color=GRAY, linewidth=1)
    axes.set(title=title, xlabel="Time (s)")


def up_state_parts(analysis: Analysis, rhythm: Rhythm) -> Parts:
    """Draw the up states, score those of the prediction window, and correlate power with licks."""
    states, period = up_states(next(iter(analysis.data.traces.values()))), rhythm.period
    yield Finding("up_states", "Up states", len(states.starts), "count")
    if (window := rhythm.window) and len(states.power.recorded([window.start], 0, period)):
        starts = between(states.starts.tolist(), window.start, window.end)
        due = [*rhythm.expected.tolist(), rhythm.cues[-1] + (len(rhythm.expected) + 1) * period]
        chance = shuffled(starts, window[:2], due, period, CLOSEST)
        yield Finding("window_up_states", "In the prediction window", len(starts), "count")
        yield Finding(
            "up_state_accuracy", "Of those, entrained", accuracy(starts, due, period), "%"
        )
        yield Finding("up_state_p", "p of so many", chance.accuracy_p if chance else None, "p")
        in_a_row = successive(starts, due, period)
        yield Finding("up_state_predictions", "Successive predictions", in_a_row, "count")
    first, last = rhythm.cues[0], rhythm.cues[-1]
    figure, (axes,) = panels("Up states", height=3.8)
    times = states.power.start + np.arange(len(states.power.values)) / states.power.rate
    axes.plot(times - last, states.power.values, color=INK, linewidth=1)
    axes.axhline(states.threshold, color=GRAY, linestyle=":", label="Threshold")
    for start, end in zip(states.starts - last, states.ends - last, strict=True):
        axes.axvspan(start, end, color=PALE, linewidth=0, label="Up state")
    for label, style, onsets in (("Cue", "-", rhythm.cues), ("Expected", "--", rhythm.expected)):
        for onset in onsets - last:
            axes.axvline(onset, color=ORANGE, linestyle=style, linewidth=1.2, label=label)
    axes.set_xlim(-5.5 * period, max(window.end - last if window else 0, period))
    axes.set(xlabel="Time from the last cue (s)", ylabel="Power (signal²)")
    yield Chart(figure, "The threshold splits any trace in two, so look for clear peaks.")
    if not rhythm.licks:
        return
    after = last + rhythm.cue_length
    phases = {
        "before_cues": ("The 30 s before the cues", first - 30, first),
        "last_cues": ("The last 3 cues", last - 2 * period, last + period),
        "after_cues": ("The 30 s after the cues", after, after + 30),
    }
    figure, (axes,) = panels("Power and licks", height=3.6)
    for color, (key, (label, start, end)) in zip(COLORS, phases.items(), strict=False):
        try:
            lags, found = lick_correlation(states.power, rhythm.licks, start, end)
        except TooFew as error:
            yield f"{label}: no correlation with licks, since {error}"
            continue
        axes.plot(lags, found, color=color, linewidth=2, label=label)
        best = np.where(np.abs(lags) <= period / 2, found, -1).argmax()
        peak = {"peak": float(found[best]), "lag": float(lags[best])}
        analysis.summary[f"{key}_lick_correlation"] = peak
    if axes.lines:
        axes.axvline(0, color=GRAY, linewidth=1)
        axes.set(xlabel="Lag of licks behind power (s)", ylabel="Correlation (r)")
        yield Chart(figure, "Licks are smoothed by a Gaussian with an SD of 0.5 s.")

"""Figures that span a session: its events, its running, and its rhythms."""

import numpy as np
from matplotlib.axes import Axes

from rig.analysis.entrainment import Entrainment, Replay
from rig.analysis.log import Log, Span, between, number
from rig.analysis.running import Running
from rig.analysis.tuning import Tuning
from rig.report import drawing
from rig.report.drawing import BLUE, GRAY, INK, ORANGE, PALE, RED, Chart, Charts, panels

_KINDS = {"input": INK, "screen": ORANGE, "sound": RED, "output": BLUE}
_PHASES = {"baseline": "Baseline", "cycles": "Cycles", "after": "Just after", "late": "Later"}


def event_charts(log: Log) -> Charts:
    """Draw every input, output and stimulus over the session, and over a typical trial."""
    lines = {
        (kind, name): spans
        for kind in _KINDS
        for name in (log.protocol.outputs if kind == "output" else log.names(kind))
        if (spans := log.spans(kind, name))
    }
    if not lines or not log.end:
        yield "No input, output or stimulus was ever on."
        return
    height = 1.7 + 0.3 * len(lines)
    figure, (axes,) = panels("The whole session", height=height)
    _bars(axes, lines, 0, log.end, "Time")
    size = drawing.time_unit(log.end)[0]
    for before, after in zip(log.watched, log.watched[1:], strict=False):
        axes.axvspan(before.end / size, after.start / size, color=PALE, label="Not running")
    yield Chart(figure, "Inputs in black, screen stimuli in orange, and outputs in blue.")
    if finished := log.finished_trials:
        finished.sort(key=lambda trial: (number(trial, "end") or 0) - (number(trial, "start") or 0))
        trial = finished[len(finished) // 2]
        start, end = number(trial, "start") or 0, number(trial, "end") or 0
        if end > start and len(finished) > 1:
            figure, (axes,) = panels(f"Trial {trial['trial']}", height=height)
            _bars(axes, lines, start, end, "Time in the trial")
            yield Chart(figure, "A trial of median length.")


def _bars(
    axes: Axes, lines: dict[tuple[str, str], list[Span]], start: float, end: float, label: str
) -> None:
    size, unit = drawing.time_unit(end - start)
    for place, ((kind, _), spans) in enumerate(lines.items()):
        bars: list[list[float]] = []
        for span in (span for span in spans if span.end > start and span.start < end):
            if bars and span.start - bars[-1][1] < (end - start) / 3000:  # under a pixel apart
                bars[-1][1] = span.end
            else:
                bars.append([span.start, span.end])
        shown = [((first - start) / size, (last - first) / size) for first, last in bars]
        axes.broken_barh(shown, (place - 0.35, 0.7), color=_KINDS[kind], linewidth=0.4)
    axes.set_yticks(range(len(lines)), [name[:30] for _, name in lines])
    axes.set(
        xlabel=f"{label} ({unit})", xlim=(0, (end - start) / size), ylim=(len(lines) - 0.4, -0.6)
    )


def running_charts(measure: Running) -> Charts:
    """Draw the distance run, and the time to each reward."""
    if not measure.path:
        yield "The treadmill never moved."
        return
    figure, (path, *rest) = panels("Running", 1, 2 if measure.rewards else 1, 4)
    times, meters = np.array([(0, 0), *measure.path]).T
    size, unit = drawing.time_unit(times[-1])
    path.step(times / size, meters, where="post", color=INK, linewidth=2)
    path.set(xlabel=f"Time ({unit})", ylabel="Distance (m)")
    for runs in rest:
        heights = np.interp(measure.rewards, times, meters)
        path.plot(np.array(measure.rewards) / size, heights, "o", color=BLUE, label="Reward")
        runs.bar(range(1, len(measure.rewards) + 1), np.array(measure.run_times) / 60, color=BLUE)
        runs.set(xlabel="Reward", ylabel="Time to earn it (min)")
        drawing.whole_numbers(runs.xaxis)
    yield Chart(figure, "The distance run, and how long each reward took.")


def entrainment_charts(measure: Entrainment) -> Charts:
    """Draw the event rate through the cycles, and each phase's spectrum."""
    if not measure.events:
        yield "There are no events to test. Give `rig report` a recorded train with --spikes."
        return
    if not measure.period or "cycles" not in measure.phases:
        yield "The session did not reach its cycles."
        return
    yield _rate(measure, measure.period)
    if measure.replay:
        preferred = measure.preferred_rate(measure.events)
        yield replay_chart(measure.replay, measure.period, preferred, measure.label)
    elif "after" in measure.spectra:
        yield "No replay: in the first 14 min, no frequency near that of the cycles is significant."
    spectra = measure.spectra
    for name in [name for name in measure.phases if name not in spectra]:
        yield f"{_PHASES[name]}: too short, or too few events, for a spectrum."
    if not spectra:
        return
    figure, axes_list = panels(
        f"Spectrum of the {measure.label}", 1, len(spectra), 4.2, sharey=True
    )
    for axes, (name, spectrum) in zip(axes_list, spectra.items(), strict=True):
        shown = spectrum.frequencies <= max(5.5 / measure.period, spectrum.frequencies[2])
        hertz, amplitudes = spectrum.frequencies[shown], spectrum.amplitudes[shown]
        axes.axvline(
            1 / measure.period, color=ORANGE, lw=4, alpha=0.5, label=f"1 / {measure.period:g} s"
        )
        axes.plot(hertz, amplitudes, color=INK, linewidth=1.2)
        axes.plot(hertz, spectrum.thresholds[shown], "--", color=GRAY, label="Mean + 4 SD")
        over = amplitudes > spectrum.thresholds[shown]
        axes.plot(hertz[over], amplitudes[over], "o", color=RED, ms=4, label="Significant")
        axes.set(title=_PHASES[name], xlabel="Frequency (Hz)", xlim=(0, hertz[-1]))
    axes_list[0].set(ylabel=f"Amplitude ({measure.label}/s)", ylim=(0, None))
    yield Chart(
        figure,
        "Just after is a time as long as the cycles took. "
        "Bins of 0.2 s, a Hann window, and 1,000 resamples of the bins. The test is against "
        "independent bins, so events that come in bursts can pass it at any low frequency.",
    )


def replay_chart(replay: Replay, period: float, preferred_rate: float, whose: str) -> Chart:
    """Draw a replay's low-passed rate, and the length and height of each of its cycles."""
    figure, (rate, lengths, peaks) = panels(f"Replay: {whose}", 1, 3, 3.8, width_ratios=(2, 1, 1))
    start, numbers = replay.times[0], range(1, len(replay.peaks) + 1)
    size, unit = drawing.time_unit(replay.times[-1] - start)
    rate.plot((replay.times - start) / size, replay.rates, color=INK, label="Low-passed rate")
    cuts = (np.array(replay.cuts) - start) / size
    rate.plot(cuts, [replay.rates.mean()] * len(cuts), "o", color=ORANGE, label="A cycle starts")
    rate.set(xlabel=f"Time after the cycles ({unit})", ylabel="Rate (events/s)")
    lengths.plot(range(1, len(cuts)), np.diff(replay.cuts) / period, "o-", color=BLUE)
    lengths.set(xlabel="Cycle", ylabel="Length (periods)")
    peaks.plot(numbers, np.divide(replay.peaks, preferred_rate or np.nan), "o-", color=BLUE)
    peaks.set(xlabel="Cycle", ylabel="Peak (of the driven rate)")
    for axes in (lengths, peaks):
        axes.axhline(1, color=GRAY, linestyle="--", linewidth=1)
        axes.set(xlim=(0.5, max(len(numbers), 1) + 0.5), ylim=(0, 1.15 * axes.get_ylim()[1]))
        drawing.whole_numbers(axes.xaxis)
    return Chart(
        figure,
        f"The strongest significant rhythm in the first 14 min has a period of "
        f"{1 / replay.frequency:.3g} s. The driven rate is the mean in the preferred half-cycles.",
    )


def tuning_charts(measure: Tuning) -> Charts:
    """Draw the rate of licks at each level of light."""
    means = measure.curve.means
    if not (top := max(means.values(), default=0)):
        yield "There are no licks in a finished step."
        return
    if measure.curve.direction is None:
        yield "Calling the licks activated or suppressed takes 3 repeats of at least 3 levels."
    figure, (axes,) = panels("Licks at each level of light", height=3.8)
    heights, errors = np.array([list(means.values()), measure.curve.errors]) / top
    axes.errorbar(list(means), heights, errors, fmt="o-", color=BLUE, capsize=3)
    axes.set(xlabel="Light (lux)", ylabel="Rate (of the highest)", ylim=(0, None))
    yield Chart(figure, f"Means and standard errors over the repeats. 1 is {top:.3g} licks/s.")


def _rate(measure: Entrainment, period: float) -> Chart:
    cycles, reach = measure.phases["cycles"], max(len(measure.lights), 5) * period
    start = max(cycles.start - reach / 2, 0)
    end = min(cycles.end + reach, measure.phases.get("after", cycles).end)
    size, unit = drawing.time_unit(end - start)
    figure, (axes,) = panels("Through the cycles and after them", height=3.8)
    for span in measure.lights:
        limits = (span.start - cycles.start) / size, (span.end - cycles.start) / size
        axes.axvspan(*limits, color=ORANGE, alpha=0.3, linewidth=0, label="Light")
    due = cycles.start + len(measure.lights) * period
    for onset in np.arange(due, end, period) if "after" in measure.phases else ():
        limits = (onset - cycles.start) / size, (onset + period / 2 - cycles.start) / size
        axes.axvspan(*limits, color=PALE, linewidth=0, label="When light would have come")
    width = max(period / 8, 0.2)
    edges = np.linspace(start, end, max(round((end - start) / width), 1) + 1)
    rates = np.histogram(between(measure.events, start, end), edges)[0] / (edges[1] - edges[0])
    axes.stairs(rates, (edges - cycles.start) / size, color=INK, linewidth=1.4, zorder=3)
    axes.set(
        xlabel=f"Time from the first light ({unit})",
        ylabel=f"{measure.label.capitalize()}/s",
        xlim=((start - cycles.start) / size, (end - cycles.start) / size),
    )
    return Chart(figure, f"The rate in bins of {edges[1] - edges[0]:.3g} s.")

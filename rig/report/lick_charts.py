"""Figures for licking: by itself, for rewards, for odors, and when cues stop."""

import numpy as np

from rig.analysis.conditioning import Conditioning
from rig.analysis.licking import Consumption, Licking, around
from rig.analysis.log import between
from rig.analysis.prediction import TOLERANCE, Prediction
from rig.analysis.stats import intervals
from rig.report import drawing
from rig.report.drawing import BLUE, GRAY, GREEN, INK, ORANGE, PALE, RED, Chart, Charts, panels


def licking_charts(measure: Licking) -> Charts:
    """Draw the licks over time, their intervals, and the sizes of their bouts."""
    if len(measure.licks) < 2:
        yield "There are too few licks to draw."
        return
    figure, (total, gaps, sizes) = panels("Licks and bouts", 1, 3, 3.8)
    size, unit = drawing.time_unit(measure.licks[-1])
    counts = range(len(measure.licks) + 1)
    total.step(np.array([0, *measure.licks]) / size, counts, where="post", color=BLUE, lw=2)
    total.set(xlabel=f"Time ({unit})", ylabel="Licks, cumulative", ylim=(0, None))
    short = [gap * 1e3 for gap in intervals(measure.licks) if gap <= 1]
    gaps.hist(short, 40, range=(0, 1000), color=BLUE)
    gaps.set(xlabel="Time between licks (ms)", ylabel="Intervals", ylim=(0, None))
    drawing.histogram(sizes, [len(bout) for bout in measure.bouts])
    sizes.set(xlabel="Licks in a bout", ylabel="Bouts")
    drawing.whole_numbers(total.yaxis, gaps.yaxis, sizes.xaxis)
    yield Chart(figure, "Intervals run from onset to onset. Those over 1 s are not drawn.")


def consumption_charts(measure: Consumption) -> Charts:
    """Draw the licks around each reward."""
    if not measure.rewards or not measure.licks:
        yield f"There are no {'licks' if measure.rewards else 'rewards'} to draw."
        return
    figure, (axes, rate) = drawing.raster_panels("Licks around the rewards", 5.4)
    before, after = 2.0, measure.within + 1
    lines = [around(measure.licks, time, before, after) for time in measure.rewards]
    drawing.raster(axes, lines, label="Licks")
    if left := [n for n, latency in enumerate(measure.latencies, 1) if latency is None]:
        axes.plot([0] * len(left), left, "x", color=RED, label="Not consumed")
    drawing.rate_curve(rate, lines, -before, after, color=INK)
    for panel in (axes, rate):
        panel.axvline(0, color=BLUE, label="Reward", zorder=0)
    axes.set(ylabel="Reward", xlim=(-before, after))
    rate.set(xlabel="Time from the reward (s)", ylabel="Licks/s")
    yield Chart(
        figure,
        f"A reward is consumed if a lick follows within {measure.within:g} s, before the next.",
    )


def conditioning_charts(measure: Conditioning) -> Charts:
    """Draw the licks around each odor, and the scores over the session."""
    if not measure.trials or not measure.licks:
        yield f"There are no {'licks' if measure.trials else 'scored trials'} to draw."
        return
    before, after = 2.0, measure.quiet + 1
    figure, (*rasters, rate) = panels(
        "CS+ against CS−", 3, 1, 7, sharex=True, height_ratios=(3, 3, 2)
    )
    for axes, plus, name, color in zip(
        rasters, (True, False), ("CS+", "CS−"), (BLUE, RED), strict=True
    ):
        onsets = [trial.onset for trial in measure.with_odor(plus)]
        lines = [around(measure.licks, onset, before, after) for onset in onsets]
        drawing.raster(axes, lines, color)
        axes.set(ylabel=f"{name} trial", xlim=(-before, after))
        if lines:
            drawing.rate_curve(
                rate, lines, -before, after, color=color, label=f"{name} (n = {len(lines)})"
            )
    for axes in (*rasters, rate):
        axes.axvspan(*measure.window, color=PALE, zorder=0, label="Response window")
        axes.axvline(0, color=INK, linewidth=1, label="Odor onset")
    rate.set(xlabel="Time from the odor's onset (s)", ylabel="Licks/s")
    yield Chart(figure, "Every lick, trial by trial, and the mean rates.")
    yield _scores(measure)


def _scores(measure: Conditioning) -> Chart:
    figure, (course, onsets) = panels("Discrimination", 1, 2, 4)
    edges = np.linspace(0, measure.quiet, 41).tolist()
    for plus, name, color in ((True, "CS+", BLUE), (False, "CS−", RED)):
        trials = measure.with_odor(plus)
        blocks = [trials[n : n + 10] for n in range(0, len(trials), 10)]
        middles = [np.mean([trial.trial for trial in block]) for block in blocks]
        scores = [100 * np.mean([trial.correct for trial in block]) for block in blocks]
        course.plot(middles, scores, "o-", color=color, label=name, clip_on=False)
        latencies = [trial.latency for trial in trials if trial.latency is not None]
        onsets.hist(latencies, edges, color=color, alpha=0.7)
    onsets.axvspan(*measure.window, color=PALE, zorder=0, label="Response window")
    course.set(xlabel="Trial", ylabel="Correct (%)", ylim=(0, 103))
    onsets.set(xlabel="First lick after the odor's onset (s)", ylabel="Trials", ylim=(0, None))
    drawing.whole_numbers(onsets.yaxis, course.xaxis)
    return Chart(
        figure,
        "Blocks of 10 trials of each odor. CS+ is correct if the first lick is in the window, and "
        f"CS− if there is none for {measure.quiet:g} s.",
    )


def prediction_charts(measure: Prediction) -> Charts:
    """Draw the licks in the prediction window, and around each real and expected cue."""
    if not measure.window:
        yield "The session did not reach its prediction window."
    elif not measure.window.whole:
        yield f"The prediction window was cut short, after {len(measure.counts)} s."
    if not measure.licks:
        yield "There are no licks to draw."
    elif measure.cues and measure.period:
        if measure.counts:
            yield _window(measure, measure.period)
        yield _cycles(measure, measure.period)


def _window(measure: Prediction, period: float) -> Chart:
    assert measure.window
    start, counts = measure.window.start, measure.counts
    figure, (axes,) = panels("Licking in the prediction window")
    for onset in measure.expected:
        near = onset - start - TOLERANCE * period, onset - start + TOLERANCE * period
        axes.axvspan(*near, color=PALE, zorder=0, label="Expected onset ± 20%")
    axes.bar(np.arange(len(counts)) + 0.5, counts, 0.9, color=BLUE, label="Licks")
    top = max(*counts, 1) * 1.15
    if starts := [time - start for time in measure.starts]:
        axes.plot(starts, [top * 0.93] * len(starts), "v", color=ORANGE, label="Bout starts")
    if lit := [(on - start, off - start) for on, off, *_ in measure.lasers if off > start]:
        axes.hlines([top] * len(lit), *np.array(lit).T, color=GREEN, linewidth=9, label="Laser")
    if decay := measure.decay:
        times = np.linspace(measure.expected[0] - start, len(counts), 200)
        label = f"Fit, τ = {decay.tau:.1f} s"
        axes.plot(times, [decay.at(time) for time in times], color=RED, lw=2, label=label)
    axes.set(
        xlabel="Time in the window (s)", ylabel="Licks in 1 s", xlim=(0, len(counts)), ylim=(0, top)
    )
    drawing.whole_numbers(axes.yaxis)
    fit = "The counts show no decay that can be fitted."
    if decay:
        fit = "The fit is y0 + A·exp(−t/τ), to each cycle's mean rate."
    peaks = ", ".join(f"{time:g}" for time in measure.peak_times)
    caption = "No cue comes here. A bout under way at the start counts as licks only. "
    return Chart(figure, caption + f"The most licks come at {peaks} s. " * bool(peaks) + fit)


def _cycles(measure: Prediction, period: float) -> Chart:
    figure, (axes, rate) = drawing.raster_panels("Licks at each real and expected onset", 5.6)
    half, cued = period / 2, len(measure.cues)
    real = [around(measure.licks, time, half, half) for time in measure.cues]
    inside = between(measure.licks, *measure.window[:2]) if measure.window else []
    expected = [around(inside, time, half, half) for time in measure.expected]
    drawing.raster(axes, real)
    drawing.rate_curve(rate, real, -half, half, color=INK, label="Cued")
    if measure.window and expected:
        drawing.raster(axes, [*[[]] * cued, *expected], BLUE)
        axes.axhline(cued + 0.5, color=GRAY, linewidth=1)
        if whole := expected[: len(between(measure.expected, 0, measure.window.end - half))]:
            drawing.rate_curve(rate, whole, -half, half, color=BLUE, label="Expected, with no cue")
    for panel in (axes, rate):
        panel.axvline(0, color=ORANGE, zorder=0, label="Onset")
    axes.set(ylabel="Cycle", xlim=(-half, half))
    rate.set(xlabel="Time from the onset (s)", ylabel="Licks/s")
    return Chart(
        figure, f"One line for each {period:g} s cycle. Below the gray line, cues have stopped."
    )

"""The figures of action, feedback and reward-timing units (Namboodiri et al., 2015)."""

from collections import Counter

import numpy as np

from rig.neural.action_units import action_class, action_test, change_at, reward_time
from rig.neural.session_events import ActionTrials
from rig.neural.spikes import TooFew, need
from rig.report import drawing
from rig.report.drawing import BLUE, GRAY, ORANGE, RED, Chart, panels
from rig.report.neural.analysis import Analysis, Finding, Parts, draw_unit

_CLASSES = {"action timing": RED, "mixed": ORANGE, "feedback": BLUE, "unclassified": GRAY}


def action_units(analysis: Analysis, trials: ActionTrials) -> Parts:
    """Find and class the units whose rate changes at the first lick."""
    kept, resamples = analysis.is_recorded(trials.timed_flashes), analysis.resamples
    flashes, waits = trials.timed_flashes[kept], trials.timed_waits[kept]
    licks, eyes = flashes + waits, trials.timed_eyes[kept]
    others = analysis.only_recorded(trials.other_licks), analysis.only_recorded(trials.false_licks)
    by_eye = [licks[eyes == eye] for eye in trials.flashes]
    tests, classes, why_unclassified = {}, {}, ""
    for unit, spikes in analysis.each_unit("Action units"):
        test = tests[unit] = action_test(spikes, flashes, waits, resamples)
        row = analysis.columns[unit]
        row |= {"action_latency": test.latency, "action_auroc": test.auroc, "action_p": test.p}
        row |= {"action_permuted_p": test.permuted_p, "action_class": None, "eye_specificity": None}
        if not test.is_action_unit:
            continue
        try:
            classes[unit] = action_class(spikes, test.latency, licks, *others, resamples)
        except TooFew as error:
            classes[unit], why_unclassified = "unclassified", str(error)
        row["action_class"] = classes[unit]
        if len(by_eye) == 2 and min(map(len, by_eye)) >= 10:
            left, right = (change_at(spikes, at + test.latency, 1).auroc for at in by_eye)
            row["eye_specificity"] = abs(left - right)
    yield Finding("visually_timed_trials", "Visually timed trials", len(licks), "count")
    yield Finding("action_units", "Action units", len(classes), "count")
    if why_unclassified:
        yield f"The action units have no class: {why_unclassified}"
    counts = Counter(classes.values())
    for name in ("action timing", "feedback", "mixed"):
        count = None if why_unclassified else counts[name]
        yield Finding(f"{name.replace(' ', '_')}_units", f"Of those, {name}", count, "count")
    if not classes:
        return
    figure, (axes,) = panels("Action units", height=3.6)
    for name in [name for name in _CLASSES if counts[name]]:
        own = [tests[unit] for unit in classes if classes[unit] == name]
        points = [test.latency for test in own], [test.auroc for test in own]
        axes.plot(*points, "o", color=_CLASSES[name], alpha=0.7, label=f"{name} ({len(own)})")
    axes.axhline(0.5, color=GRAY, linewidth=1, linestyle="--")
    axes.set(xlabel="Latency from the first lick (s)", ylabel="Change (AuROC)")
    axes.set(xlim=(-0.33, 0.13), ylim=(0, 1.03))
    yield Chart(figure, "Where each unit's rate changes most. Above 0.5, it rises.")
    order = np.argsort(waits)
    lines = {"Timed, from the flash": flashes[order], "Timed, from the lick": licks[order]}
    lines |= {"Not visually timed": others[0], "False first licks": others[1]}
    lines = {title: times for title, times in lines.items() if len(times)}
    for name in counts:
        own_units = (unit for unit in classes if classes[unit] == name)
        unit = max(own_units, key=lambda unit: abs(tests[unit].auroc - 0.5))
        figure, grid = panels(f"Unit {unit}: {name}", 2, len(lines), height_ratios=(5, 2))
        for column, (title, times) in enumerate(lines.items()):
            raster, rate = grid[column :: len(lines)]
            limits = (-1.0, 0.6) if column else (-0.3, float(np.percentile(waits, 95)) + 0.3)
            draw_unit(raster, rate, analysis.data.units[unit], times, *limits)
            raster.set_title(title)
            rate.set_xlabel("Time (s)")
        top = max(rate.get_ylim()[1] for rate in grid[len(lines) :])
        for rate in grid[len(lines) :]:
            rate.set_ylim(0, top)
        grid[0].set_ylabel("Trials")
        grid[len(lines)].set_ylabel("Spikes/s")
        yield Chart(figure, "The strongest unit of its class. Timed trials are sorted by wait.")


def reward_units(analysis: Analysis, trials: ActionTrials) -> Parts:
    """Find the other units that report a time after the flash, for each eye."""
    need(len(trials.timed_waits), 1, "visually timed trial")
    flashes = {eye: analysis.only_recorded(onsets) for eye, onsets in trials.flashes.items()}
    median, found = float(np.median(trials.timed_waits)), {}
    for unit, spikes in analysis.each_unit("Reward-timing units"):
        row = analysis.columns[unit]
        for eye, onsets in () if row.get("action_class") else flashes.items():
            time = reward_time(spikes, onsets, trials.flash_length, analysis.resamples)
            index = None if time is None else (time - median) / (time + median)
            row |= {f"{eye}_reward_time": time, f"{eye}_reward_index": index}
            if index is not None:
                found[unit, eye] = index
    timing = {unit for unit, _ in found}
    yield Finding("reward_timing_units", "Reward-timing units", len(timing), "count")
    if not found:
        return
    middle = float(np.median(list(found.values())))
    yield Finding("median_reward_index", "Median index", middle)
    unit, eye = min(found, key=lambda key: abs(found[key] - middle))
    figure, axes = panels("Reward-timing units", 2, 2, height_ratios=(5, 2))
    ends = flashes[eye] + trials.flash_length
    draw_unit(axes[0], axes[2], analysis.data.units[unit], ends, -0.5, 2.2)
    axes[2].axvline(median, color=RED, linestyle="--", label="Median wait")
    axes[0].set(title=f"Unit {unit}, {eye}", ylabel="Trials")
    axes[2].set(xlabel="Time from the flash's end (s)", ylabel="Spikes/s")
    axes[1].remove()
    axes[3].remove()
    indexes = figure.add_subplot(axes[0].get_gridspec()[:, 1])  # type: ignore[index]
    indexes.hist(list(found.values()), np.linspace(-1, 1, 42).tolist(), color=BLUE)
    indexes.axvline(0, color=RED, linestyle="--")
    indexes.set(xlabel="Index (0 is the median wait)", ylabel="Responses")
    drawing.whole_numbers(indexes.yaxis)
    yield Chart(figure, "A typical unit, and the index of each unit's response to each eye.")

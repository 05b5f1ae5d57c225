"""Rasters and averages around any protocol's own events."""

import numpy as np

from rig.neural.action_units import change_at
from rig.neural.spikes import Array, mean_rates, need
from rig.report.drawing import BLUE, ORANGE, Chart, panels
from rig.report.neural.analysis import Analysis, Finding, Parts, draw_unit, draw_units

BEFORE, AFTER = -1.0, 3.0
_EDGES = np.linspace(BEFORE, AFTER, 41)
_MOST_EVENTS, _FEWEST_TO_TEST = 1000, 10


def _thinned(times: Array) -> Array:
    return times[:: len(times) // (_MOST_EVENTS + 1) + 1]


def units_around(analysis: Analysis, onsets: dict[str, Array]) -> Parts:
    """For each kind of event: every unit's rate, and the rasters of those that change most."""
    units = analysis.data.units
    yield Finding("units", "Units", len(units), "count")
    recorded = {name: _thinned(analysis.only_recorded(times)) for name, times in onsets.items()}
    recorded = {name: times for name, times in recorded.items() if len(times)}
    need(len(recorded), 1, "event while spikes were recorded")
    for name, times in analysis.track(list(recorded.items()), "Rasters"):
        rates = np.array([mean_rates(spikes, times, _EDGES) for spikes in units.values()])
        for (unit, spikes), own in zip(units.items(), rates, strict=True):
            row = analysis.columns[unit]
            row[f"{name}_rate_before"], row[f"{name}_rate_after"] = (
                own[:10].mean(),
                own[10:20].mean(),
            )
            if len(times) >= _FEWEST_TO_TEST:
                change = change_at(spikes, times, analysis.resamples)
                row[f"{name}_auroc"], row[f"{name}_p"] = change.auroc, change.p
        if not rates.any():
            yield f"No unit fires around {name}."
            continue
        changes = np.argsort(-rates.var(axis=1) / (rates.mean(axis=1) + 1e-9), kind="stable")[:3]
        columns = len(changes) + (len(units) > 3)
        figure, axes = panels(f"Around {name}", 2, columns, 4.8, height_ratios=(5, 2))
        for column, index in enumerate(changes):
            unit = list(units)[index]
            draw_unit(axes[column], axes[columns + column], units[unit], times, BEFORE, AFTER)
            axes[column].set_title(f"Unit {unit[:16]}")
        axes[0].set_ylabel("Events")
        axes[columns].set_ylabel("Spikes/s")
        caption = f"{len(times):,} of {len(onsets[name]):,} events; a raster shows up to 120."
        if len(units) > 3:
            draw_units(axes[3], rates[np.argsort(rates.argmax(axis=1))], BEFORE, AFTER)
            axes[3].set_title("All units")
            axes[3].tick_params(labelbottom=False)
            axes[7].stairs(rates.mean(axis=0), _EDGES, color=BLUE, linewidth=1.8, baseline=None)
            axes[7].axvline(0, color=ORANGE, linewidth=1.2)
            axes[7].set(xlim=(BEFORE, AFTER), ylim=(0, 1.2 * rates.mean(axis=0).max() or 1))
            caption += (
                " The three units whose rates vary most, and then all units, red above their own "
                "mean. Those are sorted by their peaks, which draws a faint diagonal even in noise."
            )
        for lower in axes[columns:]:
            lower.set_xlabel("Time (s)")
        yield Chart(figure, caption)


def trace_around(analysis: Analysis, onsets: dict[str, Array]) -> Parts:
    """The trace's mean around each kind of event."""
    trace = next(iter(analysis.data.traces.values()))
    used = {name: trace.recorded(_thinned(at), BEFORE, AFTER) for name, at in onsets.items()}
    used = {name: times for name, times in used.items() if len(times)}
    need(len(used), 1, "event with an unbroken trace around it")
    columns, rows = min(len(used), 3), -(-len(used) // 3)
    figure, axes = panels("The trace around events", rows, columns, 1 + 2.6 * rows, sharey=True)
    means = analysis.summary["trace_means"] = {}
    for panel, (name, times) in zip(axes, used.items(), strict=False):
        cuts = trace.around(times, BEFORE, AFTER)
        lags = BEFORE + np.arange(cuts.shape[1]) / trace.rate
        mean, error = cuts.mean(axis=0), cuts.std(axis=0) / max(len(cuts) - 1, 1) ** 0.5
        panel.fill_between(lags, mean - error, mean + error, color=BLUE, alpha=0.3, linewidth=0)
        panel.plot(lags, mean, color=BLUE, linewidth=1)
        panel.axvline(0, color=ORANGE, linewidth=1.2)
        panel.set(title=f"{name[:20]}, n = {len(times):,}", xlabel="Time (s)")
        before, after = mean[lags < 0].mean(), mean[(lags >= 0) & (lags < 1)].mean()
        means[name] = {"events": len(times), "before": float(before), "after": float(after)}
    for panel in axes[::columns]:
        panel.set_ylabel(f"Signal ({analysis.data.trace_unit or 'as recorded'})")
    for panel in axes[len(used) :]:
        panel.remove()
    yield Chart(figure, "Means and their standard errors.")

"""An analog input's trace, with its thresholds and its gaps."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from rig.analysis.log import Log
from rig.devices.model import Input
from rig.report.drawing import BLUE, ORANGE, RED, Chart, Charts, panels, time_unit
from rig.storage.analog import FILE, read_series
from rig.storage.stored_session import StoredSession

_COLUMNS = 1500  # more than a figure has pixels across
_CLOSE_UP = 2.0  # seconds


def analog_charts(stored: StoredSession, log: Log) -> Charts:
    """Draw each analog input over the whole session, and around its first onset or its peak."""
    for name, device in stored.analog_inputs.items():
        if not (stored.folder / FILE).exists():
            yield f"{name} has no samples: this folder lacks {FILE}."
            continue
        series = read_series(stored.folder, device)
        if not series.count():
            yield f"{name} has no samples."
            continue
        times, values = series.index.to_numpy(), series.to_numpy()
        figure, (whole, near) = panels(name, 1, 2, 3.6, sharey=True, width_ratios=(2, 1))
        size, unit = time_unit(times[-1])
        _trace(whole, times / size, values, device)
        whole.set(xlabel=f"Time ({unit})", ylabel=f"Reading ({series.attrs['unit'] or 'no unit'})")
        start = next(iter(log.onsets(name)), times[np.nanargmax(values)]) - _CLOSE_UP / 4
        shown = (times >= start) & (times <= start + _CLOSE_UP)
        _trace(near, times[shown], values[shown], device)
        near.set(xlabel="Time (s)")
        lost = f"{len(series) - series.count():,} were lost"
        around = "first onset" if log.onsets(name) else "highest sample"
        caption = f"{series.count():,} samples at {device.rate:g} Hz; {lost}."
        yield Chart(figure, f"{caption} On the right, the time around its {around}.")


def _trace(
    axes: Axes, times: NDArray[np.float64], values: NDArray[np.float64], device: Input
) -> None:
    """Draw the lowest and highest sample in each column, so that no peak is thinned away."""
    if not len(times):
        return
    starts = np.arange(0, len(times), -(-len(times) // _COLUMNS))
    ranges = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    pause = np.diff(times[starts], append=times[-1])
    ranges[pause > 2 * np.median(pause)] = np.nan  # no line across the time before a resume
    axes.plot(np.repeat(times[starts], 2), ranges.ravel(), color=BLUE, linewidth=1)
    if (gaps := np.logical_or.reduceat(np.isnan(values), starts)).any():
        foot = axes.get_xaxis_transform()
        axes.vlines(times[starts][gaps], 0, 0.06, RED, transform=foot, label="Samples lost")
    for volts in device.thresholds or ():
        level = device.calibration.amount_at(volts) if device.calibration else volts
        axes.axhline(level, color=ORANGE, linestyle="dashed", linewidth=1, label="Thresholds")

"""The figures of time decoding (Bakhurin et al., 2017)."""

import math

from rig.analysis.conditioning import Conditioning
from rig.neural.decoding import TRAINING_TRIALS, UNITS, decode_time, is_cut_to_trials
from rig.neural.spikes import need
from rig.recordings.formats import require
from rig.report import drawing
from rig.report.drawing import BLUE, GRAY, ORANGE, Chart, panels
from rig.report.neural.analysis import Analysis, Finding, Parts


def time_decoding(
    analysis: Analysis, measure: Conditioning, c_and_gamma: tuple[float, float] | None
) -> Parts:
    """Decode the time from the odor to the reward, on correct CS+ trials."""
    analysis.summary |= {"decoding_r": None, "shuffled_decoding_r": None}
    units, length = list(analysis.data.units.values()), measure.window[1]
    hits = [trial.onset for trial in measure.with_odor(True) if trial.correct]
    onsets = analysis.only_recorded(hits)
    need(len(onsets), 20, "correct CS+ trials")
    require("sklearn", "decoding")
    found = decode_time(
        units, onsets, length, analysis.full, c_and_gamma=c_and_gamma, track=analysis.track
    )
    yield Finding("decoding_r", "Decoding r", found.r)
    yield Finding("decoding_z", "As Fisher z", math.atanh(found.r) if abs(found.r) < 1 else None)
    yield Finding("shuffled_decoding_r", "r, bins shuffled", found.bins_shuffled_r)
    yield Finding("trial_shuffled_decoding_r", "r, trials shuffled", found.trials_shuffled_r)
    yield Finding("decoding_trials", "Correct CS+ trials", len(onsets), "count")
    kept = {"c": found.c, "gamma": found.gamma, "r_by_units": found.r_by_units}
    analysis.summary |= {f"decoding_{key}": value for key, value in kept.items()}
    analysis.summary["confusion_matrix"] = found.confusion.round(4).tolist()
    if found.units < UNITS or found.training_trials < TRAINING_TRIALS:
        yield (
            f"Each machine had {found.units} units and {found.training_trials} training trials. "
            f"The paper's had {UNITS} and {TRAINING_TRIALS}, so expect a lower score here."
        )
    if is_cut_to_trials(units, onsets):
        yield "No unit fires just before the odor, so the filters were primed from later spikes."
    figure, (matrix, scores) = panels("Decoding the time since the odor", 1, 2, 4.6)
    extent = 0, length, 0, length
    image = matrix.imshow(found.confusion.T, "magma", vmin=0, origin="lower", extent=extent)
    figure.colorbar(image, label="Share of tests", shrink=0.85)
    matrix.set(xlabel="True time (s)", ylabel="Decoded time (s)")
    sizes = list(found.r_by_units)
    scores.plot(sizes, list(found.r_by_units.values()), "o-", color=BLUE, label="As recorded")
    scores.plot(
        found.units,
        found.trials_shuffled_r,
        "x",
        color=ORANGE,
        ms=10,
        mew=2,
        label="Trials shuffled",
    )
    scores.plot(found.units, found.bins_shuffled_r, "s", color=GRAY, label="Bins shuffled")
    scores.axhline(0, color=GRAY, linewidth=1, linestyle="--")
    scores.set(xlabel="Units", ylabel="Decoding (Pearson's r)", xlim=(0, None))
    scores.set_ylim(min(scores.get_ylim()[0], -0.1), 1.03)
    drawing.whole_numbers(scores.xaxis)
    yield Chart(
        figure,
        f"Support vector machines with C = {found.c:g} and γ = {found.gamma:g}, on trials that "
        "they were not trained on. Shuffling bins gives chance, and shuffling trials removes the "
        "noise that units share.",
    )

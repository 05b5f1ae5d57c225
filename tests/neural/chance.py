"""How often each test passes data that have no effect. The benchmark runs these many more times."""

import numpy as np

from rig.analysis.entrainment import replay
from rig.analysis.log import between
from rig.analysis.prediction import shuffled
from rig.analysis.tuning import tuning_curve
from rig.neural.action_units import action_class, action_test, change_at, reward_time
from rig.neural.rhythm_units import cue_response, sequence_match
from rig.neural.traces import CLOSEST, Trace, event_power, phase_clustering, up_states

FLASHES = 5.0 + 5 * np.arange(100)
CUES = 10.0 + 5 * np.arange(20)
LEVELS = [0, 20, 50, 100, 200, 400]
STEPS = [(10 * n, 10 * n + 10, level) for n, level in enumerate(LEVELS * 5)]


def steady(random, end, rate=8.0):
    return np.sort(random.uniform(0, end, random.poisson(rate * end)))


def adding(random, spikes, starts, length, rate):
    """The spikes, with more for `length` from each start."""
    firsts = np.repeat(starts, random.poisson(rate * length, len(starts)))
    return np.sort(np.r_[spikes, random.uniform(firsts, firsts + length)])


def waits(random):
    return random.lognormal(0, 0.2, len(FLASHES))


def _change(random):
    return change_at(steady(random, 110), FLASHES[:20]).p < 0.05


def _action(random):
    return action_test(steady(random, 510), FLASHES, waits(random)).is_action_unit


def _action_after_flash(random):
    spikes = adding(random, steady(random, 510), FLASHES, 0.9, 40)
    return action_test(spikes, FLASHES, waits(random)).is_action_unit


def _action_timing_class(random):
    spikes = adding(random, steady(random, 510), FLASHES, 0.3, 15)
    return action_class(spikes, 0, FLASHES[:60], FLASHES[60:80], FLASHES[80:]) == "action timing"


def _reward(random):
    return reward_time(steady(random, 510), FLASHES) is not None


def _entrained(random):
    return cue_response(steady(random, 120), CUES, 1, 5).p <= 0.05


def _sequence(random):
    units = [steady(random, 120) for _ in range(12)]
    return sequence_match(units, CUES[:10] + 1, CUES[10:] + 1, 4).p < 0.05


def _power(random):
    found = event_power(Trace(random.normal(size=6000), 50), CUES)
    return np.mean(np.abs(list(found.z.values())) >= 1.96)


def _phase(random):
    found = phase_clustering(Trace(random.normal(size=1800), 15), CUES[:10], shuffles=100)
    return np.mean(found.clustering > 0)


def _up_states(random):
    starts = between(up_states(Trace(random.normal(size=5000), 50)).starts.tolist(), 21, 81)
    return shuffled(starts, (21, 81), range(25, 90, 5), 5, CLOSEST, 100).accuracy_p < 0.05


def _replay(random):
    return replay(steady(random, 840, 1).tolist(), 0, 840, 2, resamples=200) is not None


def _tuning(random):
    return tuning_curve(steady(random, 300).tolist(), STEPS).direction != 0


TESTS = {
    "change at an event": _change,
    "action unit": _action,
    "action unit, locked to the flash": _action_after_flash,
    "action timing, for a feedback unit": _action_timing_class,
    "reward timing": _reward,
    "entrained unit": _entrained,
    "sequence match": _sequence,
    "band power": _power,
    "phase clustering": _phase,
    "up states in time": _up_states,
    "replay, 2 s period": _replay,
    "luminance tuning": _tuning,
}


def false_positives(name, runs):
    return float(np.mean([TESTS[name](np.random.default_rng(seed)) for seed in range(runs)]))

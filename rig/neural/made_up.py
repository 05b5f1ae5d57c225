"""Made-up units and a made-up trace for a session, with its paper's effects planted in them."""

import numpy as np
from numpy.typing import ArrayLike

from rig.analysis.log import Log
from rig.neural.session_events import Paradigms, own_events
from rig.neural.spikes import Array

KINDS = 5  # unit n is of kind n % 5. Kind 4 fires at random, whatever happens.


def _bursts(random: np.random.Generator, times: ArrayLike, sd: float, size: float) -> Array:
    centers = np.asarray(times, float)
    return random.normal(np.repeat(centers, random.poisson(size, len(centers))), sd)


def _during(random: np.random.Generator, starts: ArrayLike, length: float, rate: float) -> Array:
    firsts = np.asarray(starts, float)
    spikes = np.repeat(firsts, random.poisson(rate * length, len(firsts)))
    return np.asarray(random.uniform(spikes, spikes + length))


def made_up_units(log: Log, count: int, seed: int) -> list[Array]:
    """Units that fire at random, and most of them also as a paper's units did."""
    random, has, units = np.random.default_rng(seed), Paradigms(log), []
    events = list(own_events(log).values())
    for number in range(count):
        parts = [_during(random, [0], log.end, random.uniform(2, 6))]
        if (kind := number % KINDS) < 4:
            own = _planted(random, has, kind, (number + 0.5) / count)
            parts += own or [_bursts(random, events[kind % len(events)] + 0.1, 0.04, 2)]
        spikes = np.sort(np.concatenate(parts))
        units.append(spikes[(spikes >= 0) & (spikes <= log.end)])
    return units


def _planted(random: np.random.Generator, has: Paradigms, kind: int, place: float) -> list[Array]:
    """One unit's extra spikes. `place`, from 0 to 1, is when it fires in a sequence."""
    if has.conditioning:
        odors = np.array([trial.onset for trial in has.conditioning.with_odor(True)])
        return [_bursts(random, odors + 2.5 * place, 0.1 + 0.15 * place, 5)]
    if action := has.action:
        licks = action.timed_flashes + action.timed_waits
        if kind == 0:  # action timing: only before a lick that was timed from the flash
            return [_during(random, licks - 0.1, 0.3, 40)]
        if kind == 1:  # feedback: at every first lick
            return [_during(random, np.r_[licks, action.other_licks, action.false_licks], 0.3, 40)]
        flashes = np.concatenate([[], *action.flashes.values()])  # reward timing
        return [_during(random, flashes, random.uniform(1, 1.4), 10)]
    if rhythm := has.rhythm:
        beats = np.r_[rhythm.cues, rhythm.expected]
        if kind == 0:  # entrained
            pulses = [pulse.start for pulse in rhythm.probes.get("expected", ())]
            return [_bursts(random, beats + 0.2, 0.2, 20), _during(random, pulses, 0.5, 40)]
        in_gap = rhythm.cue_length + place * (rhythm.period - rhythm.cue_length)
        return [_bursts(random, beats + in_gap, 0.2, 5)]
    if (cycles := has.entrainment) and cycles.period:
        parts = [_during(random, [half.start for half in cycles.lights], cycles.period / 2, 8)]
        if kind == 0 and cycles.steady:  # a replay of 8 cycles, which are a quarter longer
            starts = cycles.steady.start + 1.25 * cycles.period * np.arange(8)
            parts.append(_during(random, starts, 1.25 * cycles.period / 2, 6))
        return parts
    brightest = max((step.level for step in has.light_steps), default=0) or 1
    return [  # activated by light, or suppressed
        _during(random, [start], end - start, 15 * abs(kind % 2 - level / brightest))
        for start, end, level, *_ in has.light_steps
    ]


def made_up_trace(log: Log, times: Array, seed: int) -> Array:
    """Noise at these sorted times, with a burst of 6 Hz at each event of one kind."""
    values, rhythm = np.random.default_rng(seed).normal(0, 20, len(times)), Paradigms(log).rhythm
    events = np.r_[rhythm.cues, rhythm.expected] if rhythm else next(iter(own_events(log).values()))
    for event in events:
        during = slice(*np.searchsorted(times, [event, event + 1]))
        age = times[during] - event
        values[during] += 80 * np.sin(np.pi * age) * np.sin(2 * np.pi * 6 * age)
    return values

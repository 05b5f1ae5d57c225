"""The times in a session's log that the neural analyses are tied to."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rig.analysis.catalog import named_measures
from rig.analysis.conditioning import Conditioning
from rig.analysis.entrainment import Entrainment
from rig.analysis.licking import bouts
from rig.analysis.log import Log, Span
from rig.analysis.prediction import TOLERANCE, expected_onsets
from rig.analysis.tuning import light_steps
from rig.analysis.waits import Waits
from rig.neural.spikes import Array
from rig.units import unit_of

BURST_GAP = 0.3  # of onsets closer than this, as of licks or a train of pulses, the first counts


def own_events(log: Log) -> dict[str, Array]:
    """The onsets of each stimulus, sound, output and input, and of the trials.

    One that only repeats another's times, as a TTL mark does, is left out.
    """
    named = [(kind, name) for kind in ("screen", "sound") for name in log.names(kind)]
    named += [("output", name) for name in log.protocol.outputs]
    named += [("input", name) for name in log.protocol.inputs]
    onsets = {str(name): log.onsets(name, kind) for kind, name in named}
    starts = {"trial_start": [row.time for row in log.named("trial", "start")]}
    found: dict[str, Array] = {}
    for name, every in (onsets | starts).items():
        times = np.array([burst[0] for burst in bouts(every, BURST_GAP)])
        alike = (other for other in found.values() if len(other) == len(times))
        if len(times) and not any(np.abs(other - times).max() < 0.001 for other in alike):
            found[name] = times
    return found


@dataclass(frozen=True)
class Rhythm:
    """Cues at a fixed period, and the window after them (Yu et al., 2022)."""

    cues: Array
    cue_length: float
    period: float
    window: Span | None  # None if the session never got that far
    expected: Array  # the onsets that would have come in it
    licks: list[float]
    taps: list[float]
    probes: dict[str, list[Span]]  # laser pulses, by their label


@dataclass(frozen=True)
class ActionTrials:
    """The first licks of action timing, by what they were timed from (Namboodiri et al., 2015)."""

    flash_length: float
    flashes: dict[str, Array]  # the onsets of all, by eye
    timed_flashes: Array  # the ends of those of the visually timed trials
    timed_waits: Array
    timed_eyes: Array
    other_licks: Array
    false_licks: Array


class Paradigms:
    """What a session has of each paper's paradigm. Each is None or empty if it has none."""

    def __init__(self, log: Log) -> None:
        self.log, self._named = log, named_measures(log.protocol, shipped_only=True)
        self.conditioning: Conditioning | None = self._take("conditioning")
        self.entrainment: Entrainment | None = self._take("entrainment")
        drawn = log.protocol.drawn().get("luminance")  # as in sessions that name no `tuning`
        tuned = "tuning" in self._named or (drawn and unit_of(drawn.dimension) == "lux")
        self.light_steps = light_steps(log, self._option("luminance", "tuning")) if tuned else []
        self.rhythm = self._rhythm()
        self.action = self._action(waits) if (waits := self._take("waits")) else None

    def _take(self, measure: str) -> Any:
        return self._named[measure].take(self.log)[0] if measure in self._named else None

    def _option(self, key: str, *measures: str) -> str:
        """What the protocol calls something: as one of these measures says, or else the default."""
        given = (self._named[name].options.get(key) for name in measures if name in self._named)
        return str(next(filter(None, given), key))

    def _rhythm(self) -> Rhythm | None:
        log = self.log
        cue, state, period_name, lick, tap, laser = (
            self._option(key, "prediction", "tap_latency")
            for key in ("cue", "prediction", "period", "lick", "tap", "laser")
        )
        rows, last = log.cues_before(cue, state)
        period = log.value(period_name, rows[-1].trial) if rows else None
        if not period or not (state in log.protocol.states or "tap_latency" in self._named):
            return None
        cues = [log.as_perceived(row.time, cue) for row in rows]
        length = float(np.median([stay.end - stay.start for stay in log.visits(cue)]))
        stays = [stay for stay in log.visits(state) if stay.start >= rows[-1].time]
        window = Span(stays[0].start, last.end) if stays and last else None
        end = window.end - TOLERANCE * period if window else 0
        labels = {trial["trial"]: trial.get("probe") for trial in log.trials}
        probes: dict[str, list[Span]] = {}
        for pulse in log.spans("output", laser):
            if isinstance(label := labels.get(pulse.trial), str) and pulse.end > pulse.start:
                probes.setdefault(label, []).append(pulse)
        expected = np.array(expected_onsets(cues[-1], period, end))
        return Rhythm(
            np.array(cues),
            length,
            period,
            window,
            expected,
            log.onsets(lick),
            log.taps(tap),
            probes,
        )

    def _action(self, waits: Waits) -> ActionTrials:
        eyes = {trial["trial"]: str(trial.get("eye") or "flash") for trial in self.log.trials}
        flashes = [trial for trial in waits.trials if not trial.nostim]
        timed = [t for t in flashes if t.in_range and t.trial not in (waits.from_poke or ())]
        licks = {t: t.flash_end + t.wait for t in waits.trials if t.wait is not None}
        pokes = zip(self.log.visits(self._option("too_soon", "waits")), waits.too_soon, strict=True)
        return ActionTrials(
            float(np.median([trial.flash_end - trial.flash for trial in flashes] or [0])),
            {
                eye: np.array([trial.flash for trial in flashes if eyes[trial.trial] == eye])
                for eye in sorted({eyes[trial.trial] for trial in flashes})
            },
            np.array([trial.flash_end for trial in timed]),
            np.array([trial.wait for trial in timed]),
            np.array([eyes[trial.trial] for trial in timed]),
            np.array([at for trial, at in licks.items() if not (trial.nostim or trial in timed)]),
            np.sort(
                [at for trial, at in licks.items() if trial.nostim]
                + [poke.start + latency for poke, latency in pokes if latency is not None]
            ),
        )

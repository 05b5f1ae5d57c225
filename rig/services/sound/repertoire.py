"""The sounds that a session may play, each held against its speaker before the start."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

from hardware.sound.model import Sound, Speaker
from hardware.sound.waves import read_wav
from rig.checker.flow import Flow
from rig.checker.value_ranges import ValueRanges
from rig.compiler.compile import Compiled
from rig.errors import BadInput, did_you_mean
from rig.expressions.model import Values
from rig.language.actions import Action
from rig.language.model import SoundSpec
from rig.language.sounds import AMOUNTS, amounts_of, inconsistency, sound_with
from rig.services.sound.levels import check_calibrated, check_level, check_playable

_HIGHEST_RATE = 192_000  # assumed where no card says, and the rig file does not


class Repertoire:
    """Works out sounds, and refuses those that cannot be played as they are written."""

    def __init__(self, compiled: Compiled, needs_calibration: bool, person: bool) -> None:
        self.compiled, self.needs_calibration, self.person = compiled, needs_calibration, person
        self.rates: dict[str, int] = {}  # by device, once its card is open
        self.speakers = {name: _speaker(spec, compiled) for name, spec in compiled.sounds.items()}
        self._passed: set[Sound] = set()
        self._throughout = {
            name
            for action in compiled.protocol.throughout
            if (sound := action.effect().sound)
            for name in sound.type.names or ()
        }

    def sound(self, name: str, values: Values) -> Sound | None:
        """A sound under these values. It is None for `none`, and where an output stands in."""
        if not (spec := self.compiled.sounds.get(name)):
            return None
        return self._checked(spec, amounts_of(spec, values))

    def possible(self) -> list[Sound]:
        """Check each sound that today's parameters can reach, at the ends of every draw."""
        sounds = list(dict.fromkeys(self._extremes()))
        for sound in sounds:
            speaker = self.speakers[sound.name]
            beneath = {  # the loudest of each, which comes last
                other.name: other
                for other in sorted(sounds, key=lambda other: other.level)
                if other.name in self._throughout - {sound.name}
                and self.speakers[other.name] == speaker
            }
            place = self.compiled.sounds[sound.name].name.place
            check_level([sound, *beneath.values()], speaker, self.person, place)
        return sounds

    def _extremes(self) -> Iterator[Sound]:
        protocol = self.compiled.protocol
        ranges = ValueRanges(protocol)
        flow = Flow(ranges)
        played = [
            (what.effect().sound, facts)
            for what, facts, _ in flow.visits
            if isinstance(what, Action) and not what.effect().silences
        ]
        played += [(action.effect().sound, {}) for action in protocol.throughout]
        played += [(s, {}) for state in flow.states for s in protocol.states[state].held_sounds]
        for chosen, facts in played:
            names = (ranges.interval(chosen, facts).points or chosen.type.names) if chosen else None
            for name, spec in self.compiled.sounds.items():
                if name in (names or ()):
                    choices = [ranges.interval(e, facts).numbers() for e in spec.fields.values()]
                    yield from self._combinations(spec, choices)

    def _combinations(self, spec: SoundSpec, choices: list[list[float]]) -> Iterator[Sound]:
        """The sound at its extremes.

        Amounts may be drawn together, so one that is wrong only beside another is left to the run.
        """
        for (key, expr), numbers in zip(spec.fields.items(), choices, strict=True):
            if key in ("level", "pitch") and not all(map(math.isfinite, numbers)):
                cure = "Give its draw min= and max=, so that it can be checked before the start."
                raise BadInput(f'the {key} of "{spec.name}" has no limit. {cure}', expr.place)
        ends = [
            {x for x in (numbers[0], numbers[-1]) if math.isfinite(x)} or {AMOUNTS[key].high}
            for key, numbers in zip(spec.fields, choices, strict=True)
        ]
        for values in product(*ends):
            amounts = dict(zip(spec.fields, values, strict=True))
            if not inconsistency(sound_with(spec, amounts, fit_together=False)):
                yield self._checked(spec, amounts)

    def _checked(self, spec: SoundSpec, amounts: Mapping[str, float]) -> Sound:
        sound, place = _with_file_length(sound_with(spec, amounts), spec), spec.name.place
        speaker = self.speakers[sound.name]
        rate = self.rates.get(speaker.device) or speaker.rate or _HIGHEST_RATE
        check_playable(sound, speaker, rate, place)
        if sound not in self._passed:
            if self.needs_calibration:
                check_calibrated(sound, speaker, place)
            check_level([sound], speaker, self.person, place)
            self._passed.add(sound)
        return sound


def _speaker(spec: SoundSpec, compiled: Compiled) -> Speaker:
    speakers = compiled.rig.speakers or {Speaker().name: Speaker()}
    if spec.speaker and spec.speaker not in speakers:
        cure = did_you_mean(spec.speaker, speakers)
        raise BadInput(f'the rig has no speaker "{spec.speaker}". {cure}', spec.speaker.place)
    return speakers[spec.speaker or next(iter(speakers))]


def _with_file_length(sound: Sound, spec: SoundSpec) -> Sound:
    if not sound.file:
        return sound
    try:
        rate, samples = read_wav(sound.file)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise BadInput(f"cannot play {sound.file}: {cause}.", spec.name.place) from error
    length = len(samples) / rate
    if length + 1 / rate < sound.duration < math.inf:
        message = f'{sound.file} lasts {length:g} s, which is less than its "duration".'
        raise BadInput(message, spec.name.place)
    sound = replace(sound, duration=min(sound.duration, length))
    if problem := inconsistency(sound):
        raise BadInput(
            f'"{sound.name}" lasts {sound.duration:g} s, and {problem}.', spec.name.place
        )
    return sound

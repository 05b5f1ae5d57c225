"""Sounds in protocols, on the simulated card."""

import textwrap

import numpy as np
import pytest
from scipy.io import wavfile

from rig.errors import BadInput
from rig.export.timeline import timeline_of
from rig.services.catalog import services_for
from rig.session.forecast import Forecaster
from rig.session.service import Service
from rig.storage.stored_session import open_session
from tests.sessions import (
    BOX,
    Script,
    assert_replays,
    compiled_from,
    on_firmware,
    on_twin,
    times,
    touches,
    warnings,
)

HEAD = """
inputs: [lick]
sounds:
  pip: {kind: tone, pitch: 5 kHz, duration: 100 ms}
  pips: {kind: tone, pitch: 5 kHz, duration: 100 ms, every: 250 ms, count: 3}
  hum: {kind: noise}
  buzz: {kind: tone, pitch: 300 Hz}
"""
SPEAKER = "speakers: {main: {calibration: {1 kHz: 100 dB, 4 kHz: 90 dB, noise: 95 dB}}}\n"


def run(source, folder, inputs=(), *services, runner=on_twin, box=BOX):
    compiled = compiled_from(
        source if "\n" not in str(source) else HEAD + textwrap.dedent(source), box
    )
    sounds = services_for(compiled, live=False, simulated=True)
    stored = runner(compiled, folder / "session", list(inputs), *sounds, *services)
    stored = stored[0] if runner is on_firmware else stored
    assert_replays(stored)
    return stored


def played(stored, name):
    """Each start and end. The rows must take turns."""
    rows = [row for row in stored.rows if (row.kind, row.name) == ("sound", name)]
    assert [row.value for row in rows] == [1, 0] * (len(rows) // 2)
    return [round(row.time, 5) for row in rows]


@pytest.mark.parametrize("runner", [on_twin, on_firmware])
def test_play_stop_and_a_delay_that_the_board_works_out(tmp_path, runner):
    source = """
        trials: 1
        states:
          first: {do: [play(pips), "play(hum, delay=200 ms)"], after(0.4 s): second}
          second: {do: ["play(pip, delay=since(first) / 2)", stop(hum)], after(0.1 s): next_trial}
    """
    stored = run(source, tmp_path, runner=runner)
    assert played(stored, "pips") == [0, 0.1, 0.25, 0.35, 0.5, 0.6]  # past the last trial's end
    assert played(stored, "hum") == [0.2, 0.4]
    assert played(stored, "pip") == [0.6, 0.7]
    assert not warnings(stored)


def test_a_held_sound_has_no_gap_between_states_or_trials_that_hold_it(tmp_path):
    source = """
        trials: 2
        throughout: [buzz]
        states:
          first: {hold: [hum], after(1 s): passing}
          passing: {then: second}
          second: {hold: [hum, pip], lick.on: quiet}
          quiet: {after(1 s): last}
          last: {hold: [hum], after(1 s): next_trial}
    """
    stored = run(source, tmp_path, touches("lick", 1.05, 9))
    assert played(stored, "hum") == [0, 1.05, 2.05, 9, 10, 11]
    assert played(stored, "pip") == [1, 1.05, 4.05, 4.15]
    assert played(stored, "buzz") == [0, 11]


def test_a_held_sound_may_be_drawn_and_ends_with_the_last_trial_though_a_pulse_goes_on(tmp_path):
    source = """
        outputs: [left_eye]
        trials: 3
        each_trial: {held: "[hum, none, buzz][trial - 1]"}
        states:
          first: {hold: [held], do: "pulse(left_eye, 1.5 s)", after(1 s): next_trial}
    """
    stored = run(source, tmp_path)
    assert (played(stored, "hum"), played(stored, "buzz")) == ([0, 1], [2, 3])


def test_playing_a_sound_again_restarts_it_and_an_endless_one_just_goes_on(tmp_path):
    source = """
        duration: 2 s
        states:
          first: {lick.on: {do: [play(pip), play(hum)]}}
    """
    stored = run(source, tmp_path, touches("lick", 1, 1.05))
    assert played(stored, "pip") == [1, 1.05, 1.05, 1.15]
    assert played(stored, "hum") == [1, 2]


def test_stop_calls_off_a_delayed_play_and_later_repeats(tmp_path):
    source = """
        trials: 1
        states:
          first: {do: [play(pips), "play(pip, delay=1 s)"], after(0.3 s): second}
          second: {do: [stop(pips), stop(pip)], after(2 s): next_trial}
    """
    stored = run(source, tmp_path)
    assert (played(stored, "pips"), played(stored, "pip")) == ([0, 0.1, 0.25, 0.3], [])


def test_a_pause_ends_held_sounds_and_the_operators_stop_ends_all(tmp_path):
    source = "throughout: [buzz]\nstates: {first: {hold: [hum], after(1 s): next_trial}}"
    script = Script((0.5, lambda s: s.pause()), (2, lambda s: s.stop()))
    stored = run(source, tmp_path, (), script)
    assert played(stored, "hum") == [0, 1]
    assert played(stored, "buzz") == [0, pytest.approx(stored.facts["duration"], abs=1e-3)]


def test_clicks_are_logged_by_side_and_sounds_are_exported_as_stimuli(tmp_path):
    source = """\
      rain: {kind: clicks, left: 4 Hz, right: 2 Hz, duration: 1 s}
    trials: 1
    states: {first: {do: play(rain), after(2 s): next_trial}}
    """
    stored = run(source, tmp_path)
    assert times(stored, "click", "rain=left") == [0, 0.25, 0.5, 0.75]
    assert times(stored, "click", "rain=right") == [0, 0.5]
    timeline = timeline_of(stored)
    assert [e[:4] for e in timeline.events if timeline.is_stimulus(e)] == [(0, 1, "sound", "rain")]


def test_an_exported_sound_has_the_pitch_and_level_that_it_was_played_with(tmp_path):
    source = """\
      cue: {kind: tone, pitch: pitch, duration: 0.1 s, every: 0.4 s, level: 60 dB}
    trials: 2
    each_trial: {pitch: trial * 1 kHz}
    states: {first: {hold: [cue], after(1 s): next_trial}}
    """
    events = [event for event in timeline_of(run(source, tmp_path)).events if event.kind == "sound"]
    assert [event.parameters["pitch"] for event in events] == [1000] * 3 + [2000] * 3
    assert events[0].parameters["sound_level"] == "60 dB"


def test_a_sounds_file_is_saved_with_the_session(tmp_path):
    wavfile.write(tmp_path / "ä call.wav", 8000, np.sin(np.arange(2000.0)))
    (tmp_path / "task.yaml").write_text(
        "sounds: {call: {kind: file, file: ä call.wav}}\ntrials: 1\n"
        "states: {first: {do: play(call), after(1 s): next_trial}}",
        encoding="utf-8",
    )
    stored = run(tmp_path / "task.yaml", tmp_path)
    assert played(stored, "call") == [0, 0.25]
    saved = open_session(stored.folder).protocol.sounds["call"].file
    assert saved.parent == stored.folder / "sounds"
    assert saved.read_bytes() == (tmp_path / "ä call.wav").read_bytes()


def checked(sound, box=SPEAKER, more="", person=False):
    """Make the checks of a real rig's start, with no card."""
    states = "states: {first: {do: play(cue), after(1 s): next_trial}}"
    compiled = compiled_from(f"sounds: {{cue: {{{sound}}}}}\n{states}\n{more}", BOX + box)
    (sounds,) = services_for(compiled, live=False, person=person)
    sounds.prepare()
    return sounds


@pytest.mark.parametrize(
    ("sound", "words"),
    [
        ("kind: tone", 'needs a line like "pitch: 5 kHz"'),
        ("kind: tone, pitch: 2 kHz, level: 70", "like 70 dB or -30 dBFS"),
        ("kind: tone, pitch: 2 kHz, level: 0", "like 70 dB or -30 dBFS"),
        ("kind: tone, pitch: 2 kHz, level: 96 dB", "would clip.*by 1 dB"),
        ("kind: tone, pitch: 8 kHz, level: 60 dB", "no calibration for 8000 Hz"),
        ("kind: tone, pitch: 96 kHz", "only what is under 96000 Hz"),
        ("kind: noise, level: -1 dBFS", "would clip"),
        ("kind: noise, low: 2 kHz, high: 3 kHz, level: -8 dBFS", "would clip"),
        ("kind: noise, low: 3 kHz, high: 2 kHz", "must be under"),
        ("kind: noise, duration: 10 ms, ramp: 6 ms", "two ramps"),
        ("kind: noise, count: 3", 'needs "every"'),
        ("kind: noise, every: 1 s", "must end before the next"),
        ("kind: noise, pitch: 1 kHz", "pitch"),
        ("kind: noise, speaker: mian", 'no speaker "mian"'),
        ("kind: noise, instead_of: tone", "no optional output"),
        ("kind: clicks", "either"),
        ("kind: clicks, rate: 400 Hz, width: 3 ms", "run together"),
        ("kind: file, file: absent.wav", "cannot play"),
        (f"kind: file, file: '{__file__}'", "not a whole, uncompressed WAV"),
    ],
)
def test_a_sound_that_cannot_be_played_as_written_is_refused(sound, words):
    with pytest.raises(BadInput, match=words):
        checked(sound)


@pytest.mark.parametrize(
    ("box", "more", "words"),
    [
        ("", "each_trial: {loud: 'choice([50 dB, 60 dB])'}", "no calibration"),
        (SPEAKER, "each_trial: {loud: 'choice([50 dB, 101 dB])'}", "would clip"),
        (SPEAKER, "each_trial: {loud: trial * 1 dB}", "has no limit"),
        (
            SPEAKER.replace("{cal", "{max_level: 70 dB, cal"),
            "parameters: {loud: 71 dB}",
            "is 70 dB",
        ),
        ("speakers: {main: {rate: 8 kHz}}", "parameters: {loud: -9 dBFS}", "under 4000 Hz"),
    ],
)
def test_what_a_draw_or_the_speaker_makes_impossible_is_refused_before_the_start(box, more, words):
    with pytest.raises(BadInput, match=words):
        checked("kind: tone, pitch: 4 kHz, level: loud", box, more)


@pytest.mark.parametrize(
    ("speakers", "words"),
    [
        ("{main: {device: 3}}", "part of the card's name"),
        ("{main: {channel: 0}}", "left, right, both or a number"),
        ("{main: {max_level: 90 dB}}", "needs a calibration"),
        ("{main: {calibration: {1 kHz: 90}}}", "has no unit"),
        ("{main: {calibration: {1 kHz: 90 dB, 1000 Hz: 91 dB}}}", "twice"),
        ("{main: {rate: 96 kHz}, other: {channel: left}}", "same rate and buffer"),
        ("{device: default}", "give each speaker a name"),
    ],
)
def test_a_speaker_with_a_mistake_is_refused(speakers, words):
    with pytest.raises(BadInput, match=words):
        checked("kind: noise", f"speakers: {speakers}")


def test_a_sound_over_a_background_must_not_clip_with_it():
    sounds = "sounds: {hum: {kind: noise, level: -8 dBFS}, cue: {kind: noise, level: -6 dBFS}}"
    compiled = compiled_from(f"{sounds}\nthroughout: [hum]\nstates: {{first: {{do: play(cue)}}}}")
    with pytest.raises(BadInput, match='"cue" over "hum" would clip'):
        services_for(compiled, live=False)[0].prepare()


@pytest.mark.parametrize("level", ["86 dB", "-14 dBFS"])
def test_over_85_db_needs_a_max_level_only_for_a_person(level):
    sound = f"kind: tone, pitch: 1 kHz, level: {level}"
    checked(sound)
    checked(sound, SPEAKER.replace("{cal", "{max_level: 86 dB, cal"), person=True)
    for how in ({"person": True}, {"more": "inputs: {lick: {key: space}}"}):
        with pytest.raises(BadInput, match=r'harm a person.*"max_level: 86 dB"'):
            checked(sound, **how)


def test_a_change_of_parameters_that_could_not_be_played_is_refused_and_the_session_goes_on(
    tmp_path,
):
    def change(session):
        for level, words in (("3 dBFS", "would clip"), ("60 dB", "between dB and dBFS")):
            with pytest.raises(BadInput, match=words):
                session.change({"level": level})
        session.change({"level": "-20 dBFS"})

    source = """\
      cue: {kind: noise, duration: 0.1 s, level: level}
    parameters: {level: -30 dBFS}
    trials: 2
    states: {first: {do: play(cue), after(1 s): next_trial}}
    """
    stored = run(source, tmp_path, (), Script((0.5, change)))
    assert stored.ended == "completed" and len(played(stored, "cue")) == 4


def test_the_metronome_uses_a_wired_tone_and_else_a_speaker_and_a_flash_needs_neither():
    def possible(box, **settings):
        services = services_for(compiled_from("metronome_tapping", box, **settings), False, False)
        return [s.name for own in services[1:] for s in own.repertoire.possible()]

    assert possible("board: none", signal="tone") == ["speaker_tone"]
    assert possible("board: none") == possible(None, signal="tone") == []


def test_each_adaptive_tone_is_foreseen_as_soon_as_its_tap_can_no_longer_move_it(tmp_path):
    class Foresight(Service):
        notice = {}

        def start(self, session):
            registers = session.compiled.first_registers(1)
            self.session, self.twin = session, Forecaster(session.compiled, registers, ["play"])

        def on_rows(self, rows):
            for row in rows:
                self.twin.follow(row, self.session.compiled)

        def max_wait(self):
            return 0.01

        def poll(self, session):
            now = session.ticks_at(session.link.port.now())
            for cue in self.twin.forecast(now + 600_000, session.trial_queue, False).cues:
                self.notice.setdefault(cue.ticks / 1e6, (cue.ticks - now) / 1e6)

    compiled = compiled_from("adaptive_metronome", None, trials="1", tones="5", alpha="0.5")
    taps = touches("tap", 3.96, 4.58, 5.03)  # 40 ms early, 100 ms late, on time, and then none
    stored = on_twin(compiled, tmp_path / "session", taps, Foresight())
    assert times(stored, "play", "beat") == list(Foresight.notice) == [4, 4.48, 5.03, 5.53, 6.03]
    assert min(Foresight.notice.values()) > 0.2

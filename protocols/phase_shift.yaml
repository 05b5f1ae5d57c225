about: >
  A person taps along with a steady metronome, in which one interval now and then is longer or
  shorter. The next tap shows how much of the shift they correct. Repp (2005), doi:10.3758/BF03206433.

inputs: {tap: {key: space}}
virtual: tapper
measures: [phase_correction]

stimuli:
  instructions:
    kind: instructions
    text: "Tap the space bar in time with the tones.\n\nPress Enter to start."

sounds:
  beat: {kind: tone, pitch: pitch, duration: tone_length, level: level}

parameters:
  tone_length: {value: 50 ms, min: 5 ms, about: Assumed. How long each tone lasts.}
  period: {value: 500 ms, min: 4 * tone_length, about: Assumed. Onset to onset.}
  shifts:
    value: "[-10%, -6%, -2%, 2%, 6%, 10%]"
    min: -40%
    max: 40%
    about: As shares of the period.
  runs: {value: "[5, 6, 7, 8]", min: 3, about: Assumed. Tones from one shift to the next.}
  pitch: {value: 1 kHz, about: Assumed. Of the tones.}
  level: {value: -30 dBFS, about: "Assumed. On a calibrated speaker, give it in dB."}
  run_in: {value: 2 s, min: 0 s, about: Assumed. Before the first tone.}

trials: 91  # assumed. The beat never stops, and each trial but the first begins with a shifted tone.

each_trial:
  tones: choice(runs)
  shift: 0 s if trial == 1 else shuffle(shifts) * period

states:
  shifting:  # half a period after the last tone
    set: {played: 0}
    after(run_in if trial == 1 else period / 2 + shift): cue

  cue:
    set: {played: played + 1}
    do: play(beat)
    after(period / 2): {if: played >= tones, go: next_trial}
    after(period): cue

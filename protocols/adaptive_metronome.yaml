about: >
  A person taps along with a metronome that follows them: each interval is the period plus alpha
  times the last tap's asynchrony. Repp and Keller (2008), doi:10.1016/j.humov.2008.02.016.

inputs: {tap: {key: space}}
virtual: tapper
measures: [synchronization]

stimuli:
  instructions:
    kind: instructions
    text: "Tap the space bar in time with the tones.\n\nPress Enter to start."

sounds:
  beat: {kind: tone, pitch: pitch, duration: tone_length, level: level}

parameters:
  alpha: {value: 0.3, min: -0.5, max: 0.9, about: How much of each asynchrony the metronome takes up.}
  alpha_spread:
    value: 0
    min: 0
    max: 0.9 - abs(alpha)
    about: Trials take alpha, and this much more and less. That pins the tapper's own part down.
  tone_length: {value: 50 ms, min: 5 ms, about: Assumed. How long each tone lasts.}
  period: {value: 500 ms, min: 4 * tone_length, about: Assumed. Onset to onset.}
  tones: {value: 40, min: 5, about: Assumed. In each trial.}
  pitch: {value: 1 kHz, about: Assumed. Of the tones.}
  level: {value: -30 dBFS, about: "Assumed. On a calibrated speaker, give it in dB."}
  rest: {value: 4 s, min: 1 s, about: Assumed. Before each trial.}

trials: 10  # assumed

each_trial:
  gain: alpha + alpha_spread * shuffle([-1, 0, 1])

always:
  tap.on: {set: {last_tap: since(resting)}}

states:
  resting:
    set: {played: 0}
    after(rest): cue

  cue:  # a tap counts for this tone until half a period after it
    set: {played: played + 1, last_tone: since(resting)}
    do: play(beat)
    after(period / 2): [{if: played >= tones, go: next_trial}, adapting]

  adapting:  # with no tap for this tone, the interval is the period
    set: {asynchrony: last_tap - last_tone if last_tap > last_tone - period / 2 else 0 s}
    after(period / 2 + gain * asynchrony): cue

about: >
  The classic synchronization and continuation task: a person taps along with 8 flashes or tones,
  and then keeps the beat alone for 16 taps. Wing and Kristofferson (1973).

inputs: {tap: {key: space}}
outputs: {tone: {kind: tone, optional: yes}, cue_mark: optional, tap_mark: optional}
virtual: tapper
measures: [metronome]

stimuli:
  instructions:
    kind: instructions
    text: |
      Tap the space bar in time with the beat.
      When the beat stops, keep tapping at the same pace
      until the cross goes away.

      Press Enter to start.
  cross: {kind: fixation}
  flash: {kind: flash, size: flash_size, duration: cue_length}
  blank: {kind: gray}

sounds:
  speaker_tone:
    {kind: tone, pitch: pitch, duration: cue_length, level: speaker_level, instead_of: tone}

parameters:
  signal: {value: flash, choices: [flash, tone], about: "A tone comes from a speaker, or a wired 'tone'."}
  cue_length: {value: 50 ms, min: 5 ms, about: Assumed. Of each flash or tone.}
  period: {value: 600 ms, min: 2 * cue_length, about: Onset to onset. Usually 400 or 600 ms.}
  cues: {value: 8, min: 2, about: Beats that pace each trial.}
  free_taps: {value: 16, min: 1, about: Taps to make after the beat stops.}
  pitch: {value: 1 kHz, about: Assumed. Of the tone.}
  speaker_level: {value: -30 dBFS, about: "Assumed. On a calibrated speaker, give it in dB."}
  flash_size: {value: 5 deg, about: Assumed. As a visual angle.}
  warning: {value: 1.5 s, min: 0 s, about: "Assumed. From the cross to the first cue."}
  give_up: {value: 5 * period, min: period, about: "Assumed. Time with no tap that ends a trial."}
  rest: {value: 3 s, min: 0 s, about: "Assumed. Between trials."}
  mark_length: {value: 10 ms, min: 1 ms, about: "Assumed. Each TTL mark."}

trials: 10  # assumed

always:
  tap.on: {do: pulse(tap_mark, mark_length)}

states:
  ready:
    set: {cued: 0, tapped: 0}
    do: show(cross)
    after(warning): cue

  cue:
    set: {cued: cued + 1}
    do:
      - {if: signal == flash, do: show(flash)}
      - {if: signal == tone, do: ["tone(tone, pitch, cue_length)", play(speaker_tone)]}
      - pulse(cue_mark, mark_length)
    after(period / 2): {if: cued >= cues, go: unpaced}
    after(period): cue

  unpaced:
    tap.on:  # a second contact just after a tap is not counted
      - if: tapped + 1 >= free_taps and (tapped == 0 or since(unpaced) >= min(100 ms, period / 2))
        set: {tapped: tapped + 1}
        go: resting
      - if: tapped == 0 or since(unpaced) >= min(100 ms, period / 2)
        set: {tapped: tapped + 1}
        go: unpaced
    after(give_up): resting

  resting:
    do: show(blank)
    after(rest): next_trial

about: >
  A person taps when they expect each grating, and once more for one that never comes. They are not
  told the period. Yu et al. (2022), Neuron, doi:10.1016/j.neuron.2022.09.008.

inputs: {tap: {key: space}}
outputs: {grating_mark: optional, tap_mark: optional}
virtual: tapper
measures: [tap_latency]

parameters:
  grating_length: {value: 1 s, min: 20 ms, about: How long each grating shows.}
  period: {value: 5 s, min: grating_length + 1 ms, about: Onset to onset. 10 s in half the study.}
  cues: {value: 20, min: 1, about: How many gratings.}
  run_in: {value: 3 s, min: 0 s, about: "Assumed. Gray before the first grating."}
  contrast: {value: 100%, min: 0%, max: 100%, about: Between the light and dark bars.}
  temporal_frequency: {value: 2 Hz, about: How fast they drift.}
  spatial_frequency: {value: 0.05 cycles/deg, about: How fine the bars are.}
  direction: {value: 0 deg, about: "Assumed: vertical bars, drifting right."}
  mark_length: {value: 10 ms, min: 1 ms, about: "Assumed. Each TTL mark."}

trials: cues + 1  # each cue with the gray before it, and then the prediction window

stimuli:
  instructions:
    kind: instructions
    text: |
      Stripes will appear again and again.
      Press the space bar at the moment you expect them.
      If they do not come, press it once all the same.

      Press Enter to start.
  grating:
    kind: grating
    wave: square
    duration: grating_length
    contrast: contrast
    temporal_frequency: temporal_frequency
    spatial_frequency: spatial_frequency
    direction: direction

each_trial:
  gap: 0 s if trial > cues else run_in if trial == 1 else period - grating_length

always:
  tap.on: {do: pulse(tap_mark, mark_length)}

states:
  begin:
    then: [{if: trial > cues, go: prediction}, gray]

  gray:
    after(gap): cue

  cue:
    do: [show(grating), pulse(grating_mark, mark_length)]
    after(grating_length): next_trial

  prediction:  # until two periods after the last onset, tap or not
    after(2 * period - grating_length): next_trial

about: >
  A head-fixed mouse sees a drifting grating at a fixed period, each with a drop of water. Then both
  stop, and its licks show whether it keeps the rhythm. Yu et al. (2022), Neuron,
  doi:10.1016/j.neuron.2022.09.008.

inputs: [lick]
outputs: {water: valve, grating_mark: optional}
virtual: licking_mouse
measures: [prediction, licking]

parameters:
  grating_length: {value: 1 s, min: 20 ms, about: How long each grating shows.}
  period: {value: 5 s, min: grating_length + 1 ms, about: Onset to onset. 10 s in half the study.}
  cues: {value: 20, min: 1, about: How many gratings.}
  contrast: {value: 100%, min: 0%, max: 100%, about: Between the light and dark bars.}
  spatial_frequency: {value: 0.05 cycles/deg, about: How fine the bars are.}
  temporal_frequency: {value: 2 Hz, about: How fast they drift.}
  direction: {value: 0 deg, about: "Assumed: vertical bars, drifting right."}
  drop: {value: 20 uL, min: 0 uL, max: 200 uL, about: Water at each onset.}
  run_in: {value: 60 s, min: 0 s, about: Gray before the first grating.}
  prediction_window: {value: 60 s, min: 0 s, about: Gray from the last grating's end.}
  run_out: {value: 60 s, min: 0 s, about: Gray after the prediction window.}
  mark_length: {value: 10 ms, min: 1 ms, about: "Assumed. The TTL mark at each onset."}

trials: cues + 1  # each cue with the gray before it, and then the prediction window

stimuli:
  grating:
    kind: grating
    wave: square
    contrast: contrast
    spatial_frequency: spatial_frequency
    temporal_frequency: temporal_frequency
    direction: direction
    duration: grating_length

each_trial:
  gap: 0 s if trial > cues else run_in if trial == 1 else period - grating_length

states:
  begin:
    then:
      - {if: trial > cues, go: prediction}
      - gray

  gray:
    after(gap): cue

  cue:
    do:
      - give(water, drop)
      - show(grating)
      - pulse(grating_mark, mark_length)
    after(grating_length): next_trial

  prediction:
    after(prediction_window): running_out

  running_out:
    after(run_out): next_trial

options:
  corridor:
    about: Show a corridor, moved by the wheel, in place of the gray of the run-in and the run-out.
    inputs: {wheel: encoder}
    parameters:
      gain: {value: 1, min: 0, about: "Assumed. Distance in the corridor for each meter run."}
      wall_contrast: {value: 50%, min: 0%, max: 100%, about: Between the walls' bars.}
      wall_period: {value: 10 cm, about: "Assumed. From one bright bar to the next."}
      corridor_length: {value: 400 m, about: "Assumed: at its end it starts again."}
      corridor_width: {value: 20 cm, about: "Assumed. From wall to wall."}
      corridor_height: {value: 20 cm, about: "Assumed. The eye is halfway up."}
    stimuli:
      corridor:
        kind: corridor
        position: wheel * gain
        length: corridor_length
        width: corridor_width
        height: corridor_height
        period: wall_period
        contrast: wall_contrast
    states:
      begin:
        do: {if: trial == 1 and run_in > 0 s, do: show(corridor)}
      running_out:
        do: {if: run_out > 0 s, do: show(corridor)}

about: >
  Gratings with no water, and brief laser pulses that probe the cortex: five before them, five in
  the 30 s after them, and five from 3 min after. Yu et al. (2022).
extends: visual_only

outputs: {laser: laser}
labels: [before, expected, unexpected, beyond]
measures: [licking]

parameters:
  cues: {value: 50 if period < 10 s else 30}
  prediction_window: {value: 30 s, about: The time that each set of pulses takes.}
  run_in: {about: Gray between the first set of pulses and the first grating.}
  run_out: null
  pulses: {value: 5, min: 1, about: "In each set. Assumed: there is a set before the gratings."}
  pulse_length: {value: 0.5 s, min: 1 ms, max: prediction_window / pulses / 2, about: Of each laser pulse.}
  beyond_after: {value: 3 min, min: prediction_window, about: From the last grating's end.}
  tolerance: {value: 20%, min: 0%, max: 50%, about: "Assumed. Of a period, around an expected onset."}

trials: cues + 3 * pulses  # each grating and each pulse

each_trial:
  gap: 0 s if trial <= pulses else run_in if trial == pulses + 1 else period - grating_length
  with_laser: not pulses < trial <= pulses + cues
  rest: beyond_after - prediction_window if trial == cues + 2 * pulses + 1 else 0 s
  # Assumed: each pulse comes at a random time within its own share of the window.
  jitter: uniform(0 s, prediction_window / pulses - 2 * pulse_length) if with_laser else 0 s
  cycles: >  # in the prediction window: periods from the last onset to the pulse
    (grating_length + (trial - cues - pulses - 1) * prediction_window / pulses + jitter) / period
    if cues + pulses < trial <= cues + 2 * pulses else 0
  probe: >
    none if not with_laser
    else before if trial <= pulses
    else beyond if trial > cues + 2 * pulses
    else expected if abs(cycles - max(round(cycles), 1)) <= tolerance
    else unexpected

states:
  begin:
    then:
      - {if: probe == expected or probe == unexpected, go: prediction}
      - {if: with_laser, go: baseline}
      - gray

  prediction:
    do: pulse(laser, pulse_length, delay=rest + jitter)
    after(prediction_window): null
    after(rest + prediction_window / pulses): next_trial

  baseline:
    do: pulse(laser, pulse_length, delay=rest + jitter)
    after(rest + prediction_window / pulses): next_trial

  running_out: null

options: null  # it has no run-out to show a corridor in

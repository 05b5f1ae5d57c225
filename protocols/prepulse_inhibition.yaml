about: >
  A loud burst of noise startles the animal, and less so just after a faint one. It needs a
  calibrated speaker, and a force sensor under the animal on an analog input.

inputs: {startle: {kind: analog, rate: 1 kHz}}
throughout: [background]
virtual: startling_mouse
measures: [startle]

sounds:
  background: {kind: noise, level: background_level}
  prepulse: {kind: noise, duration: prepulse_length, level: background_level + step, ramp: 0 ms}
  burst: {kind: noise, duration: burst_length, level: burst_level, ramp: 0 ms}

parameters:
  background_level: {value: 65 dB, about: Noise all through the session.}
  burst_level: {value: 120 dB, about: The burst that startles.}
  burst_length: {value: 40 ms, min: 1 ms, about: The burst that startles.}
  prepulse_length: {value: 20 ms, min: 1 ms, about: The faint burst.}
  steps: {value: "[0 dB, 4 dB, 8 dB, 12 dB]", about: "Over the background. 0 dB is no prepulse."}
  lead: {value: 100 ms, min: prepulse_length, about: "From the prepulse's onset to the burst's."}
  acclimation: {value: 2 min, min: 0 s, about: Assumed. Before the first trial.}
  shortest_gap: {value: 10 s, min: 1 s, about: Assumed. Between trials.}
  longest_gap: {value: 20 s, min: shortest_gap, about: Assumed. Between trials.}

trials: 40  # assumed

each_trial:
  step: shuffle(steps)
  gap: acclimation if trial == 1 else uniform(shortest_gap, longest_gap)

states:
  waiting:
    after(gap): leading

  leading:
    do: {if: step > 0 dB, do: play(prepulse)}
    after(lead): burst

  burst:
    do: play(burst)
    after(0.5 s): next_trial

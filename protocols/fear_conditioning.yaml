about: >
  A train of pips foretells a foot shock, which ends with the train. Freezing is scored from video.

outputs: {shock: shock, cue_mark: optional}
virtual: none

sounds:
  pips: {kind: tone, pitch: pitch, duration: pip_length, every: pip_period, level: level}

parameters:
  cue_length: {value: 30 s, min: 1 s, about: How long the pips go on.}
  pip_length: {value: 250 ms, min: 10 ms, about: Each pip.}
  pip_period: {value: 1 s, min: pip_length, about: Onset to onset.}
  pitch: {value: 7.5 kHz, about: Assumed. Of the pips.}
  level: {value: -30 dBFS, about: "Assumed. On a calibrated speaker, give it in dB."}
  shock_length: {value: 1 s, min: 0 s, max: cue_length, about: "With 0 s, a test of recall."}
  shortest_gap: {value: 60 s, min: 0 s, about: Before each train.}
  longest_gap: {value: 120 s, min: shortest_gap, about: Before each train.}
  ending: {value: 60 s, min: 0 s, about: Assumed. In the box after the last shock.}

trials: 5  # assumed

each_trial:
  gap: uniform(shortest_gap, longest_gap)

states:
  waiting:
    after(gap): cue

  cue:
    hold: [pips, cue_mark]
    after(cue_length - shock_length): shocking

  shocking:
    hold: [pips, cue_mark]
    do: pulse(shock, shock_length)
    after(shock_length): [{if: trial < trials, go: next_trial}, last_wait]

  last_wait:
    after(ending): next_trial

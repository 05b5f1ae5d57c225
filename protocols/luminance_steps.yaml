about: >
  The light climbs through a series of levels, several times over.
  Yang et al. (2017), eLife, doi:10.7554/eLife.27995.

inputs: {lick: optional}  # any train of events, such as licks or a spike detector's pulses
outputs: {led: light, mark: {kind: ttl, optional: true}}
virtual: pigeon
measures: [licking, tuning]

parameters:
  levels:
    value: [0 lux, 20 lux, 50 lux, 100 lux, 200 lux, 400 lux]
    min: 0 lux
    about: In the order shown. Each step is a trial.
  repeats: {value: 5, min: 1, about: The study used 5 to 10.}
  step_length: {value: 10 s, min: 0.1 s, about: "Assumed. How long each level lasts."}
  mark_length: {value: 10 ms, min: 1 ms, max: 40 ms, about: "Assumed. The TTL mark at each step."}

trials: repeats * len(levels)

each_trial:
  luminance: blocks(levels, size=1)

states:
  step:
    do: [level(led, luminance), pulse(mark, mark_length)]
    after(step_length): next_trial

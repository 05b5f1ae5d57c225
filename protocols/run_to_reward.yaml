about: >
  A head-fixed mouse earns 200 uL for each 100 m on a treadmill. It has learned when that takes
  under 5 min in three sessions running. Yu et al. (2022).

inputs: {wheel: encoder}
outputs: {water: valve}
virtual: running_mouse
measures: [running]

parameters:
  distance: {value: 100 m, min: 1 cm, about: Forward travel for each reward.}
  reward: {value: 200 uL, min: 0 uL, max: 200 uL, about: Water for each distance run.}
  rewards: {value: 7, min: 1, about: "How many. Assumed: about a day's water."}

trials: rewards
duration: 60 min  # assumed

states:
  running:
    moved(wheel, distance): {do: give(water, reward), go: next_trial}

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

options:
  corridor:
    about: "Show a corridor as long as the distance. Assumed: it starts again at each reward."
    parameters:
      gain: {value: 1, min: 0.01, about: "Assumed. Distance in the corridor for each meter run."}
      wall_contrast: {value: 50%, min: 0%, max: 100%, about: Between the walls' bars.}
      wall_period: {value: 10 cm, about: "Assumed. From one bright bar to the next."}
      corridor_width: {value: 20 cm, about: "Assumed. From wall to wall."}
      corridor_height: {value: 20 cm, about: "Assumed. The eye is halfway up."}
    stimuli:
      corridor:
        kind: corridor
        position: travel(wheel) * gain
        length: distance * gain
        width: corridor_width
        height: corridor_height
        period: wall_period
        contrast: wall_contrast
    states:
      running: {do: show(corridor)}

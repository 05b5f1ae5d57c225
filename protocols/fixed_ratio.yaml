about: A fixed-ratio schedule. Every so many presses of a lever earn a drop.

inputs: [lever]
outputs: [water]
virtual: lever_rat

parameters:
  ratio: {value: 5, min: 1, about: Presses for each drop.}
  drop: {value: 20 uL, min: 0 uL, max: 200 uL, about: Water for each reward.}
  drinking_time: {value: 2 s, min: 0 s, about: Presses do not count for this long after a drop.}

trials: 50
duration: 30 min

states:
  ready:
    set: {presses: 0}
    lever.on:
      - {if: presses + 1 < ratio, set: {presses: presses + 1}}
      - {set: {presses: presses + 1, work_time: since(ready)}, go: drinking}

  drinking:
    do: give(water, drop)
    after(drinking_time): next_trial

about: >
  Drops of water at random intervals, to teach a head-fixed mouse the spout with no rhythm to learn.
  Yu et al. (2022).

inputs: [lick]
outputs: {water: valve}
virtual: licking_mouse
measures: [consumption, licking]

parameters:
  drops: {value: 50, min: 1, about: Assumed. How many in the session.}
  drop: {value: 20 uL, min: 0 uL, max: 200 uL, about: Assumed. Water in each.}
  shortest_interval: {value: 2 s, min: 0.1 s, about: The least time from drop to drop.}
  longest_interval: {value: 20 s, min: shortest_interval, about: "The most. Assumed: intervals are uniform."}

trials: drops

each_trial:
  interval: uniform(shortest_interval, longest_interval)

states:
  reward:
    do: give(water, drop)
    after(interval): next_trial

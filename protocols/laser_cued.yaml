about: reward_only with 1 s of laser at each reward. Yu et al. (2022).
extends: reward_only

outputs: {laser: laser}
parameters:
  laser_length: {value: 1 s, min: 0 s, about: How long the laser is on.}
each_trial:
  with_laser: trial <= cues
states:
  cue: {do: [give(water, drop), pulse(laser, laser_length)]}

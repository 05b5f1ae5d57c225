about: sync_continuation with the laser on for 30 s from the last grating's end. Yu et al. (2022).
extends: sync_continuation

outputs: {laser: laser}
parameters:
  laser_length: {value: 30 s, min: 0 s, about: How long the laser is on.}
each_trial:
  with_laser: trial > cues
states:
  prediction: {do: pulse(laser, laser_length)}

about: sync_continuation with the laser on for half a period around each grating. Yu et al. (2022).
extends: sync_continuation

outputs: {laser: laser}
parameters:
  laser_length: {value: period / 2, min: 0 s, about: "How long it is on. Assumed: centered on the grating."}
each_trial:
  with_laser: trial <= cues
  laser_onset: gap + (grating_length - laser_length) / 2 if with_laser else 0 s
states:
  gray: {do: pulse(laser, laser_length, delay=laser_onset)}

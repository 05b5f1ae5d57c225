about: sync_continuation without the gratings. Yu et al. (2022).
extends: sync_continuation

outputs: {grating_mark: null}
parameters:
  {contrast: null, spatial_frequency: null, temporal_frequency: null, direction: null, mark_length: null}
stimuli: null
states:
  cue: {do: give(water, drop)}

options:
  corridor:
    about: "Show a corridor, moved by the wheel. Assumed: it stays throughout."
    states:
      begin: {do: show(corridor)}  # in every trial, so that a resumed session has it too
      running_out: null

about: >
  Shapes a rat for action timing: free rewards fade over four sessions, and then the pause without
  a lick grows, from the fourth session on. Namboodiri et al. (2015), Neuron 86:319. Assumed: each
  later step follows a session in which under 10% of trials have a lick before the flash, and only
  sessions at the full pause count toward "trained".

virtual: timing_rat(naive=yes)
least_trials: 20  # assumed: a shorter session was a false start

stages:
  day_1:
    protocol: action_timing_shaping
    set: {free_trials: 390, longest_pause: 0.4 s}
    until: {sessions: 1}

  free_200:
    protocol: action_timing_shaping
    set: {free_trials: 200, longest_pause: 0.4 s}
    until: {sessions: 1}

  free_100:
    protocol: action_timing_shaping
    set: {free_trials: 100, longest_pause: 0.4 s}
    until: {sessions: 1}
    then: free_20_pause_600

  free_20:
    about: A gentler fourth session than the paper's, for a rat that is moved here.
    protocol: action_timing_shaping
    set: {free_trials: 20, longest_pause: 0.4 s}
    until: {sessions: 1}
    then: [{if: early_lick_share < 10%, go: pause_600}, pause_400]

  free_20_pause_600:
    about: The fourth session, which takes the first step however the rat has done.
    protocol: action_timing_shaping
    set: {free_trials: 20, longest_pause: 0.6 s}
    until: {sessions: 1}
    then: [{if: early_lick_share < 10%, go: pause_800}, pause_600]

  pause_400:
    about: For a rat that still licks before the flash after free_20.
    protocol: action_timing
    set: {longest_pause: 0.4 s}
    until: {sessions: 1, with: early_lick_share < 10%}

  pause_600:
    protocol: action_timing
    set: {longest_pause: 0.6 s}
    until: {sessions: 1, with: early_lick_share < 10%}

  pause_800:
    protocol: action_timing
    set: {longest_pause: 0.8 s}
    until: {sessions: 1, with: early_lick_share < 10%}

  pause_1000:
    protocol: action_timing
    set: {longest_pause: 1.0 s}
    until: {sessions: 1, with: early_lick_share < 10%}

  pause_1200:
    protocol: action_timing
    set: {longest_pause: 1.2 s}
    until: {sessions: 3, with: median_wait > 1 s}

  trained:
    protocol: action_timing

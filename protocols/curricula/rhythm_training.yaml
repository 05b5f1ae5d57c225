about: >
  A head-fixed mouse learns to run for water, and then has seven days of synchronization and
  continuation. Yu et al. (2022), Neuron, doi:10.1016/j.neuron.2022.09.008.

stages:
  treadmill:
    protocol: run_to_reward
    until: {sessions: 3, with: shortest_run_time < 5 min}

  synchronization:
    protocol: sync_continuation
    least_trials: 20  # a run that was cut short of its cues is not one of the six
    until: {days: 7, sessions_a_day: 6}

  finished:

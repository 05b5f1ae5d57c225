about: >
  A head-fixed mouse sees four static gratings in a fixed order, 200 times a day for four days.
  Gavornik and Bear (2014), Nat Neurosci 17:732, with the laser conditions that Rozells and Gavornik
  (2023) propose.

inputs: {lick: optional}
outputs:
  element_mark: optional
  excite: {kind: laser, optional: yes}
  inhibit: {kind: laser, optional: yes}
labels: [ordered, shuffled]
virtual: sequence_mouse
measures: [licking, first_licks]

parameters:
  order: {value: [A, B, C, D], choices: [A, B, C, D], about: "The gratings, as they are shown."}
  random_order: {value: no, choices: [no, yes], about: "For controls: a new order each time."}
  element_length: {value: 150 ms, min: 20 ms, about: How long each grating shows.}
  gray_length: {value: 1.5 s, min: 0 s, about: Between sequences. Half falls in each trial.}
  blocks: {value: 4, min: 1, about: Assumed. How many in the session.}
  block_size: {value: 50, min: 1, about: Assumed. Sequences in each block.}
  block_rest: {value: 15 s, min: 0 s, about: "Assumed. More gray, between blocks."}
  angle_a: {value: 30 deg, about: Assumed. The orientation of A.}
  angle_b: {value: 90 deg, about: Assumed. The orientation of B.}
  angle_c: {value: 60 deg, about: Assumed. The orientation of C.}
  angle_d: {value: 120 deg, about: Assumed. The orientation of D.}
  spatial_frequency: {value: 0.05 cycles/deg, about: Assumed. How fine the bars are.}
  contrast: {value: 100%, min: 0%, max: 100%, about: Assumed. Between the light and dark bars.}
  laser: {value: none, choices: [none, excite, inhibit], about: The output that is on through each trial.}
  mark_length: {value: 10 ms, min: 1 ms, about: "Assumed. The TTL mark at each element."}

trials: blocks * block_size

stimuli:
  A: &element
    kind: grating
    wave: sine
    spatial_frequency: spatial_frequency
    contrast: contrast
    duration: element_time
    direction: angle_a
  B: {<<: *element, direction: angle_b}
  C: {<<: *element, direction: angle_c}
  D: {<<: *element, direction: angle_d}
  sequence: {kind: sequence, items: elements}

each_trial:
  block: (trial - 1) // block_size + 1
  condition: shuffled if random_order else ordered
  elements: permutation(order) if random_order else order
  element_time: element_length
  with_laser: laser != none

states:
  begin:
    then:
      - {if: trial > 1 and (trial - 1) % block_size == 0, go: resting}
      - gray_before

  resting:
    after(block_rest): gray_before

  gray_before:
    do: pulse(laser, gray_length + len(elements) * element_time)
    after(gray_length / 2): showing

  showing:
    do:
      - show(sequence)
      - train(element_mark, mark_length, every=element_time, count=len(elements))
    after(len(elements) * element_time): gray_after

  gray_after:
    after(gray_length / 2): next_trial

about: >
  A head-fixed mouse turns a wheel to bring a Gabor patch from the left or the right to the center.
  After 90 even trials, blocks favor one side. The International Brain Laboratory's task (eLife
  article 63711).

inputs: {wheel: encoder}  # forward moves the patch to the right
outputs: {water: valve}
labels: [left, right, even]
virtual: turning_mouse
measures: [contrast_choices]

parameters:
  still_time: {value: 0.2 s, min: 10 ms, about: How long the wheel must be still before a patch.}
  still_band: {value: 0.5 mm, min: 0 mm, about: "Assumed. How far a still wheel may move, each way."}
  offset: {value: 35 deg, min: 1 deg, max: 90 deg, about: From the center to where the patch appears.}
  gain: {value: 4 deg/mm, min: 0.1 deg/mm, about: How far the patch moves with the wheel.}
  spatial_frequency: {value: 0.1 cycles/deg, about: How fine its bars are.}
  patch_sd: {value: 7 deg, min: 0.1 deg, max: 60 deg, about: The SD of its Gaussian.}
  contrasts: {value: [100%, 25%, 12.5%, 6.25%, 0%], min: 0%, max: 100%, about: Each equally likely.}
  even_trials: {value: 90, min: 0, about: Trials before the first block.}
  block_order: {value: [left, right], choices: [left, right], about: "Assumed. The favored sides, in turn."}
  shortest_block: {value: 20, min: 1, about: "In trials. Assumed: all lengths are equally likely."}
  longest_block: {value: 100, min: shortest_block, about: In trials.}
  favored_share: {value: 80%, min: 50%, max: 100%, about: The share of a block's trials on its side.}
  tone_pitch: {value: 5 kHz, about: Of the tone at the patch's onset.}
  tone_length: {value: 100 ms, min: 10 ms, about: How long that lasts.}
  noise_length: {value: 0.5 s, min: 10 ms, about: The noise after a wrong choice or none.}
  sound_level: {value: -30 dBFS, about: "Assumed. On a calibrated speaker, give it in dB."}
  response_time: {value: 60 s, min: 0.1 s, about: How long the mouse has to choose.}
  drop: {value: 3 uL, min: 0 uL, max: 200 uL, about: "Assumed. Water for a correct choice."}
  drinking_time: {value: 1 s, min: 0.1 s, about: "Assumed. How long the patch stays at the center."}
  timeout: {value: 2 s, min: 0.1 s, about: The wait after a wrong choice or none.}
  iti: {value: 0.5 s, min: 0.1 s, about: "Assumed. Gray after each trial."}

trials: 400  # assumed
duration: 90 min  # assumed

each_trial:
  block: >
    even if trial <= even_trials
    else blocks(block_order, size=choice(range(shortest_block, longest_block + 1)))
  side: >
    right if chance(50% if block == even else favored_share if block == right else 1 - favored_share)
    else left
  contrast: choice(contrasts)

stimuli:
  gabor:
    kind: grating
    mask: gaussian
    size: 6 * patch_sd
    spatial_frequency: spatial_frequency
    contrast: contrast
    x: (offset if side == right else -offset) + travel(wheel) * gain
    frozen: chosen != none or missed
  blank: {kind: gray}

sounds:
  go: {kind: tone, pitch: tone_pitch, duration: tone_length, level: sound_level}
  noise: {kind: noise, duration: noise_length, level: sound_level}

states:
  settling:
    still(wheel, still_time, within=still_band): choosing

  choosing:
    do: [show(gabor), play(go)]
    moved(wheel, offset / gain): {set: {chosen: left}, go: outcome}
    moved(wheel, -offset / gain): {set: {chosen: right}, go: outcome}
    after(response_time): {set: {missed: yes}, go: timing_out}

  outcome:
    set: {correct: chosen == side, choice_time: since(choosing)}
    then:
      - {if: correct, go: drinking}
      - timing_out

  drinking:
    do: give(water, drop)
    after(drinking_time): resting

  timing_out:
    do: play(noise)
    after(timeout): resting

  resting:
    do: show(blank)
    after(iti): next_trial

about: >
  A lick after the high tone earns a drop. A lick after the low tone brings white noise and a
  timeout. Each tone waits until the mouse has stopped licking.

inputs: [lick]
outputs: [water]
labels: [hit, miss, false_alarm, rejection]
virtual: listening_mouse
measures: [detection]

sounds:
  go: {kind: tone, pitch: go_pitch, duration: tone_length, level: tone_level}
  nogo: {kind: tone, pitch: nogo_pitch, duration: tone_length, level: tone_level}
  noise: {kind: noise, duration: noise_length, level: noise_level}

parameters:
  go_pitch: {value: 12 kHz, about: The tone that pays.}
  nogo_pitch: {value: 4 kHz, about: The tone that does not.}
  tone_length: {value: 200 ms, min: 10 ms, about: Assumed. How long each tone lasts.}
  tone_level: {value: -30 dBFS, about: "Assumed. On a calibrated speaker, give it in dB."}
  noise_length: {value: 1 s, min: 10 ms, about: Assumed. The noise after a false alarm.}
  noise_level: {value: -30 dBFS, about: "Assumed. On a calibrated speaker, give it in dB."}
  quiet_time: {value: 1.5 s, min: 0.1 s, about: Assumed. With no lick before a tone.}
  window: {value: 2 s, min: 0.1 s, about: "Assumed. From the tone's onset, to lick in."}
  timeout: {value: 5 s, min: 0 s, about: Assumed. After a false alarm.}
  rest: {value: 2 s, min: 0 s, about: Assumed. The least between trials.}
  drop: {value: 4 uL, min: 0 uL, max: 50 uL, about: Assumed. Water for a hit.}

trials: 200  # assumed

each_trial:
  tone: shuffle([go, nogo], repeat=4)
  gap: uniform(rest, 2 * rest)

states:
  settling:
    idle(lick, quiet_time): listening

  listening:
    do: play(tone)
    lick.on:
      - {if: tone == go, set: {outcome: hit}, do: "give(water, drop)", go: resting}
      - {set: {outcome: false_alarm}, do: play(noise), go: punished}
    after(window): {set: {outcome: miss if tone == go else rejection}, go: resting}

  punished:
    after(timeout): resting

  resting:
    after(gap): next_trial

about: >
  Each tap sounds a tone after a delay, with the metronome and then without it. Aschersleben and
  Prinz (1997), doi:10.1080/00222899709603468.

extends: metronome_tapping
measures: [feedback_delay]

sounds:
  feedback: {kind: tone, pitch: feedback_pitch, duration: cue_length, level: speaker_level}

parameters:
  signal: {value: tone}
  cues: {value: 16}
  delays:
    value: "[0 ms, 40 ms, 70 ms, 100 ms]"
    min: 0 ms
    about: From a tap to its tone. With 0 ms it comes as soon as it can.
  feedback_pitch: {value: 2 kHz, about: Assumed. Of the tone that follows a tap.}

trials: 20  # assumed

each_trial:
  delay: shuffle(delays)

always:
  tap.on: {do: ["play(feedback, delay=delay)", "pulse(tap_mark, mark_length)"]}

"""A person who taps along with a beat."""

from rig.errors import BadInput
from rig.virtual.clocked_subject import ClockedSubject
from rig.virtual.subject import trait

_BEATS = ("grating", "flash", "sequence")
_MOTOR_DELAY = 0.06
_TAP_LENGTH = 0.06


class Tapper(ClockedSubject):
    """Taps on the beat, with a noisy clock, a noisy hand, and a correction for each error.

    This is Wing and Kristofferson's (1973) timekeeper with linear phase correction. It learns the
    period from the cues. When they stop it taps once more, or for as long as a fixation mark stays.
    Where nothing could give it a beat, it keeps its own. Any sound is a beat, except one with
    "feedback" in its name, which makes it feel that its tap came later.
    """

    uses = ("tap",)
    clock_cv = trait("0.05")
    motor_sd = trait("10 ms")
    correction = trait("50 %")  # of its last error
    anticipation = trait("30 ms")
    own_period = trait("0.6 s")
    feedback_weight = trait("30 %")  # of the delay from a tap to its sound

    def start(self) -> None:
        super().start()
        if self.own_period < 0.1:
            raise BadInput('"own_period" must be at least 100 ms.')
        self._cues: list[float] = []
        self._fixation_shown = False
        kinds = {*self.stimuli.values(), *self.outputs.values()}
        self._self_paced = not (kinds & {*_BEATS, "tone", "light"} or self.sounds)
        self._touched = self._feedback_delay = 0.0
        if self._self_paced:
            self.set_alarm(1.0, self._tap)

    def sense(self, output: str, level: float) -> None:
        if level and self.outputs[output] in ("tone", "light"):
            self._cue()

    def hear(self, sound: str, playing: bool) -> None:
        if playing and "feedback" in sound:
            self._feedback_delay = self.now - self._touched
        elif playing:
            self._cue()

    def see(self, stimulus: str, shown: bool) -> None:
        kind = self.stimuli.get(stimulus)
        if shown and kind in _BEATS:
            self._cue()
        elif kind == "fixation" and not self._self_paced:
            self._fixation_shown = shown
            self._rest()

    @property
    def _period(self) -> float:
        cues = self._cues
        return self.own_period if self._self_paced else (cues[-1] - cues[0]) / (len(cues) - 1)

    def _rest(self) -> None:
        self._cues = []
        self.cancel_alarms()

    def _cue(self) -> None:
        if self._cues and self.now - self._cues[-1] < 0.1:  # a light and a tone together are one
            return
        self._cues.append(self.now)
        if len(self._cues) == 2:
            aim = self.now + self.lognormal(self._period, self.clock_cv) - self.anticipation
            self.set_alarm(aim - _MOTOR_DELAY, self._tap)

    def _tap(self) -> None:
        commanded, period = self.now, self._period
        delay = max(self.random.gauss(_MOTOR_DELAY, self.motor_sd), 0.0)
        self.after(delay, lambda: self.touch("tap", min(_TAP_LENGTH, period / 3)))
        tapped = self._touched = commanded + delay
        self.set_alarm(commanded + period / 2, lambda: self._plan_next(commanded, tapped))

    def _plan_next(self, commanded: float, tapped: float) -> None:
        period, shift = self._period, 0.0
        if self._cues and abs(tapped - self._cues[-1]) < period / 2:
            felt = tapped + self.feedback_weight * self._feedback_delay
            shift = self.correction * (felt - self._cues[-1] + self.anticipation)
        elif not (self._fixation_shown or self._self_paced):
            return self._rest()
        return self.set_alarm(commanded + self.lognormal(period, self.clock_cv) - shift, self._tap)

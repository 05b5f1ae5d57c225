"""One column of the network of Rozells and Gavornik (2023), as rates, in a mouse.

The paper gives the wiring but few constants, so those here are assumed.
"""

from random import Random

from rig.virtual.clocked_subject import ClockedSubject
from rig.virtual.subject import trait

_STEP, _STEPS, _STIMULUS_STEPS = 0.001, 3000, 50
_FIRST_WEIGHT, _LARGEST_CHANGE = 60.0, 2.0
_LEAST_PEAK, _MOST_PEAK = 5.0, 180.0  # Hz; outside these the paper counts no report


def messengers_peak(
    weight: float, light: float, noise: float, random: Random
) -> tuple[float, float]:
    """When after a stimulus the Messengers fire fastest, and their rate then.

    Timers excite themselves by `weight`, and so fade slowly. They also excite Interneurons, which
    hold the Messengers down until the Timers are nearly quiet. `light` adds to the Interneurons.
    """
    timers = synapses = messengers = 0.0
    peak = (0.0, 0.0)
    for step in range(_STEPS):
        stimulus = 100.0 if step < _STIMULUS_STEPS else 0.0
        interneurons = max(timers + stimulus - 8 + light, 0)
        drive = weight * synapses + stimulus - 0.02 * interneurons + random.gauss(0, noise)
        messengers += (5 * max(timers - 5 * interneurons, 0) - messengers) * _STEP / 0.02
        synapses += ((1 - synapses) * timers / 7 - synapses / 0.08) * _STEP
        timers += (max(drive, 0) - timers) * _STEP / 0.01
        peak = max(peak, (messengers, (step + 1) * _STEP))
    return peak[1], peak[0]


class ColumnMouse(ClockedSubject):
    """Licks once after each sequence begins, when its cortical column reports the end.

    After each sequence, the Timers' weight moves by the report's error. That stands in for the
    paper's two-trace rule, so it is built in that a test under the training's laser is accurate.
    That a laser moves the report comes from the network.
    """

    uses = ("lick",)
    learns = trait("yes")
    noise = trait("3")
    excitation = trait("1")  # of the Interneurons, by a laser
    inhibition = trait("1.5")  # by one with "inhibit" in its name

    def start(self) -> None:
        super().start()
        self.recall("weight", _FIRST_WEIGHT)
        self._began = self._report = 0.0

    def see(self, stimulus: str, shown: bool) -> None:
        if self.stimuli.get(stimulus) != "sequence":
            return
        if shown:
            light = sum(
                -self.inhibition if "inhibit" in name else self.excitation for name in self._lasers
            )
            self._began = self.now
            self._report, rate = messengers_peak(
                self.memory["weight"], light, self.noise, self.random
            )
            if _LEAST_PEAK <= rate <= _MOST_PEAK:
                self.after(self._report, lambda: self.lick_for(0))
        elif self.learns and (length := self.now - self._began):
            self.memory["weight"] += _LARGEST_CHANGE * max(1 - self._report / length, -1)

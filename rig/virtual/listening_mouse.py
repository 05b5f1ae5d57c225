"""A head-fixed mouse for the go/no-go task."""

from statistics import NormalDist

from rig.virtual.clocked_subject import ClockedSubject
from rig.virtual.subject import trait

_DRINKS_FOR = 1.5  # seconds


class ListeningMouse(ClockedSubject):
    """Licks after the sound `go`, and holds back after other tones, as well as it can tell them.

    It follows signal detection theory: it licks when a noisy impression passes its criterion.
    """

    uses = ("lick",)
    sensitivity = trait("2.5")  # d′
    bias = trait("-0.25")  # the criterion; below 0 it would rather lick
    latency = trait("400 ms")

    def hear(self, sound: str, playing: bool) -> None:
        if playing and self.heard[sound].kind == "tone":
            impression = self.sensitivity / 2 * (1 if sound == "go" else -1)
            if self.random.random() < NormalDist().cdf(impression - self.bias):
                self.after(self.lognormal(self.latency, 0.25), lambda: self.lick_for(0.3))

    def sense(self, output: str, level: float) -> None:
        if level and output == "water":
            self.lick_for(_DRINKS_FOR)

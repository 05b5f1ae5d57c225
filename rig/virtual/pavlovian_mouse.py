"""A head-fixed mouse for the odor tasks, and for any other in which a cue foretells water."""

from rig.virtual.subject import LICK_LENGTH, LICK_PERIOD, VirtualSubject, trait

_CREDIT_WINDOW = 5.0  # water this soon after a cue counts as foretold by it
_SURE_VALUE = 0.5  # the value at which a cue always draws licks
_NAIVE_FINDS_WATER = 0.6  # the share of drops that a new mouse finds


class PavlovianMouse(VirtualSubject):
    """Drinks most drops, and licks ahead of them after a cue that has foretold water.

    Any output but `water`, a laser or a TTL line is a cue, and so is any stimulus or sound. Each
    cue's value moves a step toward what followed it (the Rescorla-Wagner rule). Unless it is naive,
    the mouse comes already trained on `odor_plus`.
    """

    uses = ("lick",)
    onset = trait("1.8 s")  # from a cue to its first lick: the mean, and the CV
    cv = trait("0.12")
    consumes = trait("97 %")  # of drops
    misses = trait("3 %")  # of valued cues draw no lick
    false_alarms = trait("3 %")  # of worthless cues draw licks
    idle_bouts = trait("0.002 Hz")  # for no reason
    naive = trait("no")  # with no memory, it values no cue and misses many drops
    learning = trait("1 %")  # the size of a step

    def start(self) -> None:
        self.recall("finds_water", _NAIVE_FINDS_WATER if self.naive else self.consumes)
        self.recall("value of odor_plus", 0.0 if self.naive else 1.0)
        self._last_water, self._until, self._licking = -1.0, 0.0, False
        self._idle_bout(0.0)

    def sense(self, output: str, level: float) -> None:
        if level and output == "water":
            self._last_water = self.now
            if self.random.random() < self.memory["finds_water"]:
                self.after(self.lognormal(0.25, 0.3), lambda: self._bout(self.lognormal(2.0, 0.2)))
            self._learn("finds_water", self.consumes)
        elif level and self.outputs[output] not in ("laser", "ttl"):
            self.see(output, True)

    def hear(self, sound: str, playing: bool) -> None:
        self.see(sound, playing)

    def see(self, stimulus: str, shown: bool) -> None:
        if not shown:
            return
        key, seen = f"value of {stimulus}", self.now
        belief = min(self.recall(key, 0.0) / _SURE_VALUE, 1.0)
        if self.random.random() < belief * (1 - self.misses) + (1 - belief) * self.false_alarms:
            self.after(self.lognormal(self.onset, self.cv), lambda: self._bout(1.2))
        self.after(_CREDIT_WINDOW, lambda: self._learn(key, float(self._last_water >= seen)))

    def _learn(self, key: str, goal: float) -> None:
        self.memory[key] += self.learning * (goal - self.memory[key])

    def _idle_bout(self, length: float) -> None:
        self._bout(length)
        if self.idle_bouts:
            self.after(self.random.expovariate(self.idle_bouts), lambda: self._idle_bout(0.4))

    def _bout(self, length: float) -> None:
        self._until = max(self._until, self.now + length)
        if not self._licking:
            self._lick()

    def _lick(self) -> None:
        self._licking = self.now < self._until
        if self._licking:
            self.touch("lick", LICK_LENGTH)
            self.after(self.lognormal(LICK_PERIOD, 0.08), self._lick)

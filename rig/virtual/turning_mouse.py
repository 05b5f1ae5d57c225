"""A mouse that turns a wheel to bring a patch to the center."""

from hardware.screen.model import Picture
from rig.errors import BadInput
from rig.virtual.clocked_subject import ClockedSubject
from rig.virtual.subject import Pending, trait

_STEP = 0.00125  # meters
_FURTHEST = 0.03  # that it turns for one patch
_MEMORY = 5  # trials, over which it forgets which side was right


class TurningMouse(ClockedSubject):
    """Judges a grating's side through noise, and turns the wheel to bring it to the center.

    It leans toward the side that has lately been right. With no screen, it guesses.
    """

    uses = ("wheel",)
    noise = trait("15 %")  # the SD of the contrast that it sees, which is positive on the right
    bias = trait("-2 %")  # added to that contrast
    prior = trait("12 %")  # added too, if the right side has always been right
    lapses = trait("4 %")  # of choices are guesses
    omissions = trait("1 %")  # of patches draw no turn
    reaction = trait("0.3 s")
    turning_speed = trait("5 cm/s")

    def start(self) -> None:
        super().start()
        if not self.turning_speed:
            raise BadInput('"turning_speed" must be above 0.')
        self._position = self._lean = 0.0
        self._chosen, self._paid = 0, False  # 1 for the right
        self._contrast: float | None = None
        self._next: Pending | None = None

    def see_frame(self, stimulus: str, picture: Picture) -> None:
        if self._contrast is None:
            self._contrast = picture.contrast if picture.x > 0 else -picture.contrast

    def see(self, stimulus: str, shown: bool) -> None:
        if self.stimuli.get(stimulus) != "grating":
            return
        self._stop()
        if self._chosen:
            correct = self._chosen if self._paid else -self._chosen
            self._lean += (correct - self._lean) / _MEMORY
        self._chosen, self._paid = 0, False
        if not shown:
            self._contrast = None
        elif self.random.random() >= self.omissions:
            self._next = self.after(self.lognormal(self.reaction, 0.4), self._choose)

    def sense(self, output: str, level: float) -> None:
        if level and self.outputs[output] in ("valve", "pump"):
            self._paid = True
            self._stop()

    def _choose(self) -> None:
        expected = (self._contrast or 0.0) + self.bias + self.prior * self._lean
        right = self.random.gauss(expected, self.noise) > 0
        if self.random.random() < self.lapses:
            right = self.random.random() < 0.5
        self._chosen = 1 if right else -1
        self._turn(_FURTHEST)

    def _turn(self, left: float) -> None:
        self._position -= self._chosen * _STEP
        self.set("wheel", self._position)
        if left > _STEP:
            self._next = self.after(_STEP / self.turning_speed, lambda: self._turn(left - _STEP))

    def _stop(self) -> None:
        if self._next:
            self._next.cancel()

"""Sending each cue to its screens, ahead of time where it can be, and logging what they showed."""

from collections.abc import Sequence
from dataclasses import dataclass

from hardware.screen.contrast import contrast_warning
from hardware.screen.messages import Cancel, Flip, Order, Update
from hardware.screen.model import Picture
from rig.language.stimuli import pictures
from rig.services.screen.display import BoardClock, Display
from rig.session.forecast import Cue
from rig.session.loop import Session

_LATE_FRAMES = 2.5  # a cue that nobody foresaw may just miss one frame, and take the one after
_ROUNDING = 0.01  # of a duration, beyond which fitting it to whole frames is worth a warning


@dataclass
class _Sent:
    cue: Cue
    pictures: Sequence[Picture]
    displays: Sequence[Display]
    yet_to_begin: list[Display]
    yet_to_end: int  # displays
    cancelled: bool = False


class CueScheduler:
    """Sends cues to the screens, and logs when each was really shown."""

    def __init__(self, session: Session, displays: Sequence[Display], clock: BoardClock) -> None:
        self.session, self.displays, self.clock = session, displays, clock
        self.stimuli = session.compiled.protocol.stimuli
        self._unfinished: set[tuple[Display, int]] = set()  # orders with a change still to come
        self._sent: dict[int, _Sent] = {}
        self._ahead: dict[tuple[int, str], int] = {}  # orders that the board has yet to confirm
        self._held: list[tuple[Display, Flip]] = []
        self._count = 0
        self._warned: set[str] = set()

    def cue(self, cue: Cue, first: Picture | None = None) -> int:
        """Take a cue from the board, and return its order's number.

        Unless it was sent ahead, it takes the next frame. One that follows the board comes with
        its `first` picture.
        """
        number = self._ahead.pop((cue.ticks, cue.name), None) or self._send(cue, True, first)
        for display in self._sent[number].displays:
            for picture in self._sent[number].pictures:
                self._check_fit(picture, display)
        return number

    def update(self, order: int, ticks: int, picture: Picture) -> None:
        """Change the picture of an order that follows the board."""
        for display in self._sent[order].displays:
            display.send(Update(order, ticks / self.clock.rate, picture))

    def is_over(self, order: int) -> bool:
        """Whether an order has left all its screens."""
        return order not in self._sent

    def expect(self, cues: Sequence[Cue]) -> None:
        """Send ahead the cues that are coming, and cancel any that no longer are.

        A stimulus that follows the board waits for its cue, since its values are not known before.
        """
        cues = [cue for cue in cues if not self.stimuli[cue.name].follows]
        coming, now = {(cue.ticks, cue.name): cue for cue in cues}, self.clock.now()
        for key in [key for key in self._ahead if key not in coming]:
            number = self._ahead.pop(key)
            self._sent[number].cancelled = True
            for display in self._sent[number].displays:
                display.send(Cancel(number))
                self._unfinished.discard((display, number))
        for key, cue in coming.items():
            if key not in self._ahead and cue.ticks > self.clock.ticks(now):
                self._ahead[key] = self._send(cue, late=False)

    @property
    def busy(self) -> bool:
        """Whether a stimulus is yet to appear, or to reach the end of its duration."""
        return bool(self._unfinished)

    def next_cue(self) -> float:
        """The time of the next cue that was sent ahead."""
        return min((ticks / self.clock.rate for ticks, _ in self._ahead), default=float("inf"))

    def take(self, display: Display, flip: Flip) -> None:
        """Hold a flip until `log_flips`."""
        self._held.append((display, flip))

    def log_flips(self) -> None:
        """Log the flips whose cues the board has confirmed.

        The nearest frame may come just before its cue. Its row waits, to get the cue's trial.
        """
        unconfirmed = set(self._ahead.values())
        while self._held:
            display, flip = self._held[0]
            if any(change.order in unconfirmed for change in (*flip.changes, *flip.unseen)):
                return
            self._held.pop(0)
            self._log(display, flip)

    def is_first(self, display: Display, order: int) -> bool:
        """Whether this is the screen that stands for all those that the stimulus is on."""
        return self._sent[order].displays[0] is display

    def displays_for(self, stimulus: str) -> list[Display]:
        """The screens that a stimulus is shown on."""
        wanted = self.stimuli[stimulus].screens
        return [each for each in self.displays if not wanted or each.screen.name in wanted]

    def row_name(self, display: Display, order: int, name: str) -> str:
        """A stimulus's name in the log: `NAME`, or `NAME@SCREEN` on a further screen."""
        return name if self.is_first(display, order) else f"{name}@{display.screen.name}"

    def _send(self, cue: Cue, late: bool, first: Picture | None = None) -> int:
        stimulus = self.stimuli[cue.name]
        shown = (first,) if first else pictures(cue.name, self.stimuli, cue.values)
        displays = self.displays_for(cue.name)
        self._count += 1
        self._sent[self._count] = _Sent(cue, shown, displays, list(displays), len(displays))
        for display in displays:
            self._unfinished.add((display, self._count))
            time = cue.ticks / self.clock.rate + late * display.period / 2
            display.send(Order(self._count, time, cue.name, shown, stimulus.kind == "sequence"))
        return self._count

    def _log(self, display: Display, flip: Flip) -> None:
        session = self.session
        for picture in flip.followed:
            session.side_logs.take_frame(self.clock.ticks(flip.time), display.screen.name, picture)
        for change in flip.changes:
            name, sent = self.row_name(display, change.order, change.name), self._sent[change.order]
            session.log("screen", name, int(change.shown), self.clock.ticks(flip.time))
            if change.name == sent.cue.name and not change.shown:
                self._end(display, change.order)
            elif sent.pictures[-1].frame_count(display.period) is None:
                self._unfinished.discard((display, change.order))
            if display not in sent.yet_to_begin:
                continue
            sent.yet_to_begin.remove(display)
            delay = flip.time - sent.cue.ticks / self.clock.rate
            if sent.cancelled:
                session.warn(f"stray_stimulus: {name} appeared before it could be called off")
            elif delay > _LATE_FRAMES * display.period:
                text = f"late_stimulus: {name} appeared this many seconds after its cue"
                session.warn(text, round(delay, 6))
        for change in flip.unseen:
            self._end(display, change.order)
            if self.stimuli[change.name].kind != "gray":
                session.warn(f"unseen_stimulus: {change.name} was replaced before its first frame")

    def _end(self, display: Display, order: int) -> None:
        self._unfinished.discard((display, order))
        self._sent[order].yet_to_end -= 1
        if not self._sent[order].yet_to_end:
            del self._sent[order]

    def _check_fit(self, picture: Picture, display: Display) -> None:
        rate, frames = 1 / display.period, picture.frame_count(display.period)
        if picture.duration and frames and abs(frames / rate / picture.duration - 1) > _ROUNDING:
            self.warn_once(
                picture.name,
                f"whole_frames: at {rate:.4g} Hz, {picture.name} lasts {frames} frames, which is "
                f"{1000 * frames / rate:.1f} ms and not {1000 * picture.duration:g} ms",
            )
        if picture.temporal_frequency >= rate / 2:
            self.warn_once(
                f"{picture.name} drift",
                f"too_fast: {picture.name} moves half a cycle or more in a frame at {rate:.4g} Hz",
            )
        screen, is_described = display.screen, bool(self.session.compiled.rig.screens)
        if picture.follows and is_described and abs(picture.x) > screen.edge:
            self.warn_once(
                f"{picture.name} place on {screen.name}",
                f"off_screen: {picture.name} begins at x = {picture.x:g} deg, and screen "
                f"{screen.name} ends at {screen.edge:.3g} deg. Move the screen closer",
            )
        if text := contrast_warning(picture, display.screen):
            self.warn_once(f"{picture.name} contrast on {display.screen.name}", f"contrast: {text}")

    def warn_once(self, topic: str, text: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self.session.warn(text)

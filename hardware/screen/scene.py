"""What is on a screen at each frame.

It draws nothing and reads no clock, so a window and a simulated screen share it.
"""

import math
from collections import deque
from dataclasses import dataclass, replace

from hardware.screen.messages import Change, Flip, Order, Request, Update
from hardware.screen.model import Picture

_BESIDE_A_MARK = ("grating", "flash", "image")


@dataclass
class _Playing:
    order: Order
    item: int
    first: int  # the frame on which the item was due
    end: int | None  # the first frame without it

    @property
    def picture(self) -> Picture:
        return self.order.pictures[self.item]

    @property
    def is_mark(self) -> bool:
        return self.picture.kind == "fixation" and not self.order.sequence

    @property
    def is_cue(self) -> bool:
        return self.order.sequence or self.picture.kind in _BESIDE_A_MARK

    @property
    def lights_patch(self) -> bool:
        return self.is_cue or self.picture.kind == "corridor"


class Scene:
    """The stimuli that are showing, and those that wait for their time.

    A new stimulus takes the place of the last, except that a fixation mark shares the screen with
    gratings, flashes, images and sequences.
    """

    def __init__(self, period: float) -> None:
        self.period = period
        self.patch = False
        self._waiting: list[Order] = []
        self._playing: list[_Playing] = []
        self._shown: dict[tuple[int, int], str] = {}  # order and item (-1: a whole sequence)
        self._cancelled = False
        self._updates: deque[Update] = deque()
        self._followed: dict[int, Picture] = {}  # by order, as on the last frame

    def apply(self, message: Request) -> None:
        """Queue an order or an update, or cancel an order."""
        if isinstance(message, Update):
            self._updates.append(message)
            return
        if isinstance(message, Order):
            self._waiting.append(message)
            self._waiting.sort(key=lambda order: order.time)
            return
        number, before = message.number, len(self._playing)
        self._waiting = [order for order in self._waiting if number not in (None, order.number)]
        self._playing = [old for old in self._playing if number not in (None, old.order.number)]
        self._cancelled |= len(self._playing) < before

    def next_change(self, frame: int, time: float) -> int | None:
        """The first frame from this one on at which `step` has something to do."""
        frames = [shown.end for shown in self._playing if shown.end is not None]
        if self._waiting:
            frames.append(frame + self._frames_until(self._waiting[0], time))
        if self._cancelled:
            frames.append(frame)
        return max(min(frames), frame) if frames else None

    def next_update(self, frame: int, time: float) -> int | None:
        """The first frame from this one on that an update is due for."""
        if not self._updates:
            return None
        return frame + max(math.floor((self._updates[0].time - time) / self.period) + 1, 0)

    def step(self, frame: int, time: float) -> Flip | None:
        """Move to this frame, which is expected at this time."""
        self._playing = [shown for shown in self._playing if self._advance(shown, frame)]
        self._cancelled, begun = False, []
        while self.next_update(frame, time) == frame:
            self._update(self._updates.popleft())
        while self._waiting and self._frames_until(self._waiting[0], time) <= 0:
            begun.append(self._begin(self._waiting.pop(0), frame))
        replaced = (new.order for new in begun if new not in self._playing)
        unseen = tuple(Change(order.number, order.name, False) for order in replaced)
        return self._compare(time, unseen)

    def visible(self, frame: int) -> list[tuple[Picture, float]]:
        """The pictures from back to front, each with the time since its onset."""
        marks_last = sorted(self._playing, key=lambda shown: shown.is_mark)
        return [(shown.picture, (frame - shown.first) * self.period) for shown in marks_last]

    @property
    def moving(self) -> bool:
        """Whether a picture drifts or follows the board, so that every frame must be drawn."""
        return any(
            each.picture.temporal_frequency or each.picture.follows for each in self._playing
        )

    def _update(self, update: Update) -> None:
        def updated(order: Order) -> Order:
            is_meant = order.number == update.number
            return replace(order, pictures=(update.picture,)) if is_meant else order

        self._waiting = [updated(order) for order in self._waiting]
        for shown in self._playing:
            shown.order = updated(shown.order)

    def _frames_until(self, order: Order, time: float) -> int:
        return math.floor((order.time - time) / self.period + 0.5)

    def _begin(self, order: Order, frame: int) -> _Playing:
        count = order.pictures[0].frame_count(self.period)
        new = _Playing(order, 0, frame, None if count is None else frame + count)
        self._playing = [
            old
            for old in self._playing
            if (old.is_mark and new.is_cue) or (old.is_cue and new.is_mark)
        ]
        self._playing.append(new)
        return new

    def _advance(self, shown: _Playing, frame: int) -> bool:
        """Move on to a sequence's next item if it is due. Return whether anything is left.

        A sequence keeps to its schedule through dropped frames, but skips no item.
        """
        if shown.end is None or frame < shown.end:
            return True
        if shown.item + 1 == len(shown.order.pictures):
            return False
        shown.first += shown.picture.frame_count(self.period) or 0
        shown.item += 1
        count = shown.picture.frame_count(self.period)
        shown.end = None if count is None else max(shown.first + count, frame + 1)
        return True

    def _compare(self, time: float, unseen: tuple[Change, ...]) -> Flip | None:
        before, after = self._shown, {}
        for shown in self._playing:
            if shown.order.sequence:
                after[shown.order.number, -1] = shown.order.name
            after[shown.order.number, shown.item] = shown.picture.name
        changes = (
            *(Change(key[0], before[key], False) for key in reversed(before) if key not in after),
            *(Change(key[0], after[key], True) for key in after if key not in before),
        )
        self._shown, patch = after, self.patch
        # The patch changes at every onset, so that a photodiode sees even those with no gap.
        cues = [(shown.order.number, shown.item) for shown in self._playing if shown.lights_patch]
        self.patch = bool(cues) and patch == (cues[0] in before)
        earlier = self._followed
        self._followed = {s.order.number: s.picture for s in self._playing if s.picture.follows}
        followed = tuple(
            new for number, new in self._followed.items() if new != earlier.get(number)
        )
        if not (changes or unseen or followed):
            return None
        return Flip(time, changes, unseen, None if patch == self.patch else self.patch, followed)

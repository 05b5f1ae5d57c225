"""Keeping the stimuli that follow the board up to date, from the log's rows as they come."""

import math
from collections.abc import Iterable

from rig.services.screen.scheduler import CueScheduler
from rig.session.board_values import BoardValues, Follower
from rig.session.forecast import Cue
from rig.storage.rows import Row

_LOOKS_IN_A_FRAME = 4  # at a stimulus that changes with time alone


class Following:
    """Passes cues on to the scheduler, and updates those that follow the board while they show."""

    def __init__(self, scheduler: CueScheduler, earlier: Iterable[Row]) -> None:
        """`earlier` is the log so far, if the session is resumed."""
        self.scheduler, self.session = scheduler, scheduler.session
        self._board = BoardValues(self.session.compiled.protocol)
        self._followers: dict[int, Follower] = {}  # by order
        for row in earlier:
            self._board.take(row)

    def take(self, row: Row, cue: Cue | None) -> None:
        """Take the log's next row, with its cue if it is one."""
        if self._board.take(row):
            self._update(row.ticks)
        if cue and (stimulus := self.scheduler.stimuli[cue.name]).follows:
            follower = Follower(stimulus, cue.values, self._board, row.time)
            self._followers[self.scheduler.cue(cue, follower.picture)] = follower
        elif cue:
            self.scheduler.cue(cue)

    def poll(self) -> None:
        """Update what changes with time alone, and forget what has left the screens."""
        for order, follower in list(self._followers.items()):
            if follower.problem:
                text = f"cannot_follow: {follower.problem}"
                self.scheduler.warn_once(f"{follower.picture.name} following", text)
            if self.scheduler.is_over(order):
                del self._followers[order]
        if self.max_wait() < math.inf and self.session.board_end is None:
            self._update(self.scheduler.clock.ticks(self.scheduler.clock.now()))

    def max_wait(self) -> float:
        """How long it can do without a poll."""
        if not any(follower.changes_with_time for follower in self._followers.values()):
            return math.inf
        return self.scheduler.displays[0].period / _LOOKS_IN_A_FRAME

    def _update(self, ticks: int) -> None:
        translator = self.session.translator
        for order, follower in self._followers.items():
            changed = follower.update(translator.offset + ticks / translator.rate)
            if changed and not self.scheduler.is_over(order):
                self.scheduler.update(order, ticks, follower.picture)

"""Each trial's and each attempt's values: drawn ahead, and remembered until the board uses them."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from rig.compiler.compile import Compiled
from rig.errors import RigError
from rig.expressions.draws import Progress, draw_columns
from rig.expressions.model import ATTEMPT, TRIAL, Values
from rig.session.hook import HookCaller
from rig.session.parameter_changes import with_logged_changes
from rig.storage.rows import Row
from rig.storage.trials import Trial, TrialTable

TRIALS, ATTEMPTS = 0, 1  # the board's two queues


class QueuedValues(NamedTuple):
    """The drawn values of one trial or attempt."""

    values: Values
    words: list[int]  # as the board takes them
    before: Progress  # where the draws stood, should this one be taken back


class TrialQueue:
    """Draws trial and attempt values ahead of the board, and keeps them until it has used them."""

    def __init__(self, compiled: Compiled, seed: int) -> None:
        self.seed = seed
        self.hook = HookCaller(compiled.protocol.hook, seed) if compiled.protocol.hook else None
        self._finished: list[tuple[int, Trial]] = []  # with their numbers; kept only for a hook
        self._over = 0
        self.pending: tuple[deque[QueuedValues], deque[QueuedValues]] = (deque(), deque())
        self.used = [0, 0]
        self._progress: list[Progress] = [{}, {}]
        self.discard_unused(compiled)

    def discard_unused(self, compiled: Compiled) -> None:
        """Forget what the board has not used, to draw it again under these parameters."""
        self.compiled, self.parameters = compiled, compiled.protocol.values
        self._last_trial = compiled.limit("trials") or float("inf")
        self._failures: dict[int, RigError] = {}
        self._unsent: list[list[list[int]]] = [[], []]
        for queue, pending in enumerate(self.pending):
            if pending:
                self._progress[queue] = pending[0].before
                pending.clear()

    def draw_ahead(self, patient: bool = False) -> None:
        """Draw as many as the board has room for.

        If `patient`, a draw that fails is an error only once the board has nothing else to go on
        with: the trials before it are still good.
        """
        for queue, pending in enumerate(self.pending):
            depth = self.compiled.program.queues[queue].depth
            while len(pending) < depth and (queue == ATTEMPTS or self._can_draw_trial()):
                try:
                    pending.append(self._draw(queue))
                except RigError:
                    if patient and (
                        pending or (queue == TRIALS and self._over < self.used[TRIALS])
                    ):
                        break
                    raise
                self._unsent[queue].append(pending[-1].words)

    def take_unsent(self, queue: int) -> list[list[int]]:
        """The register values that have been drawn since the last call."""
        unsent, self._unsent[queue] = self._unsent[queue], []
        return unsent

    def use(self, queue: int) -> Values:
        """Remove and return the values that the board has just taken.

        The board does not wait for values that it does not need, so they may have to be drawn now.
        """
        record = self.pending[queue].popleft() if self.pending[queue] else self._draw(queue)
        self.used[queue] += 1
        return record.values

    def redraw_from_log(self, rows: Iterable[Row], table: TrialTable) -> list[Trial]:
        """Draw again all that a log shows as used, and return the log's trials.

        A resumed session then goes on with the same sequence.
        """
        changes: list[Row] = []
        trials: list[Trial] = []
        for row in rows:
            if trial := table.add(row):
                trials.append(trial)
                self.remember(trial)
            if row.kind == "parameter":
                changes.append(row)
            elif row.kind == "trial" and row.name != "end":
                self.discard_unused(with_logged_changes(self.compiled, changes))
                changes = []
                while self.used[TRIALS] < row.trial:
                    self.use(TRIALS)
                self.use(ATTEMPTS)
        if trial := table.finish():
            trials.append(trial)
        self._over = self.used[TRIALS]
        return trials

    def remember(self, trial: Trial) -> None:
        """Note that a trial is over. One that was cut short is not shown to the hook."""
        self._over = max(self._over, int(str(trial["trial"])))
        if self.hook and trial["end"] is not None:
            self._finished.append((self._over, trial))

    def _can_draw_trial(self) -> bool:
        number = self.used[TRIALS] + len(self.pending[TRIALS]) + 1
        seen = not self.hook or self._over >= number - 1 - self.hook.hook.lag
        return number <= self._last_trial and seen

    def _draw(self, queue: int) -> QueuedValues:
        """Draw the next values of a queue.

        A failure is kept, so that a hook is never asked twice for one trial.
        """
        if failure := self._failures.get(queue):
            raise failure.with_traceback(None)
        number = self.used[queue] + len(self.pending[queue]) + 1
        try:
            return self._draw_fresh(queue, number)
        except RigError as error:
            which = f" (for trial {number})" if queue == TRIALS else ""
            self._failures[queue] = type(error)(error.message + which, error.place)
            raise self._failures[queue] from error

    def _draw_fresh(self, queue: int, number: int) -> QueuedValues:
        protocol, before = self.compiled.protocol, self._progress[queue]
        progress = dict(before)
        known, values, columns, segment = self.parameters, {}, protocol.each_attempt, ATTEMPT
        if queue == TRIALS:
            if hook := self.hook:
                seen = [trial for n, trial in self._finished if n < number - hook.hook.lag]
                values = hook(seen, known)
            known = known | values | {"trial": float(number)}
            columns, segment = protocol.each_trial, TRIAL
        values |= draw_columns(columns, known, self.seed, progress)
        words = self.compiled.fill(segment, known | values)
        self._progress[queue] = progress
        return QueuedValues(values, words, before)

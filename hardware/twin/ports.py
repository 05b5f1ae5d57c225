"""The simulated board as a port, in virtual time or on the wall clock, in a world of inputs."""

import time
from collections.abc import Sequence
from contextlib import suppress
from operator import itemgetter
from queue import Empty, SimpleQueue

from hardware.boards import Board
from hardware.codes import SILENCE_TICKS, End, Ev
from hardware.events import Event
from hardware.twin.engine import Phase
from hardware.twin.inputs import Inputs
from hardware.twin.link import TwinBoard
from hardware.twin.timers import NEVER

# After these the host has values to send, and virtual time must wait for it.
_HOST_MUST_ACT = frozenset({Ev.TRIAL.value, Ev.ATTEMPT.value, Ev.HOLD.value})
_CODE = itemgetter(1)
_SAMPLES_EVERY = 0.05  # seconds


class World:
    """Whatever works the simulated board's inputs, and watches its outputs.

    This base class is an empty box, in which nothing happens. Times are ticks from the start.
    """

    def soonest(self) -> int:
        """When it next wants to act, or NEVER."""
        return NEVER

    def act(self) -> tuple[int, int] | None:
        """Take the action that is due. If an input changes, return its number and new value."""

    def on_events(self, events: Sequence[Event]) -> None:
        """Take note of what the board has just done."""


class VirtualPort:
    """A `Port` to a simulated board, in virtual time.

    Time jumps from event to event, and stands still while the host works.
    """

    name = "simulated"
    silent_until = 0.0

    def __init__(self, board: Board, world: World | None = None, rate: float = 1e6) -> None:
        self.board, self.world = TwinBoard(board), world or World()
        self.rate = rate  # ticks a second
        self.ends_when_stuck = False  # stop the run once only an input could move the machine
        self.got_stuck = False
        self.active_at_start: Sequence[int] = ()
        self.host_reacts_to: frozenset[int] = frozenset()  # events at which virtual time waits
        self._time = 0.0
        self._origin: float | None = None

    def now(self) -> float:
        """The host's virtual time, in seconds."""
        return self._time

    def write(self, data: bytes) -> None:
        """Pass bytes to the board, and show the world what comes of them."""
        if self._origin is None and (inputs := self.board.commands.inputs):
            for index in self.active_at_start:
                inputs.raw[index] = 1
        self.board.receive(data)
        engine = self.board.engine
        if self._origin is None and engine and engine.live:
            self._origin = self.now()
        self.world.on_events(self.board.collect())

    def read(self, timeout: float) -> bytes:
        """Return what the board has to send. If that is nothing, run it for up to this long."""
        if data := self.board.transmit():
            return data
        self._time = self._run_until(self._time + timeout)
        return self.board.transmit()

    def wake(self) -> None:
        """Do nothing, since a read in virtual time never waits."""

    def close(self) -> None:
        """Do nothing, since no device is held."""

    @staticmethod
    def _stuck(inputs: Inputs) -> bool:
        """Whether only a new input could move the machine on."""
        engine = inputs.engine
        if engine.phase is not Phase.RUNNING:
            return False
        if not inputs.settled():
            return False
        return not any(
            engine.trial_timers <= timer < engine.input_timers
            or engine.is_named(timer)
            or timer in engine.outputs.later_timers
            or (timer < engine.outputs.later_timers.start and timer % 2 == 0)
            for timer in engine.timers.running
        )

    def _run_until(self, goal: float) -> float:
        """Run the board toward this host time, and return the time that it reached."""
        inputs = self.board.commands.inputs
        if self._origin is None or not inputs or not inputs.engine.live:
            return goal
        ticks = max(round((goal - self._origin) * self.rate), inputs.engine.timers.now)
        silence = self.board.heard + SILENCE_TICKS
        if self._run(inputs, min(ticks, silence)) and ticks >= silence:
            inputs.engine.stop(End.SILENCE)
            self.world.on_events(self.board.collect())
        now = inputs.engine.timers.now
        return goal if now >= ticks else max(self._origin + now / self.rate, self._time)

    def _run(self, inputs: Inputs, ticks: int) -> bool:
        """Run the board up to this tick. Return False if it ended, or stopped for the host."""
        engine, world, board = inputs.engine, self.world, self.board
        timers, log_limit = engine.timers, board.log.size // 3
        host_turn, timer_due = False, inputs.soonest()
        while engine.live:
            world_due = world.soonest()
            soonest = timer_due if timer_due <= world_due else world_due
            if host_turn and soonest > timers.now:
                return False
            if world_due == NEVER and self.ends_when_stuck and self._stuck(inputs):
                self.got_stuck = True
                engine.stop(End.STOPPED)
            elif soonest > ticks:
                timers.now = ticks
                return True
            elif timer_due <= world_due:
                inputs.fire()
            elif change := world.act():
                index, value = change
                inputs.change(world_due if world_due > timers.now else timers.now, index, value)
            else:
                continue  # the board is as it was
            timer_due = inputs.soonest()
            if engine.events:
                events = board.collect()
                world.on_events(events)
                host_turn = host_turn or len(board.log.waiting) > log_limit
                if self.host_reacts_to:
                    host_turn = host_turn or not self.host_reacts_to.isdisjoint(map(_CODE, events))
                if len(events) > 1:
                    host_turn = host_turn or not _HOST_MUST_ACT.isdisjoint(map(_CODE, events))
        return False


class WallClockPort(VirtualPort):
    """A `Port` to a simulated board that keeps pace with the host's clock."""

    def __init__(self, board: Board, world: World | None = None, rate: float = 1e6) -> None:
        super().__init__(board, world, rate)
        self._woken: SimpleQueue[None] = SimpleQueue()  # unlike an Event, safe in a signal handler

    def now(self) -> float:
        return time.perf_counter()

    def write(self, data: bytes) -> None:
        self._time = self._run_until(self.now())
        super().write(data)

    def read(self, timeout: float) -> bytes:
        if data := self.board.transmit():
            return data
        inputs = self.board.commands.inputs
        if self._origin is not None and inputs and inputs.engine.live:
            soonest = min(inputs.soonest(), self.world.soonest()) + 1
            timeout = min(timeout, _SAMPLES_EVERY) if inputs.sampler else timeout
            timeout = min(timeout, self._origin + soonest / self.rate - self.now())
        with suppress(Empty):
            self._woken.get(timeout=max(timeout, 0))
        self._time = self._run_until(self.now())
        return self.board.transmit()

    def wake(self) -> None:
        self._woken.put(None)

"""From sensors to the engine's inputs: debouncing and min_width."""

from hardware.codes import Ev, In
from hardware.twin.analog import Sampler
from hardware.twin.encoder import Encoder
from hardware.twin.engine import Engine
from hardware.twin.timers import NEVER

_MIN_WIDTH = In.MIN_WIDTH.value  # a plain number is far quicker to test


class Inputs:
    """Passes the sensors' changes to an engine, and fires its timers."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.specs = engine, engine.program.inputs
        self.raw = [0] * len(self.specs)  # 1 while active
        self.in_width: set[int] = set()  # those whose timer is for min_width, not for debouncing
        wheels = (n for n, spec in enumerate(self.specs) if spec.flags & In.ENCODER)
        self.encoder = next((Encoder(engine, index) for index in wheels), None)
        self.sampler = Sampler(engine) if engine.program.channels else None
        engine.input_timer = self.timer

    def settle(self, index: int, lasted: bool = False) -> None:
        """Pass on a switch's level if it has changed, unless its timer is running.

        With a min_width, an onset is passed on only once it has `lasted`.
        """
        engine, spec, level = self.engine, self.specs[index], self.raw[index]
        timer = engine.input_timers + index
        if timer in engine.timers.running:
            if index in self.in_width and not level:
                engine.timers.cancel(timer)
                engine.log(Ev.BLIP, index)
        elif level == engine.registers[index]:
            return
        elif spec.flags & _MIN_WIDTH and level and not lasted:
            self.in_width.add(index)
            engine.timers.start(timer, engine.registers[spec.settings])
        else:
            engine.input(index, level)
            if engine.registers[spec.debounce] and engine.live:
                self.in_width.discard(index)
                engine.timers.start(timer, engine.registers[spec.debounce])

    def start(self) -> None:
        """Log the switches that are active at the start, and start the encoder and the sampler."""
        for index in range(len(self.specs)):
            if self.encoder and index == self.encoder.index:
                self.encoder.start()
            else:
                self.settle(index)
        if self.sampler:
            self.sampler.start()

    def change(self, time: int, index: int, value: int) -> None:
        """Take a switch's level, an encoder's count or an analog input's reading at this time."""
        if self.encoder and index == self.encoder.index:
            self.encoder.step(time, value)
        elif self.sampler and index in self.sampler.readings:
            self.sampler.change(time, index, value)
        else:
            self.edge(time, index, value)

    def edge(self, time: int, index: int, level: int) -> None:
        """Take a switch's new level."""
        engine, edge = self.engine, index << 1 | level
        if self.encoder and (edge in engine.always or edge in engine.triggers):
            self.encoder.read(time)
        engine.timers.now, self.raw[index] = time, level
        if engine.live:
            self.settle(index)

    def soonest(self) -> int:
        """When the next timer is due, or a sample will be found to have crossed a threshold."""
        due = self.engine.timers.soonest()
        return min(due, self.sampler.soonest()) if self.sampler else due

    def settled(self) -> bool:
        """Whether the engine has heard of every change."""
        known = self.engine.registers
        if self.sampler and self.sampler.soonest() != NEVER:
            return False
        wheel = self.encoder
        if wheel and (wheel.unreported or wheel.count != known[wheel.index]):
            return False
        return all(
            raw == known[n] for n, raw in enumerate(self.raw) if not wheel or n != wheel.index
        )

    def fire(self) -> None:
        """Move time to `soonest`, and do what is due."""
        if self.sampler and (time := self.sampler.soonest()) < self.engine.timers.soonest():
            if crossing := self.sampler.cross():
                self.edge(time, *crossing)
            return
        if self.encoder:
            self.encoder.read_for_timers()
        self.engine.timer()

    def timer(self, index: int) -> None:
        """Handle the end of a debounce time or a min_width, or an encoder's time to report."""
        if self.encoder and index == self.encoder.index:
            self.encoder.timer()
        else:
            self.settle(index, lasted=index in self.in_width)

    def by_hand(self, index: int, level: int) -> None:
        """Take a key or a button. It needs no debouncing, but its onset is logged as any other."""
        self.raw[index] = level
        if self.specs[index].flags & In.MIN_WIDTH:
            self.settle(index)
        elif self.engine.registers[index] != level:
            self.engine.input(index, level)

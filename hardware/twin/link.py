"""The board's end of the serial protocol, around the twin's engine: a whole simulated board."""

import struct
from collections.abc import Iterator

from hardware import codes
from hardware.boards import Board
from hardware.codes import Boot, Command, End, Ev, Reply
from hardware.events import Event
from hardware.frames import FrameReader, frame
from hardware.twin.commands import Commands
from hardware.twin.engine import Engine
from hardware.twin.log import Log

_SAMPLES_IN_A_FRAME = 1000  # far more than a real board sends, which makes a simulation quicker


class TwinBoard:
    """A whole simulated board, which speaks the serial protocol.

    It has no clock: its owner moves the engine's time on, and then passes bytes in and out.
    """

    def __init__(self, board: Board) -> None:
        self.board = board
        self.heard = 0  # the engine's time at the host's last frame
        self._frames = FrameReader()
        self.commands = Commands(board, board_id=0)
        self.start(Boot.RESET)

    @property
    def engine(self) -> Engine | None:
        """The prepared program's engine, if there is one."""
        return self.commands.inputs.engine if self.commands.inputs else None

    def start(self, cause: Boot) -> None:
        """Start afresh with no program, as after a reset or a greeting."""
        self.commands, self.log = Commands(self.board, self.commands.board_id), Log(self.board.log)
        self._boot, self._greeted = cause, cause == Boot.ASKED
        self._number = self._sent = self._frames.damaged = 0
        self._owe_identity, self._owe_receipt = True, False
        self._clock: bytes | None = None

    def collect(self) -> list[Event]:
        """Move the engine's new events into the log, and return them."""
        engine = self.engine
        if not engine:
            return []
        self.log.flush(engine)
        events, engine.events = engine.events, []
        return events

    def receive(self, data: bytes) -> None:
        """Take bytes from the host, and obey the frames in them."""
        for body in self._frames.feed(data):
            if len(body) <= 2 + codes.COMMAND_BYTES:
                self.obey(body[0], body[1], body[2:])
            else:
                self._frames.damaged += 1

    def transmit(self) -> bytes:
        """Return every frame that is owed to the host."""
        frames, log = [], self.log
        if self._owe_identity:
            facts = (codes.FIRMWARE_VERSION, self.board.code, self._boot, self.board.memory)
            frames.append(
                struct.pack("<5BHI", Reply.IDENTITY, self._number, *facts, self.commands.board_id)
            )
        if self._clock:
            frames.append(self._head(Reply.CLOCK) + self._clock)
        frames += self._sample_frames()
        while self._owe_receipt or self._sent < log.acknowledged + len(log.waiting):
            start = self._sent - log.acknowledged
            part = log.waiting[start : start + codes.EVENT_BYTES]
            frames.append(self._head(Reply.EVENTS) + part)
            self._sent, self._owe_receipt = self._sent + len(part), False
        self._owe_identity, self._clock = False, None
        return b"".join(map(frame, frames))

    def _sample_frames(self) -> Iterator[bytes]:
        inputs = self.commands.inputs
        if inputs and (sampler := inputs.sampler):
            sampler.sample_until(inputs.engine.timers.now)
            while sampler.samples:
                position, data = sampler.take(_SAMPLES_IN_A_FRAME)
                yield struct.pack("<BBH", Reply.SAMPLES, self._number, position & 0xFFFF) + data

    def _head(self, reply: Reply) -> bytes:
        return struct.pack("<BBH", reply, self._number, self._sent & 0xFFFF)

    def acknowledge(self, position: int, resend: bool) -> None:
        """Drop the events that the host has, and go back to there if it asks again."""
        gain = (position - self.log.acknowledged) & 0xFFFF
        if gain <= len(self.log.waiting):
            del self.log.waiting[:gain]
            self.log.acknowledged += gain
            self._sent = self.log.acknowledged if resend else max(self._sent, self.log.acknowledged)

    def obey(self, command: int, number: int, data: bytes) -> None:
        """Handle one frame. A numbered command runs only if its number is the next."""
        engine = self.engine
        now = self.heard = engine.timers.now if engine else 0
        if command == Command.HELLO:
            if engine:
                engine.stop(End.STOPPED)
            self.start(Boot.ASKED)
        elif not self._greeted:
            self._owe_identity = True
        elif command in (Command.PING, Command.ACK):
            if len(data) == 2:
                self.acknowledge(data[0] | data[1] << 8, command == Command.ACK and number > 0)
                if command == Command.PING:
                    damaged = self._frames.damaged & 0xFFFF
                    self._clock = struct.pack("<BHI", number, damaged, now & 0xFFFFFFFF)
        else:
            self._owe_receipt = True
            if number == (self._number + 1) & 0xFF:
                self._number = number
                if not (engine and engine.live):
                    self.log.last = now
                if not self.commands.obey(command, data):
                    if engine:
                        engine.log(Ev.REFUSED, command)
                    else:
                        self.log.encode(now, Ev.REFUSED, command, 0)

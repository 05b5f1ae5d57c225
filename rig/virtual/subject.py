"""The base of every virtual subject, a lab's own included."""

import heapq
import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from itertools import count
from random import Random
from typing import Any, ClassVar, cast

from hardware.screen.model import Picture
from hardware.sound.model import Sound

LICK_LENGTH, LICK_PERIOD = 0.04, 0.14  # seconds, for the shipped rodents


class _TraitDefault(str):
    """What `trait` returns. As its class is made, it moves itself into the class's `traits`."""

    def __set_name__(self, subject: type["VirtualSubject"], name: str) -> None:
        subject.traits = {**subject.traits, name: str(self)}
        delattr(subject, name)


def trait(default: str) -> float:
    """Declare a trait in a class's body, as in `latency = trait("300 ms")`.

    This is the same as an entry in `traits`, and also tells a type checker of the attribute.
    """
    return cast(float, _TraitDefault(default))


class Pending:
    """Something that a subject means to do."""

    def __init__(self, action: Callable[[], object] | tuple[str, float, bool]) -> None:
        self.action: Callable[[], object] | tuple[str, float, bool] | None = action

    def cancel(self) -> None:
        """Call it off. This does nothing if it has been done already."""
        self.action = None


class VirtualSubject:
    """A simulated animal or person, which senses outputs and works inputs.

    Override `start`, `sense`, `see` and `hear`. Times are in seconds.

    `traits` gives each setting's default, with its unit; each becomes an attribute, as a plain
    number. `uses` lists the inputs that the protocol must have. `memory` holds what it carries from
    one session to the next, as data that JSON can hold.
    """

    traits: ClassVar[Mapping[str, str]] = {}
    uses: ClassVar[tuple[str, ...]] = ()
    # Rig calls a lab's own subject inside this, so that `random.random()` follows the seed too.
    with_seeded_globals: Callable[[], AbstractContextManager[None]] = nullcontext

    def __init__(
        self, random: Random, inputs: Mapping[str, str], outputs: Mapping[str, str]
    ) -> None:
        self.random = random
        self.inputs, self.outputs = inputs, outputs  # name -> kind
        self.now = 0.0
        self.memory: dict[str, Any] = {}
        self.heard: dict[str, Sound] = {}  # each as it last played, with its pitch and level
        self.agenda: list[tuple[float, int, Pending]] = []
        self._order = count()

    def start(self) -> None:
        """Act at the session's start. Override this to plan the first action."""

    def sense(self, output: str, level: float) -> None:
        """React to an output's change. The level is 1 or 0, or a dimmed light's level."""

    def see(self, stimulus: str, shown: bool) -> None:
        """React to a stimulus that has appeared on the screen, or gone."""

    def hear(self, sound: str, playing: bool) -> None:
        """React to a sound, or one of its repeats, that has begun or ended."""

    def see_frame(self, stimulus: str, picture: Picture) -> None:
        """React to a new frame of a stimulus that follows the board, as by `picture.x`."""

    def after(self, delay: float, action: Callable[[], object]) -> Pending:
        """Call a function this many seconds from now."""
        return self._plan(delay, Pending(action))

    def set(self, input: str, value: float, delay: float = 0.0) -> Pending:
        """Make an input active (1) or not (0), or put an encoder at so many meters."""
        return self._plan(delay, Pending((input, value, False)))

    def set_volts(self, input: str, volts: float, delay: float = 0.0) -> Pending:
        """Put a voltage on an analog input. `set` puts one that is well past its threshold."""
        return self._plan(delay, Pending((input, volts, True)))

    def touch(self, input: str, length: float) -> None:
        """Make an input active now, for this many seconds."""
        self.set(input, 1)
        self.set(input, 0, length)

    def recall(self, key: str, first: float) -> float:
        """A number from its memory, which is `first` until it has learned another."""
        value = self.memory.setdefault(key, first)
        if not isinstance(value, int | float):
            raise ValueError(f'"{key}" in its memory must be a number, not {value!r}')
        return value

    def lognormal(self, mean: float, cv: float) -> float:
        """A lognormal draw with this mean and coefficient of variation."""
        variance = math.log1p(cv * cv)
        return mean * math.exp(self.random.gauss(-variance / 2, math.sqrt(variance)))

    def _plan(self, delay: float, pending: Pending) -> Pending:
        if not 0 <= delay < math.inf:
            raise ValueError(f"a delay must be 0 or more, not {delay}")
        heapq.heappush(self.agenda, (self.now + delay, next(self._order), pending))
        return pending

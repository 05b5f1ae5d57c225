"""What plugs into a running session: a screen, a control channel, a progress bar."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rig.storage.rows import Row

if TYPE_CHECKING:
    from rig.compiler.compile import Compiled
    from rig.session.loop import Session

BOX_VARIABLE = "RIG_BOX"  # names the box, in place of the rig file's name
OrderHandler = Callable[[Mapping[str, Any]], str]  # from an order's fields to its answer


class Service:
    """Something that plugs into a running session. Override the methods that you need.

    Every method runs in the session's own loop, so none may block. A RigError from one ends the
    session safely, with its message as the reason.
    """

    logs: Mapping[str, str] = {}  # the header of each file that it writes by `side_logs.add`

    def prepare(self) -> None:
        """Get ready, before the board is opened. This is the place to be slow, or to refuse."""

    def start(self, session: "Session") -> None:
        """Begin, just before the board starts."""

    def check_change(self, changed: "Compiled") -> None:
        """Raise BadInput to refuse a change of parameters that the operator has asked for."""

    def on_rows(self, rows: Sequence[Row]) -> None:
        """Take in the rows that have just been written."""

    def poll(self, session: "Session") -> None:
        """Do a little work.

        On each pass of the loop. From another thread, `session.wake()` brings one at once.
        """

    def orders(self) -> Mapping[str, OrderHandler]:
        """Its own orders, by name, which the control channel passes on."""
        return {}

    def max_wait(self) -> float:
        """How long the loop may wait for the board before the next pass."""
        return float("inf")

    def busy(self) -> bool:
        """Whether to keep a completed session open a little longer, as for a last stimulus."""
        return False

    def finish(self, session: "Session") -> None:
        """Add the last rows and facts, however the run ended."""

    def close(self) -> None:
        """Release everything. It is always called, even if the session never started."""

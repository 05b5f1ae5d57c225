"""A device's process, as a session uses it: no call waits for the process, except to close it."""

import os
import tempfile
import threading
from collections.abc import Callable, Mapping
from queue import SimpleQueue
from typing import Any

from hardware.child_process import ChildProcess

_CLOSING_TIME = 3.0


class DeviceProcess:
    """Runs `python -m MODULE`, with a thread for each direction.

    The reading thread gives each message to `deliver`, and at last tells `ended` how it ended.
    """

    def __init__(
        self,
        module: str,
        deliver: Callable[[Any], None],
        ended: Callable[[str], None],
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._deliver, self._ended = deliver, ended
        self._outbox: SimpleQueue[object] = SimpleQueue()
        self._printed = tempfile.TemporaryFile()  # noqa: SIM115
        self._child = ChildProcess(
            module, stderr=self._printed, env=environment, start_new_session=os.name == "posix"
        )
        self.pid = self._child.process.pid
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        threading.Thread(target=self._write, daemon=True).start()

    def send(self, message: object) -> None:
        """Queue a message for the process."""
        self._outbox.put(message)

    def finish(self, seconds: float = _CLOSING_TIME) -> None:
        """Ask the process to end, and wait up to this long for its last messages."""
        self._outbox.put(None)
        self._reader.join(seconds)

    def kill(self) -> None:
        """End the process now."""
        self._child.process.kill()

    def close(self) -> None:
        """Make sure that the process has ended."""
        self.finish()
        self.kill()
        self._reader.join()
        self._printed.close()

    def _write(self) -> None:
        while message := self._outbox.get():
            self._child.send(message)
        self._child.ask_to_end()

    def _read(self) -> None:
        while message := self._child.receive():
            self._deliver(message)
        status = self._child.wait()
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        self._printed.seek(0)
        lines = self._printed.read().decode(errors="replace").strip().splitlines()
        last = f', after printing "{lines[-1].strip()[:200]}"' if lines and status > 0 else ""
        self._ended(f"its process {how}{last}")

"""The screen process: it draws what its session orders, and ends when the session does."""

import gc
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Any

from hardware.child_process import Channel, serve
from hardware.screen.displays import Unsuitable, system_refresh_rate, use_true_pixels
from hardware.screen.messages import Cancel, Failure, Order, Ready, Report, Request, Setup
from hardware.screen.model import Picture
from hardware.screen.pacing import Pacer, measure_period
from hardware.screen.scene import Scene
from hardware.screen.screen_saver import postpone_screen_saver, refuse_screen_saver

# Before Python 3.11, Windows cannot sleep for less than about a frame.
_NAP = 0.0 if sys.platform == "win32" and sys.version_info < (3, 11) else 0.001
_LONGEST_FLIP = 4  # seconds; a little less than the session waits for a silent screen
_STUCK = (
    f"a flip did not return in {_LONGEST_FLIP} s. The window may be hidden or minimized, the "
    "display off, or the graphics driver stuck"
)


class _Surface:
    """The pacer's Surface for a real window. It takes in the session's orders while it waits."""

    def __init__(self, painter: Any, session: Channel) -> None:
        self.painter, self.ended = painter, False
        self.scene: Scene | None = None
        self._flip_began: float | None = None
        self._saver_postponed = 0.0
        self._inbox: SimpleQueue[Request | None] = SimpleQueue()
        threading.Thread(target=self._listen, args=[session], daemon=True).start()

    def now(self) -> float:
        return time.perf_counter()

    def wait(self, until: float) -> None:
        while True:
            self.painter.window.winHandle.dispatch_events()
            while self.scene and not self._inbox.empty():
                message = self._inbox.get()
                if isinstance(message, Order):
                    self.painter.prepare(message.pictures)
                self.scene.apply(message or Cancel())
                self.ended |= message is None
            if (left := until - self.now()) <= 0:
                return
            time.sleep(min(left, _NAP))

    def paint(self, pictures: Sequence[tuple[Picture, float]], patch: bool) -> None:
        self.painter.paint(pictures, patch)

    def flip(self) -> float:
        self._flip_began = began = self.now()
        if began > self._saver_postponed + 0.25:
            self._saver_postponed = began
            postpone_screen_saver(self.painter.window.winHandle)
        self.painter.window.flip()
        self._flip_began = None
        return self.now()

    def watch_flips(self, report: Callable[[Report], None]) -> None:
        """End the process if a flip never returns. Run it on a thread of its own."""
        looks = 0  # counted, and not timed, so that a computer's sleep is not blamed on the flip
        while looks < 10 * _LONGEST_FLIP:
            began = self._flip_began
            time.sleep(0.1)
            looks = looks + 1 if began and began == self._flip_began else 0
        report(Failure(_STUCK))
        os._exit(1)  # or its last picture would stay up

    def _listen(self, session: Channel) -> None:
        while message := session.receive():
            self._inbox.put(message)
        self._inbox.put(None)


def _run_window(setup: Setup, session: Channel) -> None:
    sending = threading.Lock()

    def report(message: Report) -> None:
        with sending:
            session.send(message)

    if setup.screen.fullscreen:  # a window keeps the size that its `width` was measured at
        use_true_pixels()
    if setup.screen.display and sys.platform == "linux":
        import pyglet

        # Its hidden window is on the first X screen, which can share nothing with another.
        pyglet.options["shadow_window"] = False

    from hardware.screen.keyboard import Keyboard
    from hardware.screen.painter import Painter

    try:
        painter = Painter(setup.screen)
    except Unsuitable as error:
        session.send(Failure(str(error)))
        return
    Keyboard(painter.window.winHandle, report)
    refuse_screen_saver(painter.window.winHandle)
    painter.warm_up(setup.pictures)
    surface = _Surface(painter, session)
    gc.freeze()  # a full collection of PsychoPy's objects takes several frames
    system_rate = system_refresh_rate(painter.display)
    measured = measure_period(surface, tries=3 if system_rate else 1)  # a new window may stutter
    scene = surface.scene = Scene(measured or 1 / setup.screen.unmeasured_rate(system_rate))
    report(Ready(painter.resolution, 1 / scene.period, measured is not None, system_rate))
    threading.Thread(target=surface.watch_flips, args=[report], daemon=True).start()
    pacer = Pacer(surface, scene, measured is not None, report)
    while not surface.ended:
        pacer.next_frame()
    pacer.next_frame()
    painter.window.close()


def main(session: Channel) -> None:
    """Run the window that the session's first message describes, and report any failure."""
    try:
        if setup := session.receive():
            _run_window(setup, session)
    except Exception as error:
        traceback.print_exc()
        if type(error).__name__ == "NoSuchDisplayException":
            session.send(Failure("there is no display. Run this on the desktop, or set DISPLAY"))
        else:
            session.send(Failure(f"PsychoPy failed with {error!r}"))


if __name__ == "__main__":
    serve(main)

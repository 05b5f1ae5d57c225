"""`rig`, as the console starts it. With TETHERED first, it stops once its standard input closes,
so that a demo ends even if the console is killed."""

import os
import random
import signal
import sys
import threading
import time

TETHERED = "--tethered"
_LONGEST_LINGER = 2.0  # seconds


def _stop_at_end_of_input() -> None:
    while os.read(0, 1):
        pass
    signal.raise_signal(signal.SIGTERM)


def _run() -> None:
    from rig.cli import main

    if sys.argv[1] == TETHERED:
        del sys.argv[1]
        threading.Thread(target=_stop_at_end_of_input, daemon=True).start()
    try:
        main()
    except SystemExit as ending:
        # The board is off and the folder whole. Leaving Python costs three times what that did,
        # and after Stop All a whole room would do it at once and starve the window.
        if not ending.code:
            sys.stdout.flush()
            time.sleep(random.uniform(0.1, 1) * _LONGEST_LINGER)
        raise


if __name__ == "__main__":
    _run()

"""A virtual desktop, commands run on it, and what its pixels show."""

import ctypes
import os
import pickle
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
from PIL import ImageGrab

from tests.platforms import skip_unless_linux
from tests.quick import skip_if_quick
from tests.sessions import RIG

# The small screen of Yu et al. (2022). At 0.05 cycles/deg, a cycle is 20 deg, or 149 pixels.
MOUSE_SCREEN = "width: 150 mm, height: 90 mm, distance: 8 cm, resolution: 800 x 480"


@contextmanager
def desktop(*sizes):
    """Gives the name of a display, with an X screen of each size."""
    skip_if_quick("a screen")
    skip_unless_linux("Xvfb")
    read, write = os.pipe()
    screens = [word for n, size in enumerate(sizes) for word in ("-screen", str(n), f"{size}x24")]
    command = ["Xvfb", "-displayfd", str(write), "-nolisten", "tcp", "-noreset", *screens]
    server = subprocess.Popen(command, pass_fds=[write], stderr=subprocess.DEVNULL)
    os.close(write)
    try:
        with os.fdopen(read) as number:
            yield f":{int(number.readline())}"
    finally:
        server.terminate()
        server.wait()


def filmed(scenes, folder):
    """The frames of each scene, by its name. A scene is a screen, requests and frame numbers."""
    path = folder / "scenes"
    path.write_bytes(pickle.dumps(scenes))
    with desktop("800x480") as display:
        environment = os.environ | {"DISPLAY": display, "HOME": str(folder)}
        root = __file__.rpartition("tests")[0]
        command = [sys.executable, "-m", "tests.services.screen.film", path]
        subprocess.run(command, env=environment, cwd=root, check=True)
    return pickle.loads(path.read_bytes())


def grab(display):
    """The X screen itself, as gray levels."""
    return np.asarray(ImageGrab.grab(xdisplay=display).convert("L"))


@contextmanager
def corner_of(display):
    """Gives a function that tells whether the top left pixel is white, as a photodiode would."""
    with pixel_of(display, 0, 0) as level:
        yield lambda: level() == 255


@contextmanager
def pixel_of(display, column, row):
    """Gives a function that reads one pixel's gray level."""
    from pyglet.libs.x11 import xlib

    connection = xlib.XOpenDisplay(display.encode())

    def read():
        root = xlib.XDefaultRootWindow(connection)
        image = xlib.XGetImage(connection, root, column, row, 1, 1, 0xFFFFFF, xlib.ZPixmap)
        level = ctypes.string_at(image.contents.data, 1)[0]
        xlib._lib.XDestroyImage(image)
        return level

    try:
        yield read
    finally:
        xlib.XCloseDisplay(connection)


def xdotool(display, *words):
    subprocess.run(["xdotool", *map(str, words)], env=os.environ | {"DISPLAY": display}, check=True)


def until(condition, limit=120):
    deadline = time.monotonic() + limit
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


class Run:
    """`rig run`, in the background."""

    def __init__(self, folder, display, *args, command=(RIG,), env=None, **options):
        self.folder, self._printed = folder / "session", folder / "printed.txt"
        with self._printed.open("w") as printed:
            self.process = subprocess.Popen(
                [*command, "run", *map(str, args), "--subject", "p1", "--out", self.folder],
                env=os.environ | {"DISPLAY": display} | (env or {}),
                stdin=subprocess.DEVNULL,
                stdout=printed,
                stderr=printed,
                **options,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    @property
    def printed(self):
        return self._printed.read_text()

    def logged(self, text):
        path = self.folder / "events.tsv"
        return path.read_text().count(text) if path.exists() else 0

    def wait_for(self, condition):
        until(lambda: condition() or self.process.poll() is not None)
        assert condition(), self.printed


def rising_edges(line):
    """Where a line of pixels rises through its middle level, to a fraction of a pixel."""
    line = line.astype(float) - (int(line.max()) + int(line.min())) / 2
    at = np.flatnonzero((line[:-1] < 0) & (line[1:] >= 0))
    return at + 0.5 + line[at] / (line[at] - line[at + 1])

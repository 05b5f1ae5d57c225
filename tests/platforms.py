"""Skips for the tests that need what only some systems have. Each names what is missing."""

import ctypes
import os
import sys

import pytest

WINDOWS = sys.platform == "win32"
WINE = WINDOWS and hasattr(ctypes.windll.ntdll, "wine_get_version")


def skip_unless_linux(need):
    if sys.platform != "linux":
        pytest.skip(f"needs {need}, which the tests have only on Linux")


def skip_on_windows(missing):
    """A mark for a test."""
    return pytest.mark.skipif(WINDOWS, reason=f"Windows has no {missing}")


def open_pseudo_terminal():
    """The file descriptors of its master and its slave."""
    if WINDOWS:
        pytest.skip("Windows has no pseudo-terminals")
    return os.openpty()

"""A PulseAudio server of the tests' own, whose only card is a null sink that can be recorded."""

import os
import shutil
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from tests.platforms import skip_unless_linux
from tests.quick import skip_if_quick
from tests.services.control.live import eventually


@contextmanager
def null_sink(rate=48_000):
    """Start the server, and make it this process's and its children's."""
    skip_unless_linux("PulseAudio")
    skip_if_quick("a sound server")
    if not shutil.which("pulseaudio"):
        pytest.skip("needs Debian's pulseaudio")
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        socket = f"{folder}/socket"
        modules = (
            f"module-native-protocol-unix socket={socket} auth-anonymous=1",
            f"module-null-sink sink_name=null rate={rate} format=float32le norewinds=1",
        )
        server = subprocess.Popen(
            ["pulseaudio", "-n", "--exit-idle-time=-1", *(f"--load={m}" for m in modules)],
            env={"PATH": os.environ["PATH"], "HOME": folder, "PULSE_RUNTIME_PATH": folder},
            stderr=subprocess.DEVNULL,
        )
        try:
            patch.setenv("PULSE_SERVER", f"unix:{socket}")
            listed = ["pactl", "get-sink-mute", "null"]
            eventually(lambda: not subprocess.run(listed, capture_output=True).returncode)
            yield server
        finally:
            server.kill()
            server.wait()


class Recording:
    """What the null sink plays while the block lasts. `listener` gets each piece as it comes."""

    def __init__(self, rate=48_000, listener=None):
        self.rate, self._listener = rate, listener
        self._pieces, self.arrivals = [], []  # each piece's host time, and the frames up to its end

    def __enter__(self):
        options = f"-d null.monitor --format=float32le --rate={self.rate} --latency-msec=5"
        self._process = subprocess.Popen(["parec", *options.split()], stdout=subprocess.PIPE)
        self._reader = threading.Thread(target=self._read)
        self._reader.start()
        eventually(lambda: self._pieces)
        return self

    def __exit__(self, *_):
        time.sleep(0.3)
        self._process.kill()
        self._reader.join()
        self._process.wait()
        self._process.stdout.close()
        self.samples = np.concatenate(self._pieces)

    def _read(self):
        frames, size = 0, self.rate // 1000 * 8
        while len(data := self._process.stdout.read(size)) == size:
            self._pieces.append(np.frombuffer(data, "<f4").reshape(-1, 2))
            self.arrivals.append((time.perf_counter(), frames := frames + size // 8))
            if self._listener:
                self._listener(self._pieces[-1])

    def sounds(self, channel=0, gap=0.02):
        """The first frame and the samples of each stretch that is not silent."""
        own = self.samples[:, channel]
        loud = np.flatnonzero(own)
        runs = np.split(loud, np.flatnonzero(np.diff(loud) > gap * self.rate) + 1)
        return [(run[0], own[run[0] : run[-1] + 1]) for run in runs if len(run)]

    def host_time(self, frame):
        """When the sink had taken this frame, by the pieces near it that came soonest."""
        times, ends = np.array(self.arrivals).T
        near = np.abs(ends - frame) < self.rate
        return np.min(times[near] - ends[near] / self.rate) + frame / self.rate

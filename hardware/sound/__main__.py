"""The sound process: it keeps one stream open, and mixes the session's orders into it."""

import gc
import sys
import threading
import time
from collections import deque
from queue import SimpleQueue
from typing import Any

import scipy.signal  # noqa: F401  (now, so that it is never loaded while a sound is due)

from hardware.child_process import Channel, serve
from hardware.clock import Line, RecentLine
from hardware.sound.mixer import Mixer
from hardware.sound.model import Alive, Failure, Order, Ready, Setup, Speaker, Underrun
from hardware.sound.waves import make_wave

_SETTLING = 1.0  # seconds of silence, from which the card's clock is first known
_READ_CLOCK_EVERY = 0.05
_ALIVE_EVERY = 0.5
_JUMP, _JUMP_LASTS = 0.003, 0.5  # a clock this far off for this long has lost samples
_LONGEST_WAIT = 10.0


class CardClock:
    """When each frame leaves the card, by the host's clock."""

    def __init__(self) -> None:
        self._fit, self._agreed_at, self._read_at = RecentLine(), 0.0, 0.0

    def at(self, played: float) -> float:
        """The host's time at which the card has played this many seconds of samples."""
        return self._fit.line.at(played)

    def read(self, played: float, host_time: float, underflow: bool) -> bool:
        """Take the card's own estimate for a block. Return whether there has been a gap.

        Not every system reports its underruns, so a lasting jump of the clock counts as one.
        """
        if abs(host_time - self.at(played)) < _JUMP or not self._fit.readings:
            self._agreed_at = played
        if gap := underflow or played > self._agreed_at + _JUMP_LASTS:
            self._fit, self._agreed_at = RecentLine(), played
        if len(self._fit.readings) < 20 or played >= self._read_at + _READ_CLOCK_EVERY:
            self._fit.add(played, host_time)
            self._read_at = played
        return gap


class Player:
    """The open stream. Its callback runs on PortAudio's thread, and only queues cross to it."""

    def __init__(self, setup: Setup, reports: SimpleQueue[object]) -> None:
        import sounddevice

        first, self.reports = setup.speakers[0], reports
        device, settings = _find_device(sounddevice, first)
        channels = max(2, *(max(speaker.channels) + 1 for speaker in setup.speakers))
        if channels > device["max_output_channels"]:
            found = f'"{device["name"]}" has {device["max_output_channels"]} output channels'
            raise ValueError(f"{found}, and {channels} are needed")
        usual_rate = round(device["default_samplerate"])
        self.rate = first.rate or usual_rate
        for sound in setup.sounds:
            if sound.highest_pitch < self.rate / 2:  # the session refuses others
                make_wave(sound, self.rate, "")
        self.board_time: Line | None = None
        self.orders: deque[Order | None] = deque()  # None asks for silence
        self.mixer, self._clock = Mixer(self.rate, channels, reports.put), CardClock()
        self.settled, self.silent = threading.Event(), threading.Event()
        self._frames, self._alive_at, self._ending = 0, 0.0, False
        self.stream = sounddevice.OutputStream(
            self.rate,
            device=device["index"],
            channels=channels,
            latency=first.buffer,
            extra_settings=settings,
            callback=self._callback,
            dither_off=True,
        )
        self._buffer = self.stream.latency
        self.ready = Ready(device["name"], self.rate, usual_rate, self._buffer)

    def _callback(self, samples: Any, frames: int, times: Any, status: Any) -> None:
        now, ahead = time.perf_counter(), times.outputBufferDacTime - times.currentTime
        try:
            # Some drivers give no times.
            self._fill(samples, now + (ahead if 0 < ahead < 5 else self._buffer), status)
        except Exception as error:
            samples.fill(0)
            self.reports.put(Failure(f"an error in Rig itself: {error!r}"))
        self._frames += frames

    def _fill(self, samples: Any, host_time: float, status: Any) -> None:
        played = self._frames / self.rate
        gap = self._clock.read(played, host_time, status.output_underflow)
        if played >= _SETTLING:
            self.settled.set()
        if played >= self._alive_at:
            self._alive_at = played + _ALIVE_EVERY
            self.reports.put(Alive())
        while self.orders:
            if order := self.orders.popleft():
                self.mixer.take(order)
            else:
                self.mixer.silence()
                self._ending = True
        if self._ending and not self.mixer.voices:
            self.silent.set()
        if not self.board_time:
            samples.fill(0)
            return
        board_time = self.board_time.at(self._clock.at(played))
        if gap:
            self.reports.put(Underrun(board_time))
        samples[:] = self.mixer.block(board_time, len(samples))


def _find_device(sounddevice: Any, speaker: Speaker) -> tuple[dict[str, Any], Any]:
    """The output that a speaker names by part of its name, and the settings to open it with."""
    systems = sounddevice.query_hostapis()
    # Windows lists each card under several systems. The default one is slow, and cannot tell time.
    wasapi = next((system for system in systems if "WASAPI" in system["name"]), None)
    settings = sounddevice.WasapiSettings(auto_convert=True) if wasapi else None
    outputs = [
        device
        for device in sounddevice.query_devices()
        if device["max_output_channels"] and (not wasapi or device["index"] in wasapi["devices"])
    ]
    default = wasapi["default_output_device"] if wasapi else sounddevice.default.device[1]
    if speaker.device == "default":
        found = [device for device in outputs if device["index"] == default]
    else:
        found = [device for device in outputs if speaker.device.lower() in device["name"].lower()]
        found = [device for device in found if device["name"] == speaker.device] or found
    if len(found) == 1:
        return found[0], settings
    names = ", ".join(f'"{device["name"]}"' for device in found or outputs)
    if found:
        raise ValueError(f"several outputs fit that name: {names}. Give more of it")
    raise ValueError(f"there is no such output. This computer has {names or 'none'}")


def main(channel: Channel) -> None:
    """Open the card, and play until the session closes the connection."""
    reports: SimpleQueue[object] = SimpleQueue()
    if not (setup := channel.receive()):
        return
    try:
        player = Player(setup, reports)
        gc.collect()
        gc.freeze()  # a collection that walked through SciPy would outlast the buffer
        sys.setswitchinterval(0.0005)
        player.stream.start()
        if not player.settled.wait(_LONGEST_WAIT):
            raise OSError("it takes no samples")
    except Exception as error:
        cure = ". On Debian or Ubuntu, install libportaudio2" * ("library not found" in str(error))
        channel.send(Failure(f"{error}{cure}"))
        return
    channel.send(player.ready)

    def send_reports() -> None:
        while report := reports.get():
            channel.send(report)

    sender = threading.Thread(target=send_reports, daemon=True)
    sender.start()
    while command := channel.receive():
        if isinstance(command, Line):
            player.board_time = command
        else:
            player.orders.append(command)
    player.orders.append(None)
    if player.silent.wait(1.0):
        time.sleep(2 * player.ready.buffer)  # for the last ramp to leave the card
    reports.put(None)
    sender.join(1.0)


if __name__ == "__main__":
    serve(main)

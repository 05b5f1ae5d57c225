"""A mouse on a force sensor, for the startle reflex."""

import math

from rig.virtual.subject import VirtualSubject, trait

_REST = 2.5  # volts
_STARTLING = 100.0  # dB
_LATENCY, _RINGING, _DECAY = 0.012, 25.0, 0.03  # s, Hz and s
_INHIBITS_FOR = 0.5  # seconds


class StartlingMouse(VirtualSubject):
    """Jumps at a sound of 100 dB or more, and less so just after a fainter one."""

    uses = ("startle",)
    jump = trait("1.2 V")  # the mean peak, with no prepulse
    cv = trait("0.15")
    inhibition = trait("5 %")  # for each dB by which a prepulse passes the background

    def start(self) -> None:
        self._background = self._prepulse = 0.0  # dB
        self._prepulse_at = -math.inf
        self.set_volts("startle", _REST)

    def hear(self, sound: str, playing: bool) -> None:
        heard = self.heard[sound]
        if not playing:
            return
        if heard.duration == math.inf:
            self._background = heard.level
        elif heard.level < _STARTLING:
            self._prepulse, self._prepulse_at = heard.level, self.now
        else:
            recent = self.now - self._prepulse_at < _INHIBITS_FOR
            held_back = self.inhibition * max(self._prepulse - self._background, 0) * recent
            self._ring(self.lognormal(self.jump, self.cv) * max(1 - held_back, 0))

    def _ring(self, peak: float) -> None:
        """Shake the sensor. It gives nothing outside 0 to 5 V."""
        times = [step / 1000 for step in range(160)]
        shape = [math.sin(2 * math.pi * _RINGING * t) * math.exp(-t / _DECAY) for t in times]
        scale = min(peak, _REST) / max(shape)
        for time, size in zip(times, [*shape[:-1], 0.0], strict=True):
            self.set_volts("startle", min(_REST + scale * size, 2 * _REST), _LATENCY + time)

"""One wired input or output, as a rig file describes it."""

from dataclasses import dataclass

from rig.devices.calibration import Calibration, SensorCalibration
from rig.devices.kinds import SWITCH, InputKind, OutputKind
from rig.errors import Place


@dataclass(frozen=True)
class Input:
    """One input: a pin, a keyboard key, a camera's licks, or an optional one that is absent."""

    name: str
    place: Place
    pin: str | None = None
    key: str | None = None
    active_low: bool = False  # for an encoder: counts the other way
    pullup: bool = False
    debounce: float = 0.0
    kind: InputKind = SWITCH
    second_pin: str | None = None
    step: float = 1.0  # meters for each count
    report_every: float = 0.05
    min_width: float = 0.0
    rate: float = 1000.0  # samples a second
    on_above: float | None = None  # volts, as the next three
    off_below: float | None = None
    on_below: float | None = None
    off_above: float | None = None
    calibration: SensorCalibration | None = None
    camera: str | None = None  # the one whose licks it is

    @property
    def is_present(self) -> bool:
        """Whether anything works it."""
        return bool(self.pin or self.key or self.camera)

    @property
    def thresholds(self) -> tuple[float, float] | None:
        """An analog input's lower and upper threshold, if it has them."""
        lower = self.off_below if self.on_below is None else self.on_below
        upper = self.on_above if self.off_above is None else self.off_above
        return None if lower is None or upper is None else (lower, upper)

    @property
    def is_switch(self) -> bool:
        """Whether it is on or off."""
        return bool(self.thresholds) if self.kind.sampled else not self.kind.counts_distance


@dataclass(frozen=True)
class Output:
    """One output on a pin, with its limits. Times are in seconds."""

    name: str
    place: Place
    pin: str
    kind: OutputKind
    max_on: float
    active_low: bool = False
    calibration: Calibration | None = None
    calibrated: str | None = None  # an ISO date
    max_duty: float | None = None
    duty_window: float = 60.0
    pitch: float = 1000.0
    width: float = 0.02  # of a sync pulse
    rate: float | None = None  # a pump's, in microliters a second
    max_total: float | None = None  # in a session

    @property
    def water_calibration(self) -> Calibration | None:
        """Its calibration, if it gives water. A valve with none carries odors or air."""
        return self.calibration if self.kind.gives_water else None

"""How far a laser shifts the distribution of waits (Namboodiri et al., 2015)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from rig.analysis.log import Log, number
from rig.analysis.measure import Figures, Measure
from rig.analysis.stats import median
from rig.analysis.waits import LONGEST, SHORTEST

FEWEST = 10  # waits in each group


@dataclass(frozen=True)
class Shift:
    """How much later the waits are under the laser, with a two-sided bootstrap p."""

    percentiles: list[float]
    shifts: list[float]  # seconds, at each percentile; positive is later under the laser
    effect: float  # the median shift over the no-laser IQR
    seconds: float
    fraction: float  # the median shift as a share of the no-laser wait at its percentile
    p: float
    resamples: int


def laser_shift(
    laser: Sequence[float],
    control: Sequence[float],
    resamples: int = 2000,
    seed: int = 0,
    absolute: bool = False,
) -> Shift | None:
    """Compare waits with the laser and without, percentile by percentile.

    With `absolute`, each shift counts by its size alone, as in the paper. None with too few waits,
    or with no spread to divide by.
    """
    import numpy as np

    if min(len(laser), len(control)) < FEWEST:
        return None
    percentiles = np.arange(1.0, 100.0)
    usual = np.percentile(control, percentiles)
    shifts, spread = np.percentile(laser, percentiles) - usual, usual[74] - usual[24]
    if spread <= 0:
        return None
    shifts = np.abs(shifts) if absolute else shifts
    effect = float(np.median(shifts) / spread)
    # Both groups are drawn afresh. Holding the no-laser one fixed would leave out its sampling
    # error, and reject a true null too often.
    random = np.random.default_rng(seed)
    resampled = []
    for size in (len(laser), len(control)):  # np.percentile is several times slower
        waits = np.sort(random.choice(control, (resamples, size)), axis=1)
        below, beyond = np.divmod(percentiles * (size - 1) / 100, 1)
        low, high = waits[:, below.astype(int)], waits[:, below.astype(int) + 1]
        resampled.append((low + beyond * (high - low)).T)
    sham, rest = resampled
    by_chance = np.abs(sham - rest) if absolute else sham - rest
    as_large = np.abs(np.median(by_chance, axis=0)) >= abs(effect) * (rest[74] - rest[24])
    return Shift(
        percentiles.tolist(),
        shifts.tolist(),
        effect,
        float(np.median(shifts)),
        float(np.median(shifts / usual)),
        (int(as_large.sum()) + 1) / (resamples + 1),
        resamples,
    )


class LaserEffect(Measure):
    """The waits of flash trials with the laser, against those without it."""

    title = "Laser effect"
    options = {"wait": "column", "with_laser": "column", "nostim": "optional column"}
    figures = {
        "laser_median_wait": ("Median wait, laser", "s"),
        "control_median_wait": ("Median wait, no laser", "s"),
    }
    fit_figures = {
        "laser_effect": ("Shift over no-laser IQR", ""),
        "laser_shift_share": ("Laser shift", "%"),
        "laser_p": ("Bootstrap p, two-sided", "p"),
        "absolute_laser_effect": ("Absolute shift over IQR, all waits", ""),
        "absolute_laser_p": ("Bootstrap p of the absolute shift", "p"),
    }
    curves = {"Laser effect": ("laser_shift_share", "laser_effect")}
    report_charts = "wait_charts:laser_charts"

    def compute(self, log: Log, wait: str, with_laser: str, nostim: str) -> Figures:
        self.all_laser, self.all_control = list[float](), list[float]()
        for trial in log.trials:
            if (waited := number(trial, wait)) is not None and not trial.get(nostim):
                (self.all_laser if trial.get(with_laser) else self.all_control).append(waited)
        self.laser, self.control = (
            [waited for waited in waits if SHORTEST <= waited <= LONGEST]
            for waits in (self.all_laser, self.all_control)
        )
        return {
            "laser_median_wait": median(self.laser),
            "control_median_wait": median(self.control),
        }

    @cached_property
    def shift(self) -> Shift | None:
        """The shift and its bootstrap test, or None with too few waits."""
        return laser_shift(self.laser, self.control)

    def fits(self) -> Figures:
        shift, absolute = self.shift, laser_shift(self.all_laser, self.all_control, absolute=True)
        return {
            "laser_effect": shift.effect if shift else None,
            "laser_shift_share": shift.fraction if shift else None,
            "laser_p": shift.p if shift else None,
            "absolute_laser_effect": absolute.effect if absolute else None,
            "absolute_laser_p": absolute.p if absolute else None,
        }

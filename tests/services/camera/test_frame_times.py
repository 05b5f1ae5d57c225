import numpy as np
import pytest

from hardware.camera.frame_clock import FrameClock
from rig.services.camera.pulses import PulseMatcher


def test_frames_that_a_stall_held_back_keep_their_times_and_gaps_are_counted():
    clock, numbers = FrameClock(30), [*range(100), *range(103, 200)]
    waits = np.random.default_rng(1).exponential(0.002, len(numbers))
    arrivals = [500 + n / 30 + wait for n, wait in zip(numbers, waits, strict=True)]
    arrivals[50:65] = [arrivals[65]] * 15
    times, dropped = zip(*map(clock.take, [n / 30 for n in numbers], arrivals), strict=True)
    assert times[20:] == pytest.approx([500 + n / 30 for n in numbers[20:]], abs=0.001)
    assert (sum(dropped), dropped[100]) == (3, 3)


def test_a_slow_cameras_clock_is_followed_but_a_lasting_backlog_is_not():
    clock, stamps = FrameClock(30), np.arange(9000) / 30
    true = stamps * (1 + 100e-6)
    times = [clock.take(*pair)[0] for pair in zip(stamps, true + (stamps > 280), strict=True)]
    assert times == pytest.approx(true, abs=0.003)


def test_a_camera_whose_stamps_stand_still_is_timed_by_arrival():
    clock = FrameClock(30)
    assert [clock.take(0.0, arrived) for arrived in (5.0, 5.1)] == [(5.0, 0), (5.1, 0)]


@pytest.mark.parametrize("delay", [0.004, 0.019])  # the second jitters across the next pulse
def test_each_frame_gets_its_own_pulse_through_lost_frames_and_lost_pulses(delay):
    matcher, random = PulseMatcher(50), np.random.default_rng(1)
    pulses = [n * 0.02001 for n in range(5000)]
    matcher.pulses += [pulse for n, pulse in enumerate(pulses) if n >= 3 and n != 700]
    for n in (n for n in range(5000) if n not in (300, 301)):
        found = matcher.match(pulses[n] + delay + (random.uniform(-0.003, 0.003) if n > 3 else 0))
        assert found == (None if n < 3 or n == 700 else (pulses[n], 2 * (n == 302)))

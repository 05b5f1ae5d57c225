"""The mixer's samples, against calculations made here."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats
from scipy.io import wavfile

from hardware.clock import RecentLine
from hardware.sound.__main__ import CardClock
from hardware.sound.mixer import Mixer
from hardware.sound.model import Change, Click, Clipped, Done, Order, Sound, Speaker

RATE = 48_000
TONE = Sound("tone", "tone", duration=0.1, ramp=0.01, pitch=5000)


def mixed(*orders, seconds=1.0, block=240, rate=RATE, at=None):
    """The samples and reports. `at` maps a time to what is done to the mixer then."""
    reports, blocks, at = [], [], dict(at or {})
    mixer = Mixer(rate, 2, reports.append)
    for each in orders:
        mixer.take(each)
    for frame in range(0, round(seconds * rate), block):
        for time in [time for time in at if time * rate <= frame]:
            at.pop(time)(mixer)
        blocks.append(mixer.block(frame / rate, block))
    return np.concatenate(blocks), reports


def order(sound, start=0.0, number=1, amplitude=0.1, speaker=None, **more):
    return Order(number, sound, speaker or Speaker(), amplitude, start, **more)


def changes(reports):
    return [(round(r.time, 6), r.playing) for r in reports if isinstance(r, Change)]


def decibels(samples):
    return 20 * math.log10(np.sqrt(np.mean(samples**2)) * math.sqrt(2))


@pytest.mark.parametrize("block", [1, 97, 4096])
def test_a_tone_is_at_its_sample_with_raised_cosine_ramps_whatever_the_blocks(block):
    samples, reports = mixed(order(TONE, 0.0125), seconds=0.15, block=block)
    time = np.arange(4800) / RATE
    rise = (1 - np.cos(np.pi * np.minimum((time + 0.5 / RATE) / 0.01, 1))) / 2
    expected = 0.1 * np.sin(2 * np.pi * 5000 * time) * rise * rise[::-1]
    assert samples[600:5400, 0] == pytest.approx(expected, abs=1e-9)
    assert not samples[:600].any() and not samples[5400:].any()
    assert changes(reports) == [(0.0125, True), (0.1125, False)]
    assert isinstance(reports[-1], Done)


def test_a_speakers_lag_moves_the_samples_earlier_and_not_the_logged_time():
    samples, reports = mixed(order(TONE, 0.1, speaker=Speaker(channels=(1,), lag=0.025)))
    assert np.flatnonzero(samples[:, 1])[0] == 0.075 * RATE + 1  # a sine starts at 0
    assert not samples[:, 0].any()
    assert changes(reports)[0] == (0.1, True)


@pytest.mark.parametrize(("low", "high"), [(0, 0), (4000, 8000), (20e3, 60e3), (0, 3000), (9e3, 0)])
def test_noise_has_its_level_and_its_band(low, high):
    noise = Sound("noise", "noise", low=low, high=high)
    samples = mixed(order(noise), seconds=2, rate=192_000, block=960)[0][:, 0]
    assert decibels(samples) == pytest.approx(-20, abs=0.15)
    pitches, power = signal.welch(samples, 192_000, nperseg=4096)
    inside = (pitches >= low) & (pitches <= (high or 96e3))
    assert power[inside].sum() > 0.94 * power.sum()
    lower, upper = np.array_split(power[inside], 2)
    assert lower.mean() == pytest.approx(upper.mean(), rel=0.15)


@pytest.mark.parametrize("band", [{}, {"low": 2000, "high": 6000}])
def test_seeded_noise_is_the_same_each_time_and_other_noise_is_not(band):
    fresh = Sound("noise", "noise", duration=0.1, every=0.25, count=2, **band)
    for sound, same in ((replace(fresh, seed=7), True), (fresh, False)):
        first = mixed(order(sound, seed="a"), block=100)[0]
        second = mixed(order(sound, seed="b"), block=333)[0]
        assert np.array_equal(first[:4800], first[12_000:16_800]) == same
        assert np.array_equal(first[:4800], second[:4800]) == same


def test_poisson_clicks_have_each_sides_rate_and_are_reported_where_they_are():
    rates = (("left", 30), ("right", 10))
    sound = Sound("clicks", "clicks", click_rates=rates, poisson=True, width=1 / RATE)
    samples, reports = mixed(order(sound), seconds=60, block=4800)
    for channel, (side, rate) in enumerate(rates):
        frames = np.flatnonzero(samples[:, channel])
        told = {round(r.time * RATE) for r in reports if isinstance(r, Click) and r.side == side}
        assert told == set(frames)
        assert stats.kstest(np.diff(frames) / RATE, "expon", (0, 1 / rate)).pvalue > 0.01


def test_regular_clicks_are_evenly_spaced_and_keep_their_width_across_blocks():
    sound = Sound("clicks", "clicks", duration=0.5, click_rates=(("both", 20),))
    samples = mixed(order(sound), block=31)[0]
    expected = [2400 * click + frame for click in range(10) for frame in range(48)]
    assert list(np.flatnonzero(samples[:, 0])) == list(np.flatnonzero(samples[:, 1])) == expected


@pytest.mark.parametrize(
    ("kind", "scale", "zero"), [("i2", 9000, 0), ("u1", 99, 128), ("f4", 1, 0)]
)
def test_a_file_keeps_its_pitch_at_another_rate_and_gets_its_level(tmp_path, kind, scale, zero):
    stored = zero + scale * np.sin(2 * np.pi * 1000 * np.arange(11_025) / 22_050)
    wavfile.write(tmp_path / "a.wav", 22_050, stored.astype(kind))
    samples = mixed(order(Sound("a", "file", duration=0.5, file=tmp_path / "a.wav")))[0][:24_000, 0]
    assert np.argmax(np.abs(np.fft.rfft(samples))) * 2 == 1000
    assert decibels(samples) == pytest.approx(-20, abs=0.05)


def test_sounds_add_and_a_sum_over_full_scale_is_reported_once():
    other = replace(TONE, pitch=1300)
    alone = mixed(order(TONE))[0] + mixed(order(other, 0.05))[0]
    assert mixed(order(TONE), order(other, 0.05, 2))[0] == pytest.approx(alone)
    samples, reports = mixed(order(TONE, amplitude=0.7), order(other, 0.05, 2, amplitude=0.7))
    assert np.abs(samples).max() == 1
    assert sum(isinstance(report, Clipped) for report in reports) == 1


def test_a_late_sound_is_played_whole_and_its_repeats_keep_their_intervals():
    pips = order(replace(TONE, every=0.2, count=3), 0.08)
    _, reports = mixed(at={0.1: lambda mixer: mixer.take(pips)})
    assert [time for time, _ in changes(reports)] == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    assert reports[0].late == pytest.approx(0.02)


@pytest.mark.parametrize(("told_at", "ends_at"), [(0.1, 0.3), (0.3, 0.31)])
def test_a_sound_that_is_cut_off_fades_and_ends_on_time_if_it_can(told_at, ends_at):
    endless = order(replace(TONE, duration=math.inf))
    cut = {told_at: lambda mixer: mixer.take(replace(endless, end=0.3))}
    samples, reports = mixed(endless, at=cut)
    end = round(ends_at * RATE)
    assert changes(reports) == [(0, True), (ends_at, False)]
    assert np.abs(samples[end - 20 : end]).max() < 0.001 and not samples[end:].any()


def test_silence_cuts_a_long_ramp_short_and_calls_off_what_is_coming():
    slow = order(replace(TONE, duration=math.inf, ramp=0.3))
    samples, reports = mixed(slow, order(TONE, 0.7, 2), at={0.5: Mixer.silence})
    assert changes(reports) == [(0, True), (0.505, False)]
    assert not samples[round(0.505 * RATE) :].any()


def test_a_clock_that_runs_fast_is_followed_in_spite_of_stray_readings():
    random, fit = np.random.default_rng(1), RecentLine()
    for time in np.arange(0, 300, 0.25):
        stray = 0.02 * (random.random() < 0.1)
        fit.add(time, 5 + 1.002 * time + random.normal(0, 2e-4) + stray)
        assert time < 10 or fit.line.at(time) == pytest.approx(5 + 1.002 * time, abs=1e-3)


def test_a_gap_that_the_card_does_not_report_is_found_from_its_clock():
    clock, times = CardClock(), np.arange(0, 6, 0.005)
    gaps = [time for time in times if clock.read(time, 100 + time + 0.01 * (time > 3), False)]
    assert gaps == [pytest.approx(3.5, abs=0.02)]
    assert clock.at(6) == pytest.approx(106.01)

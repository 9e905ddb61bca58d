"""The analysis of recordings into pitch, loudness and envelopes."""

import numpy as np
import pytest

from support import RATE_HZ, midi_to_hz, rms, to_db, tone
from vapar.models.analysis import cepstrum, partials
from vapar.models.analysis.frames import analyse
from vapar.models.analysis.timing import HOP
from vapar.voices import envelope_grid

MIDDLE = slice(30, -30)  # the frames that are clear of a tone's start and end


@pytest.mark.parametrize("rate_hz", [16_000, 44_100, 96_000])
@pytest.mark.parametrize("pitch", [28, 36.3, 55, 69.5, 88, 100])
def test_pitch_is_found_within_a_cent(pitch, rate_hz):
    frames = analyse(tone(pitch, rate_hz=rate_hz), rate_hz)
    assert frames.voiced[MIDDLE].all()
    assert np.abs(frames.pitch[MIDDLE] - pitch).max() < 0.01


@pytest.mark.parametrize("levels", [[0, 0.2, 0.1, 0.1, 0.05], [0.02, 0.3, 0.02, 0.03]])
def test_a_missing_or_weak_fundamental_is_still_the_pitch(levels):
    assert np.abs(analyse(tone(50, levels=levels), RATE_HZ).pitch[MIDDLE] - 50).max() < 0.02


def test_vibrato_is_followed_and_stays_out_of_the_noise():
    cents = 40 * np.sin(2 * np.pi * 6 * np.arange(RATE_HZ) / RATE_HZ)
    frames = analyse(tone(69, cents=cents), RATE_HZ)
    expected = 69 + np.interp(HOP * np.arange(len(frames.pitch)), np.arange(RATE_HZ), cents) / 100
    assert np.abs(frames.pitch - expected)[MIDDLE].max() < 0.03
    assert frames.harmonic_fraction[MIDDLE].min() > 0.999


def test_a_phrase_keeps_each_notes_pitch_and_its_rests():
    frames = analyse(
        np.concatenate([tone(60, 0.4), tone(67, 0.4), np.zeros(19_200), tone(48)]), RATE_HZ
    )
    assert list(np.round(frames.pitch[[37, 112, 300]], 1)) == [60, 67, 48]
    assert not frames.voiced[170:205].any()


@pytest.mark.parametrize("pitch", [57, 81])
def test_the_envelope_passes_through_strong_and_weak_partials(pitch):
    levels = 0.2 * 10 ** (np.array([0, -20, -6, -30, -12, -18, -40, -24]) / 20)
    frames = analyse(tone(pitch, levels=levels), RATE_HZ)
    envelope_db = cepstrum.to_decibels(frames.harmonic[90]) + frames.loudness_db[90]
    partials_db = np.interp(
        midi_to_hz(pitch) * np.arange(1, 9), envelope_grid.POINTS_HZ, envelope_db
    )
    np.testing.assert_allclose(partials_db, to_db(levels), atol=1.0)


def test_noise_and_loudness_are_measured_at_their_levels():
    noise = 0.003 * np.random.default_rng(0).standard_normal(RATE_HZ)
    frames = analyse(tone(62) + noise, RATE_HZ)
    assert np.abs(frames.loudness_db[MIDDLE] - to_db(rms(tone(62)))).max() < 0.1
    density = cepstrum.to_amplitudes(frames.noise) ** 2 * 10 ** (frames.loudness_db[:, None] / 10)
    band = (envelope_grid.POINTS_HZ > 1000) & (envelope_grid.POINTS_HZ < 18_000)
    # Noise at the frequency of a partial is measured as part of that partial, so the rest is low.
    assert -2.5 < 10 * np.log10(density[MIDDLE, band].mean() / (0.003**2 / (RATE_HZ / 2))) < 0


@pytest.mark.parametrize("samples", [1, 100, 5000, RATE_HZ])
@pytest.mark.parametrize("level", [0, 0.1])
def test_silence_and_noise_of_any_length_are_unvoiced_and_finite(samples, level):
    frames = analyse(level * np.random.default_rng(1).standard_normal(samples), RATE_HZ)
    assert not frames.voiced.any()
    assert all(np.isfinite(field).all() for field in frames)


def test_the_phase_is_the_integral_of_the_ramped_frequency():
    f0_hz = np.array([200.0, 230, 210, 260])
    sample_hz = np.interp(np.arange(3 * HOP) + 0.5, HOP * np.arange(4), f0_hz)
    np.testing.assert_allclose(partials._phase_turns(f0_hz)[1:], np.cumsum(sample_hz) / RATE_HZ)


def test_lagrange_interpolation_reconstructs_a_sampled_sine():
    positions = np.linspace(5, 90, 333)
    interpolated = partials._interpolate(np.sin(0.4 * np.arange(100)).astype(np.float32), positions)
    np.testing.assert_allclose(interpolated, np.sin(0.4 * positions), atol=3e-5)

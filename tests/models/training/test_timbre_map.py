"""The timbre map: what it predicts at pitches and dynamics that it was not given."""

from pathlib import Path

import numpy as np
import pytest

from support import midi_to_hz
from vapar.models.analysis import cepstrum
from vapar.models.analysis.envelopes import true_envelope
from vapar.models.analysis.frames import Frames
from vapar.models.training.instrument import timbre_map
from vapar.models.training.notes import Note
from vapar.voices.envelope_grid import POINTS, POINTS_HZ, TOP_HZ

KEPT = (65, 66, 67, 69, 70, 71)
NUMBERS = np.arange(1, 11)


def sawtooth_db(numbers, _hz):
    return -20 * np.log10(numbers)


def make_note(pitch, levels_db=sawtooth_db, noise_db=-80.0, dynamic_db=0.0, frame_count=120):
    """Return a steady note. `levels_db` maps partial numbers and their hertz to levels."""
    f0_hz = np.full(frame_count, midi_to_hz(pitch))
    numbers = np.arange(1, int(TOP_HZ / f0_hz[0]) + 1)
    amplitudes = 10 ** (levels_db(numbers, numbers * f0_hz[0]) / 20)
    harmonic = true_envelope(f0_hz[:1], amplitudes[None].astype(np.float32))
    noise = cepstrum.from_decibels(np.broadcast_to(noise_db, (frame_count, POINTS)))
    ones = np.ones(frame_count)
    frames = Frames(f0_hz, ones > 0, -20 * ones, ones, harmonic.repeat(frame_count, 0), noise)
    return Note("a", Path("a"), 0, frames, ones > 0, 0, slice(0, frame_count), True, dynamic_db)


def played_db(fitted, pitch, dynamic_db=0.0, cents=0.0):
    """Return the levels that the bank reads at the first ten partials."""
    amplitudes = 10 ** (fitted.envelopes_db(pitch, dynamic_db)[0] / 20)
    return 20 * np.log10(
        np.interp(NUMBERS * midi_to_hz(pitch + cents / 100), POINTS_HZ, amplitudes)
    )


def test_a_resonance_stays_at_its_frequency():
    def levels_db(numbers, hz):
        return sawtooth_db(numbers, hz) + 15 * np.exp(-0.5 * ((hz - 2080) / 150) ** 2)

    fitted = timbre_map.fit([make_note(pitch, levels_db) for pitch in KEPT])
    expected_db = levels_db(NUMBERS, NUMBERS * midi_to_hz(68))
    assert played_db(fitted, 68) == pytest.approx(expected_db, abs=2)


def test_weak_even_partials_move_with_the_pitch_and_stay_weak_under_vibrato():
    def levels_db(numbers, hz):
        return sawtooth_db(numbers, hz) - 20 * (numbers % 2 == 0)

    fitted = timbre_map.fit([make_note(pitch, levels_db) for pitch in (60, 63, 72)])
    for cents in (-20, 0, 20):
        assert played_db(fitted, 68, cents=cents) == pytest.approx(levels_db(NUMBERS, 0), abs=1.5)


def test_the_noise_keeps_its_hum_and_moves_its_ripple():
    def noise_db(pitch):
        ripple = np.cos(2 * np.pi * np.maximum(POINTS_HZ / midi_to_hz(pitch), 0.75))
        return -80 + 20 * np.exp(-POINTS_HZ / 100) + 5 * ripple

    notes = [make_note(pitch, noise_db=noise_db(pitch)) for pitch in KEPT]
    error_db = timbre_map.fit(notes).envelopes_db(68, 0)[1] - noise_db(68)
    assert np.abs(error_db[(POINTS_HZ > 40) & (POINTS_HZ < 3000)]).max() < 1.5


def test_the_noise_is_a_mean_of_power():
    noise_db = np.resize([-70.0, -100.0, -100.0], 120)[:, None]
    fitted = timbre_map.fit([make_note(69, noise_db=noise_db)])
    assert fitted.envelopes_db(69, 0)[1] == pytest.approx(-70 - 10 * np.log10(3), abs=0.3)


def test_the_spectrum_is_linear_in_the_dynamic():
    notes = [
        make_note(pitch, lambda k, _, d=dynamic_db: (d - 20) * np.log10(k), dynamic_db=dynamic_db)
        for pitch in (66, 70)
        for dynamic_db in (-6, 6)
    ]
    fitted = timbre_map.fit(notes)
    assert played_db(fitted, 68, 3) == pytest.approx(-17 * np.log10(NUMBERS), abs=0.7)
    soft, typical, loud = (np.array(fitted.envelopes_db(68, d)) for d in (-9, 0, 9))
    assert typical == pytest.approx((soft + loud) / 2, abs=0.02)


@pytest.mark.parametrize("wrong_pitch", [69, 68])
def test_a_mis_tracked_note_among_short_ones_is_discounted(wrong_pitch):
    notes = [make_note(pitch, frame_count=15) for pitch in KEPT * 6]
    notes.append(make_note(wrong_pitch, lambda k, _: -20 * np.log10(k) - 40 * (k % 2), -50, 0, 15))
    fitted = timbre_map.fit(notes)
    assert played_db(fitted, wrong_pitch) == pytest.approx(sawtooth_db(NUMBERS, 0), abs=2)
    assert fitted.envelopes_db(wrong_pitch, 0)[1] == pytest.approx(-80, abs=2)


@pytest.mark.parametrize(("pitch", "frame_count"), [(23, 120), (69, 1), (109, 120)])
def test_a_single_note_is_played_back(pitch, frame_count):
    fitted = timbre_map.fit([make_note(pitch, frame_count=frame_count)])
    assert played_db(fitted, pitch)[:4] == pytest.approx(sawtooth_db(NUMBERS[:4], 0), abs=2)
    assert np.isfinite(fitted.envelopes_db(pitch, 0)).all()

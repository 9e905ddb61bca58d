"""Tests of analysing a recording and synthesising it again."""

import numpy as np
import pytest

from harness import data, measures
from support import RATE_HZ, click_size, noise_ripple_db, rms, to_db, tone, tone_with_noise_ripple
from vapar.base import audio
from vapar.models.instrument import resynthesis
from vapar.patches.patch import load_model


def resynthesise(sound, rate_hz, **options):
    """Return the whole resynthesis of an array, at its own sample rate."""
    source = audio.MonoSource(
        lambda: iter([sound.astype(np.float32)]), rate_hz, len(sound), sound.mean()
    )
    return np.concatenate(
        [*resynthesis.resynthesise(source, rate_hz, resynthesis.ResynthesisOptions(**options))]
    )


@pytest.mark.parametrize("rate_hz", [22_050, 44_100, 48_000])
def test_length_level_and_timing_are_kept(rate_hz):
    note = tone(64, 0.5, rate_hz) * np.hanning(rate_hz // 2)
    original = np.concatenate([np.zeros(rate_hz // 3), note, np.zeros(1001)])
    output = resynthesise(original, rate_hz)
    assert len(output) == len(original)
    assert abs(to_db(rms(output) / rms(original))) < 0.2
    centroids = [
        np.average(np.arange(len(output)), weights=sound**2) for sound in (original, output)
    ]
    assert abs(centroids[0] - centroids[1]) < 0.001 * rate_hz


def test_noise_keeps_its_spectrum_and_level():
    original = 0.05 * np.random.default_rng(0).standard_normal(RATE_HZ)
    assert measures.log_mel_distance_db(original, resynthesise(original, RATE_HZ)) < 2.5


@pytest.mark.parametrize("model", [None, "violin"])
def test_silence_stays_silent(model):
    assert (
        np.abs(resynthesise(np.zeros(9000), RATE_HZ, model=model and load_model(model))).max()
        < 1e-7
    )


@pytest.mark.parametrize(("instrument", "limit_db"), [("violin_iowa", 2.0), ("cello", 1.3)])
def test_real_notes_keep_their_spectra(recordings, instrument, limit_db):
    notes = [measures.load(path, 5) for path, _ in data.notes(instrument)[::8]]
    distances = [measures.log_mel_distance_db(note, resynthesise(note, RATE_HZ)) for note in notes]
    assert np.mean(distances) < limit_db


def test_the_noise_ripple_is_transposed_with_the_partials():
    assert noise_ripple_db(resynthesise(tone_with_noise_ripple(84), RATE_HZ, semitones=3), 87) > 6


@pytest.mark.parametrize("options", [{}, {"stretch": 1.3}, {"use_model_timbre": True}])
def test_a_long_sound_has_no_click_or_level_step_between_chunks(options):
    model = load_model("flute") if "use_model_timbre" in options else None
    output = resynthesise(tone(60, 18, levels=[0.3]), RATE_HZ, model=model, noise_db=-90, **options)
    middle = output[RATE_HZ:-RATE_HZ]
    levels = middle[: len(middle) // 2048 * 2048].reshape(-1, 2048).std(axis=1)
    assert np.ptp(to_db(levels)) < 0.5
    assert click_size(middle) < 1.5 * click_size(middle[: 9 * RATE_HZ])

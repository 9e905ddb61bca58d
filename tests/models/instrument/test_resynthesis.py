import numpy as np
import pytest

from harness import data, measures
from support import RATE_HZ, click_size, noise_ripple_db, rms, to_db, tone, tone_with_noise_ripple
from vapar.base import audio
from vapar.models.instrument import resynthesis
from vapar.patches.patch import load_model


def resynthesise(sound, rate, **changes):
    given = audio.MonoSource(
        lambda: iter([sound.astype(np.float32)]), rate, len(sound), sound.mean()
    )
    return np.concatenate(
        [*resynthesis.resynthesise(given, rate, resynthesis.ResynthesisOptions(**changes))]
    )


@pytest.mark.parametrize("rate", [22_050, 44_100, 48_000])
def test_length_level_and_timing_are_kept(rate):
    note = tone(64, 0.5, rate) * np.hanning(rate // 2)
    original = np.concatenate([np.zeros(rate // 3), note, np.zeros(1001)])
    copy = resynthesise(original, rate)
    assert len(copy) == len(original)
    assert abs(to_db(rms(copy) / rms(original))) < 0.2
    centres = [np.average(np.arange(len(copy)), weights=each**2) for each in (original, copy)]
    assert abs(centres[0] - centres[1]) < 0.001 * rate


def test_noise_comes_back_as_noise_of_the_same_level():
    original = 0.05 * np.random.default_rng(0).standard_normal(RATE_HZ)
    assert measures.log_mel_distance_db(original, resynthesise(original, RATE_HZ)) < 2.5


@pytest.mark.parametrize("model", [None, "violin"])
def test_silence_stays_silent(model):
    assert (
        np.abs(resynthesise(np.zeros(9000), RATE_HZ, model=model and load_model(model))).max()
        < 1e-7
    )


@pytest.mark.parametrize(("instrument", "limit_db"), [("violin_iowa", 2.0), ("cello", 1.3)])
def test_real_notes_come_back_close(recordings, instrument, limit_db):
    notes = [measures.load(path, 5) for path, _ in data.notes(instrument)[::8]]
    distances = [measures.log_mel_distance_db(note, resynthesise(note, RATE_HZ)) for note in notes]
    assert np.mean(distances) < limit_db


def test_noise_about_the_partials_is_transposed_with_them():
    assert noise_ripple_db(resynthesise(tone_with_noise_ripple(84), RATE_HZ, semitones=3), 87) > 6


@pytest.mark.parametrize("changes", [{}, {"stretch": 1.3}, {"own_timbre": True}])
def test_a_long_sound_has_no_seams(changes):
    model = load_model("flute") if "own_timbre" in changes else None
    made = resynthesise(tone(60, 18, levels=[0.3]), RATE_HZ, model=model, noise_db=-90, **changes)
    middle = made[RATE_HZ:-RATE_HZ]
    levels = middle[: len(middle) // 2048 * 2048].reshape(-1, 2048).std(axis=1)
    assert np.ptp(to_db(levels)) < 0.5
    assert click_size(middle) < 1.5 * click_size(middle[: 9 * RATE_HZ])

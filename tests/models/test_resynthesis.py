import numpy as np
import pytest

from harness import data, measures
from support import RATE, click_size, decibels, rms, skirts_db, tone, with_skirts
from vapar.models import audio, resynthesis
from vapar.patches.patch import load_model


def resynthesise(sound, rate, **changes):
    given = audio.Mono(lambda: iter([sound.astype(np.float32)]), rate, len(sound), sound.mean())
    return np.concatenate([*resynthesis.resynthesise(given, rate, resynthesis.Changes(**changes))])


@pytest.mark.parametrize("rate", [22_050, 44_100, 48_000])
def test_length_level_and_timing_are_kept(rate):
    note = tone(64, 0.5, rate) * np.hanning(rate // 2)
    original = np.concatenate([np.zeros(rate // 3), note, np.zeros(1001)])
    copy = resynthesise(original, rate)
    assert len(copy) == len(original)
    assert abs(decibels(rms(copy) / rms(original))) < 0.2
    centres = [np.average(np.arange(len(copy)), weights=each**2) for each in (original, copy)]
    assert abs(centres[0] - centres[1]) < 0.001 * rate


def test_noise_comes_back_as_noise_of_the_same_level():
    original = 0.05 * np.random.default_rng(0).standard_normal(RATE)
    assert measures.log_mel_distance_db(original, resynthesise(original, RATE)) < 2.5


@pytest.mark.parametrize("model", [None, "violin"])
def test_silence_stays_silent(model):
    assert (
        np.abs(resynthesise(np.zeros(9000), RATE, model=model and load_model(model))).max() < 1e-7
    )


@pytest.mark.parametrize(("instrument", "limit_db"), [("violin_iowa", 2.0), ("cello", 1.3)])
def test_real_notes_come_back_close(recordings, instrument, limit_db):
    notes = [measures.load(path, 5) for path, _ in data.notes(instrument)[::8]]
    distances = [measures.log_mel_distance_db(note, resynthesise(note, RATE)) for note in notes]
    assert np.mean(distances) < limit_db


def test_noise_about_the_partials_is_transposed_with_them():
    assert skirts_db(resynthesise(with_skirts(84), RATE, semitones=3), 87) > 6


@pytest.mark.parametrize("changes", [{}, {"stretch": 1.3}, {"own_timbre": True}])
def test_a_long_sound_has_no_seams(changes):
    model = load_model("flute") if "own_timbre" in changes else None
    made = resynthesise(tone(60, 18, levels=[0.3]), RATE, model=model, noise_db=-90, **changes)
    middle = made[RATE:-RATE]
    levels = middle[: len(middle) // 2048 * 2048].reshape(-1, 2048).std(axis=1)
    assert np.ptp(decibels(levels)) < 0.5
    assert click_size(middle) < 1.5 * click_size(middle[: 9 * RATE])

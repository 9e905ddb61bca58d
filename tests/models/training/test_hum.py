"""Leaving mains hum out of the training recordings."""

import numpy as np
import pytest
import soundfile

from harness.formats.sound_variants import mains_hum
from vapar.base.errors import VaparWarning
from vapar.models.training import corpus, hum

RATE_HZ = 16_000


def note(hz, seconds, decay_db_per_s=0.0, levels=(1, 0.7, 0.5, 0.3, 0.2)):
    """Return a note whose loudest part has an RMS of 0.1."""
    times_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    sound = sum(level * np.sin(2 * np.pi * hz * n * times_s) for n, level in enumerate(levels, 1))
    ramps = (np.minimum(times_s, seconds - times_s) / 0.01).clip(max=1)
    return 0.1 * sound / sound.std() * ramps * 10 ** (-decay_db_per_s * times_s / 20)


def with_rests(*notes):
    """Return notes in a row, with rests around each."""
    return np.concatenate([np.pad(each, RATE_HZ // 2) for each in notes])


def residue_db(sound, added):
    """Return the error that is left once added hum is removed, against the hum, and the mains."""
    cleaned, found = hum.remove((sound + added).astype(np.float32), RATE_HZ)
    return 20 * np.log10((cleaned - sound).std() / added.std()), found


@pytest.mark.parametrize(("hz", "levels"), [(50.3, [1]), (59.8, [0.3, 1, 0.2, 0.5, 0, 0.2, 0.1])])
@pytest.mark.parametrize(
    "sound",
    [
        note(220, 2),
        note(329.6, 3, decay_db_per_s=20),
        with_rests(note(49.0, 2), note(58.27, 2, 10), note(61.74, 2), note(98.0, 2, 10)),
        with_rests(note(300, 1)),
    ],
    ids=["no rests", "decaying", "low notes", "on a harmonic"],
)
def test_hum_is_subtracted_between_and_under_the_notes(sound, hz, levels):
    error_db, found = residue_db(sound, 0.01 * mains_hum(len(sound), RATE_HZ, hz, levels))
    assert found == {round(hz)}
    assert error_db < -12


def test_drifting_hum_is_followed_through_a_long_recording():
    sound = np.tile(with_rests(note(220, 3), note(330, 3, 10)), 5)
    added = 0.01 * mains_hum(len(sound), RATE_HZ, 50, [1, 0.5, 0.5, 0, 0.3], drift_hz=0.3)
    assert residue_db(sound, added)[0] < -30


def test_no_hum_is_added_to_the_silence_that_an_edit_left():
    sound = note(440, 3)
    added = 0.01 * mains_hum(len(sound), RATE_HZ, 60, [1, 0.5])
    assert residue_db(np.pad(sound, RATE_HZ), np.pad(added, RATE_HZ))[0] < -20


@pytest.mark.parametrize("hz", [49.0, 50.0, 58.27, 60.0, 61.74, 100.0, 120.0, 33.33, 75.0, 150.0])
@pytest.mark.parametrize("levels", [(1,), (0.1, 0.2, 1, 0.7, 0.5)])
def test_a_low_note_is_not_hum_even_at_the_mains_frequency(hz, levels):
    for decay_db_per_s in (0, 1, 8):
        alone = note(hz, 3, decay_db_per_s, levels)
        for sound in (alone, with_rests(alone), with_rests(alone / 4, note(440, 1))):
            cleaned, found = hum.remove(sound, RATE_HZ)
            assert (cleaned is sound, found) == (True, set())


def test_training_finds_only_the_notes_and_remarks_alike_on_every_file(tmp_path):
    notes = with_rests(note(220, 1), note(329.63, 1))
    noise = np.random.default_rng(0).normal(0, 1e-4, len(notes))
    room = 0.01 * mains_hum(len(notes), RATE_HZ, 59.9, [1, 0.6, 0.4, 0.3]) + noise
    for name, sound in {"notes": notes + room, "room": room}.items():
        soundfile.write(tmp_path / f"{name}.wav", sound, RATE_HZ)
    with pytest.warns(VaparWarning) as remarks:
        recordings = [corpus.analyse_file(path) for path in corpus.find_files([tmp_path])]
    assert [[round(each.pitch) for each in found.notes] for found in recordings] == [[57, 64], []]
    assert {str(each.message) for each in remarks} == {
        "The recordings have mains hum at 60 Hz, which is left out."
    }

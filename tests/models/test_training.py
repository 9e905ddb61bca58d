import dataclasses

import numpy as np
import pytest
import soundfile

from support import RATE, tone
from vapar.models.training import corpus, trainer


def analysed(tmp_path, *sounds):
    for number, sound in enumerate(sounds):
        soundfile.write(tmp_path / f"{number}.wav", sound, RATE)
    return list(corpus.analyse_files(corpus.find_files([tmp_path])))


def test_a_phrase_is_cut_into_notes_but_vibrato_is_not(tmp_path):
    shaken = tone(72, cents=60 * np.sin(2 * np.pi * 6 * np.arange(RATE) / RATE))
    (recording,) = analysed(tmp_path, np.concatenate([tone(60, 0.5), tone(62, 0.5), shaken]))
    assert [round(np.median(note.examples.pitch)) for note in recording.notes] == [60, 62, 72]


def test_the_hum_after_a_note_is_not_a_note(tmp_path):
    (recording,) = analysed(tmp_path, np.concatenate([tone(69), 0.015 * tone(31)]))
    assert [round(note.examples.pitch.min()) for note in recording.notes] == [69]


def test_attacks_and_releases_are_kept_with_their_levels(tmp_path):
    (recording,) = analysed(tmp_path, tone(69) * np.hanning(RATE))
    levels_db = recording.notes[0].examples.level_db
    assert max(levels_db[0], levels_db[-1]) < -40
    assert levels_db.max() == 0


@pytest.mark.parametrize("one_file", [False, True])
def test_held_out_notes_are_apart_and_never_the_extremes(tmp_path, one_file):
    notes = [tone(pitch, 0.4) for pitch in range(60, 80, 2)]
    recordings = analysed(tmp_path, *([np.concatenate(notes)] if one_file else notes))
    kept, held_out = (
        {round(np.median(note.examples.pitch)) for note in side}
        for side in trainer.split(recordings, 0.3)
    )
    assert (len(kept), len(held_out), kept & held_out) == (7, 3, set())
    assert {60, 78} <= kept


def test_a_file_that_is_named_twice_or_linked_counts_once(tmp_path):
    (tmp_path / "a.wav").touch()
    (tmp_path / "._a.wav").touch()
    (tmp_path / "loop").symlink_to(tmp_path)
    assert corpus.find_files([tmp_path, tmp_path / "a.wav"]) == [tmp_path / "a.wav"]


def test_a_seed_repeats_a_model(tmp_path):
    notes = analysed(tmp_path, tone(60, 0.3) * np.hanning(14_400))[0].notes
    first, again, other = (trainer.train(notes, 10, seed, lambda: None) for seed in (1, 1, 2))
    np.testing.assert_equal(dataclasses.astuple(first), dataclasses.astuple(again))
    assert not np.array_equal(first.centres, other.centres)

"""Tests of finding notes in recordings, and of training an instrument on them."""

import dataclasses

import numpy as np
import pytest
import soundfile

from harness import data
from support import (
    RATE_HZ,
    noise_ripple_db,
    render,
    save_model,
    steady_engine,
    tone,
    tone_with_noise_ripple,
)
from vapar.models.training import corpus
from vapar.models.training.config import TrainingConfig
from vapar.models.training.instrument import dynamics, trainer


def analyse_sounds(tmp_path, *sounds):
    """Write each sound to a file, and return the analysed recordings."""
    for number, sound in enumerate(sounds):
        soundfile.write(tmp_path / f"{number}.wav", sound, RATE_HZ)
    return list(corpus.analyse_files(corpus.find_files([tmp_path])))


def test_a_phrase_is_cut_into_notes_but_vibrato_is_not(tmp_path):
    vibrato = tone(72, cents=60 * np.sin(2 * np.pi * 6 * np.arange(RATE_HZ) / RATE_HZ))
    (recording,) = analyse_sounds(tmp_path, np.concatenate([tone(60, 0.5), tone(62, 0.5), vibrato]))
    assert [round(note.pitch) for note in recording.notes] == [60, 62, 72]


def test_the_hum_after_a_note_is_not_a_note(tmp_path):
    (recording,) = analyse_sounds(tmp_path, np.concatenate([tone(69), 0.015 * tone(31)]))
    assert [round(note.frames.pitch[note.usable].min()) for note in recording.notes] == [69]


def test_attacks_and_releases_are_kept_with_their_levels(tmp_path):
    (recording,) = analyse_sounds(tmp_path, tone(69) * np.hanning(RATE_HZ))
    levels_db = recording.notes[0].level_db
    assert max(levels_db[0], levels_db[-1]) < -40
    assert 0 <= levels_db.max() < 3


@pytest.mark.parametrize("one_file", [False, True])
def test_held_out_notes_are_not_trained_on_and_are_never_the_extremes(tmp_path, one_file):
    notes = [tone(pitch, 0.4) for pitch in range(60, 80, 2)]
    recordings = analyse_sounds(tmp_path, *([np.concatenate(notes)] if one_file else notes))
    trained_on, held_out = (
        {round(note.pitch) for note in split} for split in trainer.split_notes(recordings, 0.3)
    )
    assert (len(trained_on), len(held_out), trained_on & held_out) == (7, 3, set())
    assert {60, 78} <= trained_on


def test_a_file_that_is_named_twice_or_linked_counts_once(tmp_path):
    (tmp_path / "a.wav").touch()
    (tmp_path / "._a.wav").touch()
    (tmp_path / "loop").symlink_to(tmp_path)
    assert corpus.find_files([tmp_path, tmp_path / "a.wav"]) == [tmp_path / "a.wav"]


def test_a_seed_repeats_a_model(tmp_path):
    notes = analyse_sounds(tmp_path, tone(60, 0.3) * np.hanning(14_400))[0].notes
    first, again, other = (
        trainer.train(notes, TrainingConfig(steps=10, seed=seed), lambda _: None)
        for seed in (1, 1, 2)
    )
    np.testing.assert_equal(dataclasses.astuple(first), dataclasses.astuple(again))
    assert not np.array_equal(first.centres, other.centres)


@pytest.mark.parametrize(("slope", "spread_db"), [(2, 12), (1, 0)])
def test_loudness_is_a_dynamic_only_if_louder_notes_are_brighter(tmp_path, slope, spread_db):
    def note(pitch, gain, slope):
        levels = 1 / np.arange(1, 21) ** slope
        return tone(pitch, 0.4, levels=gain * levels / np.linalg.norm(levels))

    sounds = [
        note(pitch, *dynamic) for pitch in range(60, 68) for dynamic in ((0.2, 1), (0.05, slope))
    ]
    notes = dynamics.assign([recording.notes[0] for recording in analyse_sounds(tmp_path, *sounds)])
    assert np.ptp([note.dynamic_db for note in notes]) == pytest.approx(spread_db, abs=0.5)


def test_real_notes_are_not_mistaken_for_chords(recordings):
    paths = [
        path for name in ("cello", "clarinet", "harmonium") for path, _ in data.notes(name)[::9]
    ]
    assert paths
    assert [
        r.path.name for r in corpus.analyse_files(paths) if r.skipped_chords or not r.notes
    ] == []


def test_the_noise_ripple_is_learned_and_follows_a_new_pitch(tmp_path):
    recordings = analyse_sounds(
        tmp_path, *(tone_with_noise_ripple(pitch) for pitch in (84, 86, 89, 91))
    )
    notes = [recording.notes[0] for recording in recordings]
    engine = steady_engine(
        save_model(tmp_path, trainer.train(notes, TrainingConfig(steps=300), lambda _: None))
    )
    engine.note_on(87)
    engine.set("transpose_semitones", 1.5, delay_s=1.5)
    sound = render(engine, 3)
    assert noise_ripple_db(sound[RATE_HZ // 2 : 3 * RATE_HZ // 2], 87) > 6
    assert noise_ripple_db(sound[2 * RATE_HZ :], 88.5) > 6


@pytest.mark.parametrize(("fall_s", "expected_s"), [(0.6, 0.6), (0.005, 0.25)])
def test_a_release_is_learned_but_an_abrupt_cut_is_not(tmp_path, fall_s, expected_s):
    fallen = np.maximum(np.arange(2 * RATE_HZ) / RATE_HZ - 1, 0) / fall_s
    notes = analyse_sounds(tmp_path, tone(67, 2) * 1e-3**fallen)[0].notes
    model = trainer.train(notes, TrainingConfig(steps=10), lambda _: None)
    assert model.release.seconds[0].sum() == pytest.approx(expected_s, rel=0.1)

"""Finding each note's dynamic, from marks in its path or from its loudness."""

from pathlib import Path

import numpy as np
import pytest

from support import midi_to_hz
from vapar.models.analysis import cepstrum
from vapar.models.analysis.frames import Frames
from vapar.models.training.instrument import dynamics
from vapar.models.training.notes import Note
from vapar.voices.envelope_grid import POINTS_HZ

NAMES = {60: "C4", 62: "D4", 65: "F4", 66: "F#4", 69: "A4"}


def make_note(path, pitch, level_db=-20.0, db_per_octave=-6.0):
    """Return a steady note whose partials fall with this slope."""
    ones = np.ones(8)
    envelope_db = db_per_octave * np.log2(np.maximum(POINTS_HZ / midi_to_hz(pitch), 1))
    cepstra = cepstrum.from_decibels(np.tile(envelope_db, (8, 1)))
    frames = Frames(midi_to_hz(pitch) * ones, ones > 0, level_db * ones, ones, cepstra, cepstra)
    return Note(Path(path).name, Path(path), 0, frames, ones > 0, 0, slice(0, 8), True)


def two_layers(soft, loud, soft_level_db=-20.0, soft_slope=-9.0):
    """Return the dynamics (2, notes) of a soft and a loud layer, whose paths follow patterns."""
    notes = [make_note(soft.format(NAMES[key]), key, soft_level_db, soft_slope) for key in NAMES]
    notes += [make_note(loud.format(NAMES[key]), key) for key in NAMES]
    return np.reshape([note.dynamic_db for note in dynamics.assign(notes)], (2, -1))


@pytest.mark.parametrize(
    ("soft", "loud"),
    [
        ("{}_p.wav", "{}_f.wav"),
        ("{}_P.WAV", "{}_F.WAV"),
        ("P {}.wav", "F {}.wav"),
        ("{}_p1.wav", "{}_f1.wav"),
        ("{}-Soft.wav", "{}-LOUD.wav"),
        ("p/{}.wav", "f/{}.wav"),
        ("violin_soft/{}.wav", "violin_vibrato/{}.wav"),
        ("{}.wav", "{}_loud.wav"),
        ("loud/{}_p.wav", "other/{}_f.wav"),
    ],
)
def test_marks_show_the_layers_of_normalised_files(soft, loud):
    assert two_layers(soft, loud) == pytest.approx(np.repeat([[-6], [6]], len(NAMES), axis=1))


@pytest.mark.parametrize(
    ("soft", "loud"),
    [
        ("a/{}.wav", "b/{}.wav"),
        ("soft/a/{}.wav", "soft/b/{}.wav"),
        ("mp3/{}.mp3", "wav/{}.wav"),
        ("a/{}_ff.wav", "b/{}_ff.wav"),
        ("{}_loud.wav", "{}.wav"),
    ],
)
def test_note_names_shared_folders_and_contradicted_marks_show_no_layers(soft, loud):
    assert not two_layers(soft, loud).any()


@pytest.mark.parametrize(("soft_level_db", "spread_db"), [(-20, 4), (-29, 9), (-50, 12)])
def test_close_marks_are_spread_as_their_levels_are(soft_level_db, spread_db):
    dynamics_db = two_layers("{}_mf.wav", "{}_f.wav", soft_level_db)
    assert dynamics_db[1] - dynamics_db[0] == pytest.approx(spread_db, abs=0.01)


@pytest.mark.parametrize("marks", [("pp", "ff"), ("PP", "FF"), ("Pp", "Ff")])
def test_marks_count_in_any_letter_case(marks):
    dynamics_db = two_layers(*(f"{{}}_{mark}.wav" for mark in marks))
    assert dynamics_db[1] - dynamics_db[0] == pytest.approx(19)


def test_takes_of_one_key_show_layers_that_resonances_hide():
    notes = [
        make_note(f"{key}_{take}.wav", key, 8 * (key % 2) + 6 * take, take - 5 * (key % 2) - 6)
        for key in range(60, 68)
        for take in (0, 1)
    ]
    assert [note.dynamic_db for note in dynamics.assign(notes)] == pytest.approx([-3, 3] * 8)


def test_louder_takes_that_are_darker_are_no_layer():
    assert not two_layers("a/{}.wav", "b/{}.wav", -30, soft_slope=-3).any()


def test_a_single_note_has_no_dynamic():
    assert dynamics.assign([make_note("C4_p.wav", 60)])[0].dynamic_db == 0


def test_a_slur_that_is_named_after_the_note_f_is_not_forte():
    slurs = {"e3_slur.wav": (48, 52), "f3_slur.wav": (48, 53), "g3_slur.wav": (48, 55)}
    notes = [
        make_note(name, key, db_per_octave=-3 if name[0] == "f" else -6)
        for name, keys in slurs.items()
        for key in keys
    ]
    assert [note.dynamic_db for note in dynamics.assign(notes)] == [0] * 6

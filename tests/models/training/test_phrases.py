"""Finding the notes and joins of a phrase, and the articulation and family of a recording."""

from pathlib import Path

import numpy as np
import pytest

from support import RATE_HZ, phrase, tone
from vapar.models.analysis.frames import analyse
from vapar.models.instrument import articulations
from vapar.models.training.instrument import families
from vapar.models.training.notes import segment_notes, without_octave_slips


def notes_of(sound, name="take.wav"):
    """Return the notes that training finds in a sound."""
    frames = analyse(sound, RATE_HZ)
    is_pitched = frames.voiced & (frames.loudness_db > frames.loudness_db.max() - 30)
    return segment_notes(Path("/", name), frames, is_pitched)


@pytest.mark.parametrize("length_s", [0.08, 0.4])
@pytest.mark.parametrize(("dip_db", "expected_db"), [(0, (0, 2)), (14, (8, 16))])
def test_every_note_and_join_of_a_run_is_found(length_s, dip_db, expected_db):
    keys = [60, 62, 63, 62, 67, 72, 71, 72, 64]
    notes = notes_of(phrase(keys, length_s, dip_db))
    assert [round(note.pitch) for note in notes] == keys
    assert notes[0].join is None
    assert [round(note.join.interval) for note in notes[1:]] == list(np.diff(keys))
    assert (
        expected_db[0] - 1 <= np.median([note.join.dip_db for note in notes[1:]]) <= expected_db[1]
    )


def test_a_repeated_note_is_found_by_its_dip():
    keys = [60, 60, 64, 64, 64]
    assert [round(note.pitch) for note in notes_of(phrase(keys, 0.25, 20))] == keys


@pytest.mark.parametrize("depth_cents", [30, 60, 110])
def test_a_wide_vibrato_is_one_note(depth_cents):
    cents = depth_cents * np.sin(2 * np.pi * 5.5 * np.arange(2 * RATE_HZ) / RATE_HZ)
    assert len(notes_of(tone(64, 2, cents=cents))) == 1


def test_a_vibrato_that_sweeps_a_resonance_repeats_no_note():
    turns = 5.5 * np.arange(3 * RATE_HZ) / RATE_HZ
    gains = 10 ** (6 * np.sin(2 * np.pi * turns) / 20)
    assert len(notes_of(gains * tone(81, 3, cents=15 * np.sin(2 * np.pi * turns)))) == 1


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("cello/C3_mf.wav", "sustain"),
        ("cello_staccato/C3.wav", "staccato"),
        ("Violin/LLVln_SpiccRR1_C4.wav", "spiccato"),
        ("staccato/C3 PIZZ.wav", "pizzicato"),
        ("violin_vibrato_soft/stack_of_longs.wav", "sustain"),
    ],
)
def test_a_file_or_its_folder_names_the_articulation(path, expected):
    assert articulations.name_for(Path("/", path)) == expected


def test_the_family_comes_from_the_names_or_else_from_the_sound():
    times_s = np.arange(2 * RATE_HZ) / RATE_HZ
    plain, swelling = tone(60, 2), tone(60, 2) * np.minimum(times_s / 0.4, 1)
    wandering = tone(60, 2, cents=20 * np.sin(2 * np.pi * 0.8 * times_s))
    cases = (
        (plain, "take.wav"),
        (swelling, "take.wav"),
        (wandering, "a.wav"),
        (plain, "My_Cello/a.wav"),
    )
    found = [families.identify(notes_of(*case)) for case in cases]
    assert found == [families.WINDS, families.BOWED, families.VOICE, families.BOWED]


@pytest.mark.parametrize("first_keys", [[44.1], [45, 32]], ids=["scoop", "scrape"])
def test_a_rough_start_of_a_long_note_is_no_join(first_keys):
    keys = np.repeat([*first_keys, *[45] * 14], round(0.22 * RATE_HZ))
    notes = notes_of(tone(45, len(keys) / RATE_HZ, cents=100 * (keys - 45)))
    assert [note.join for note in notes] == [None] * len(notes)
    assert min(note.pitch for note in notes) > 44


@pytest.mark.parametrize(("leap_key", "is_kept"), [(48, False), (57, True)])
def test_a_leap_far_below_all_other_notes_is_left_out_as_a_slip(leap_key, is_kept):
    keys = [60, 62, 64, leap_key + 12, leap_key]
    notes = without_octave_slips(notes_of(phrase(keys, 0.3, 0)))
    assert [round(note.pitch) for note in notes] == keys[: 4 + is_kept]

"""Scala tunings, keyboard maps, just intonation and the reference pitch."""

import math

import pytest

from harness.measures import cents_off
from support import render, sounding_pitches, voices_after
from vapar.engine import Engine, VaparError

SCALE = "! a comment\nA pentatonic\n 5\n!\n 9/8\n 386.3137 cents\n 3/2 ! the fifth\n 884.\n 2\n"
RATIOS = (1, 9 / 8, 5 / 4, 3 / 2, 2 ** (884 / 1200))
MIDDLE_C_HZ = 440 * 2 ** (-9 / 12)
# The scale is mapped to the white keys except F and B, with A at 432 Hz.
KEYBOARD_MAP = "12\n0\n127\n60\n69\n432.0\n5\n" + "\n".join("0x1x2xx3x4")


def assert_plays(engine, key, hz):
    """Assert that a key sounds within 0.1 cents of this frequency."""
    engine.panic()
    engine.note_on(key)
    assert abs(cents_off(render(engine, 0.4)[9600:], 69 + 12 * math.log2(hz / 440))).max() < 0.1


@pytest.fixture
def tuning_files(tmp_path):
    """Return the paths of a pentatonic Scala scale and of its keyboard map."""
    (tmp_path / "five.scl").write_text(SCALE)
    (tmp_path / "white.kbm").write_text(KEYBOARD_MAP)
    return tmp_path / "five.scl", tmp_path / "white.kbm"


@pytest.mark.parametrize("key", range(55, 66))
def test_a_scale_is_laid_on_consecutive_keys_from_middle_c(engine, tuning_files, key):
    engine.load_tuning(tuning_files[0])
    octave, degree = divmod(key - 60, 5)
    assert_plays(engine, key, MIDDLE_C_HZ * 2**octave * RATIOS[degree])


def test_a_keyboard_map_assigns_the_scale_and_silences_unmapped_keys(engine, tuning_files):
    engine.load_tuning(*tuning_files)
    for key, ratio in ((69, RATIOS[4]), (60, 1), (55, 3 / 4), (76, 5 / 2)):
        assert_plays(engine, key, 432 * ratio / RATIOS[4])
    engine.panic()
    engine.note_on(61)
    engine.note_on(71)
    assert voices_after(engine, 0.1) == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scale_loads_with_windows_encodings_and_line_endings(engine, tmp_path, encoding):
    text = SCALE.replace("A penta", "Première").replace("\n", "\r\n")
    (tmp_path / "w.scl").write_bytes(text.encode(encoding))
    engine.load_tuning(tmp_path / "w.scl")
    assert_plays(engine, 63, MIDDLE_C_HZ * 3 / 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("9/8", "9/0", "line 5"),
        ("9/8", "-9/8", "line 5"),
        (" 5\n", " five\n", "line 3"),
        (" 5\n", " 6\n", "note 6 of 6"),
    ],
)
def test_a_broken_scale_is_explained_and_changes_nothing(engine, tmp_path, old, new, message):
    (tmp_path / "bad.scl").write_text(SCALE.replace(old, new))
    with pytest.raises(VaparError, match=message):
        engine.load_tuning(tmp_path / "bad.scl")
    assert_plays(engine, 69, 440)


def test_the_reference_pitch_moves_keys_but_not_notes_in_hertz(engine):
    engine.set("reference_hz", 415)
    render(engine, 0.1)
    assert_plays(engine, 57, 415 / 2)
    engine.panic()
    engine.note_on_hz(440)
    assert sounding_pitches(engine) == [69]


@pytest.mark.parametrize(("key", "ratio"), [(62, 1), (66, 5 / 4), (69, 3 / 2), (59, 5 / 6)])
def test_just_intonation_is_built_on_the_tonic(engine, key, ratio):
    engine.set("tuning", "just")
    engine.set("tonic", 145)
    assert_plays(engine, key, 290 * ratio)


def test_a_tuning_stays_through_a_change_of_patch_and_is_saved(
    engine, tuning_files, dull_patch, tmp_path
):
    engine.load_tuning(*tuning_files)
    engine.load_patch(dull_patch)
    engine.save_patch(tmp_path / "tuned.yaml")
    for each in (engine, Engine(tmp_path / "tuned.yaml")):
        assert_plays(each, 69, 432)

"""Scales and ragas, and the parameters that take words."""

import pytest

from vapar.engine import Engine, VaparError
from vapar.patches import parameters, ragas, scales
from vapar.patches.scales import DOWN, UP


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("1", (0, 1, 2, 5, 7, 8, 9)),
        ("Melakarta 15", (0, 1, 4, 5, 7, 8, 11)),
        ("Māyāmāḷavagauḷa", (0, 1, 4, 5, 7, 8, 11)),
        ("karaharapriya", (0, 2, 3, 5, 7, 9, 10)),
        ("Shankarabharanam", (0, 2, 4, 5, 7, 9, 11)),
        ("chalanata", (0, 3, 4, 5, 7, 10, 11)),
        ("shanmukhapriya", (0, 2, 3, 6, 7, 8, 10)),
        ("Kalyani", (0, 2, 4, 6, 7, 9, 11)),
        ("72", (0, 3, 4, 6, 7, 10, 11)),
        ("Mohana", (0, 2, 4, 7, 9)),
        ("Harmonic Minor", (0, 2, 3, 5, 7, 8, 11)),
        ("aeolian", (0, 2, 3, 5, 7, 8, 10)),
        ("2, 3.5, 7, 12", (0, 2, 3.5, 7)),
        ("s r2 g3 p n3 s", (0, 2, 4, 7, 11)),
    ],
)
def test_a_scale_is_found_however_it_is_written(text, degrees):
    assert scales.find(text).degrees == degrees
    assert scales.find(scales.find(text).name).degrees == degrees


def test_every_name_leads_to_its_own_scale_and_the_melakartas_all_differ():
    assert [scales.find(name).name for name in scales.NAMED] == list(scales.NAMED)
    melakartas = {scales.find(name).degrees for name in ragas.MELAKARTAS}
    assert (len(melakartas), {len(degrees) for degrees in melakartas}) == (72, {7})


def test_a_janya_raga_has_its_own_ascent_and_descent():
    both = UP + DOWN
    assert scales.find("bilahari").directions == (both, both, both, DOWN, both, both, DOWN)


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("tonic", "A", 220),
        ("tonic", "c#3", 138.59),
        ("tonic", "Db4", 277.18),
        ("tonic", "bb2", 116.54),
        ("tonic", "b", 246.94),
        ("tonic", "146.8 Hz", 146.8),
        ("tonic", 1e9, 1000),
        ("tonic", 0, "auto"),
        ("scale", 22.0, "kharaharapriya"),
        ("scale", [0, 2.5, 7], "0 2.5 7"),
        ("scale", "AUTO", "auto"),
        ("drone", False, "off"),
        ("drone", True, "fifth"),
        ("accompany", 2.0, "trail"),
        ("accompany", "Harmony", "harmony"),
        ("brightness_to", "latent_1", "latent_1"),
    ],
)
def test_a_word_is_read_and_given_back_in_one_form(engine, name, given, value):
    engine.set(name, given)
    assert engine.get(name) == pytest.approx(value, abs=0.01)
    assert parameters.find(name).clamp(engine.get(name)) == engine.get(name)


@pytest.mark.parametrize(
    ("name", "given", "expected_error"),
    [
        ("tonic", "H", "C#3"),
        ("tonic", float("nan"), "finite"),
        ("tonic", None, "finite"),
        ("scale", "mohanom", "did you mean 'mohanam'"),
        ("scale", 73, "1 to 72"),
        ("scale", "0 200 400", "semitones"),
        ("scale", "0 12", "2 to 24"),
        ("scale", "0 2 / 0 3 / 0 4", "ascent / descent"),
        ("scale", "", "unknown scale"),
        ("scale", [[0]], "finite"),
        ("accompany", "shadw", "did you mean 'shadow'"),
        ("brightness_to", "scale", "numeric parameter"),
        ("brightness_to", 3, "takes a word"),
    ],
)
def test_a_wrong_word_is_refused_and_changes_nothing(engine, name, given, expected_error):
    before = engine.get(name)
    with pytest.raises(VaparError, match=expected_error):
        engine.set(name, given)
    assert engine.get(name) == before


def test_the_key_and_the_drone_outlast_a_patch_that_does_not_name_them(tmp_path):
    song = "model: violin\nparameters: {tonic: D, scale: [0, 2, 7], drone: fourth, trail_ms: 900}"
    (tmp_path / "song.yaml").write_text(song)
    engine = Engine(tmp_path / "song.yaml")
    engine.load_patch("harmony")
    names = "scale", "drone", "trail_ms", "accompany"
    assert [engine.get(name) for name in names] == ["0 2 7", "fourth", 200, "harmony"]

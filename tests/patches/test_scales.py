"""Scales and ragas, and the parameters that take words."""

import pytest

from vapar.engine import Engine, VaparError
from vapar.patches import hindustani, parameters, ragas, scales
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
        ("ritigowla", (0, 2, 3, 5, 7, 9, 10)),
        ("begada", (0, 2, 4, 5, 7, 9, 11)),
        ("kapi", (0, 2, 3, 5, 7, 9, 10, 11)),
        ("sindhubhairavi", (0, 1, 2, 3, 5, 7, 8, 10)),
        ("bhairavi", (0, 2, 3, 5, 7, 8, 9, 10)),
        ("Hindustani Bhairavi", (0, 1, 3, 5, 7, 8, 10)),
        ("todi", (0, 1, 3, 5, 7, 8, 10)),
        ("Todi (Hindustani)", (0, 1, 3, 6, 7, 8, 11)),
        ("Raag Yaman", (0, 2, 4, 6, 7, 9, 11)),
        ("Malkauns", (0, 3, 5, 8, 10)),
        ("marva", (0, 1, 4, 6, 9, 11)),
        ("Marwa thaat", (0, 1, 4, 6, 7, 9, 11)),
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


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Kambodhi", "kambhoji"),
        ("Harikambhodi", "harikambhoji"),
        ("Nata", "nattai"),
        ("Kamavardhani", "kamavardhini"),
        ("Raga Vardhani", "ragavardhini"),
        ("Reethi Gowlai", "ritigowla"),
        ("Nattaikurinji", "natakurinji"),
        ("Thodi ragam", "hanumatodi"),
        ("Carnatic Bhairavi", "bhairavi"),
        ("Miyan ki Todi", "hindustani_todi"),
        ("Hindustani Bhoopali", "bhupali"),
        ("Bageshree", "bageshri"),
        ("Kaanada", "kanada"),
        ("Kannada", "kannada"),
        ("Athana", "atana"),
        ("Adaana", "adana"),
    ],
)
def test_a_spelling_leads_to_the_right_raga(text, name):
    assert scales.find(text).name == name


def test_every_other_name_leads_to_its_scale_and_the_ten_thaats_are_melakartas():
    assert {alias: scales.find(alias).name for alias in scales.ALIASES} == scales.ALIASES
    numbers = [29, 65, 28, 22, 20, 8, 15, 53, 51, 45]
    expected = [scales.find(str(number)).degrees for number in numbers]
    assert [scales.find(name).degrees for name in hindustani.THAATS] == expected


def test_each_kattai_is_its_key():
    kattais = 0.5, 1, 1.5, 2, 2.5, 3, 4, 4.5, 5, 5.5, 6, 6.5, 7
    notes = "B2", "C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"
    read = parameters.find("tonic").read
    assert list(map(read, kattais)) == list(map(read, notes))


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
        ("tonic", "1.5", 138.59),
        ("tonic", "1½ kattai", 138.59),
        ("tonic", "4 1/2", 185.0),
        ("tonic", "5 Hz", 30),
        ("tonic", 1e9, 1000),
        ("tonic", 0, "auto"),
        ("scale", 22.0, "kharaharapriya"),
        ("scale", [0, 2.5, 7], "0 2.5 7"),
        ("scale", "AUTO", "auto"),
        ("drone", False, "off"),
        ("drone", True, "fifth"),
        ("drone", 2, "fourth"),
        ("drone", 3, "tanpura"),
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
        ("tonic", 3.5, "no kattai 3.5"),
        ("tonic", "40 kattai", "no kattai 40"),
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

"""Choosing among a model's articulations, and the parameter values that a model brings."""

import dataclasses

import numpy as np
import pytest
from mido import Message

from harness.measures import load
from support import (
    articulated_model,
    partials_db,
    render,
    rms,
    save_model,
    steady_engine,
    voices_after,
    write_midi,
)
from vapar.base.errors import VaparWarning
from vapar.cli import main
from vapar.engine import Engine, VaparError
from vapar.patches import patch


@pytest.fixture
def model(tmp_path):
    """Return the path of a model whose staccato is far brighter than its sustain."""
    return save_model(tmp_path, articulated_model())


def is_staccato(sound, key):
    """Return whether a key sounds with the staccato's bright spectrum."""
    levels_db = partials_db(sound, key, 8)
    return levels_db[7] - levels_db[0] > -10


def test_a_staccato_that_is_asked_for_ends_by_itself(model):
    engine = steady_engine(model, articulation="Stacc")
    assert engine.get("articulation") == "staccato"
    engine.note_on(69)
    assert is_staccato(render(engine, 0.1), 69)
    assert voices_after(engine, 1) == 0


def test_a_held_note_keeps_its_articulation(model):
    engine = steady_engine(model)
    engine.note_on(69)
    render(engine, 0.6)
    engine.set("articulation", "staccato")
    engine.note_on(14)
    assert not is_staccato(render(engine, 1)[-9_600:], 69)
    assert engine.status()["voices"] == 1


@pytest.mark.parametrize(
    ("setting", "keys", "expected"),
    [("auto", [14], True), ("staccato", [13], False), ("auto", [14, 12], False)],
)
def test_key_switches_choose_and_make_no_sound(model, setting, keys, expected):
    engine = steady_engine(model, articulation=setting)
    for key in keys:
        engine.note_on(key)
    assert not render(engine, 0.1).any()
    engine.note_on(69)
    assert is_staccato(render(engine, 0.1), 69) == expected


def test_setting_the_parameter_overrules_an_earlier_key_switch(model):
    engine = steady_engine(model)
    engine.note_on(14)
    engine.set("articulation", "auto")
    engine.note_on(69)
    assert not is_staccato(render(engine, 0.1), 69)


def test_a_model_with_one_articulation_has_no_key_switches(engine):
    engine.note_on(13)
    assert voices_after(engine, 0.1) == 1


@pytest.mark.parametrize(
    ("setting", "gap_s", "expected"),
    [("auto", 0.3, True), ("auto", 0, False), ("sustain", 0.3, False)],
)
def test_short_detached_notes_choose_staccato_and_sound_on_if_held(model, setting, gap_s, expected):
    engine = steady_engine(model, articulation=setting)
    engine.note_on(64)
    engine.note_off(64, delay_s=0.1)
    render(engine, 0.1 + gap_s)
    engine.note_on(69)
    assert is_staccato(render(engine, 0.2)[-4_800:], 69) == expected
    assert rms(render(engine, 2)[-4_800:]) > 0.02


@pytest.mark.parametrize(("ticks", "expected"), [(120, True), (480, False)])
def test_render_knows_that_even_the_first_note_is_short(model, tmp_path, ticks, expected):
    notes = Message("note_on", note=69), Message("note_off", note=69, time=ticks)
    score, output = write_midi(tmp_path / "in.mid", *notes), tmp_path / "out.wav"
    assert main(["render", str(score), "-o", str(output), "--patch", str(model)]) == 0
    assert is_staccato(load(output)[:4_800], 69) == expected


def test_an_articulation_that_the_model_lacks_is_named(model, tmp_path, capsys):
    with pytest.raises(VaparError, match="auto, sustain, staccato"):
        Engine(model).set("articulation", "tremolo")
    score = write_midi(tmp_path / "in.mid")
    command = f"render {score} -o {tmp_path}/out.wav --patch {model} --set articulation=tremolo"
    assert main(command.split()) == 1
    assert "auto, sustain, staccato" in capsys.readouterr().err
    (tmp_path / "a.yaml").write_text("model: model.vapar\nparameters: {articulation: tremolo}")
    with pytest.warns(VaparWarning, match="tremolo"):
        engine = Engine(tmp_path / "a.yaml")
    engine.note_on(69)
    assert rms(render(engine, 1)) > 0.02


def test_a_model_s_room_and_vibrato_are_defaults_that_a_patch_can_turn_off(tmp_path):
    defaults = {"reverb": 0.4, "reverb_s": 2.0, "vibrato_cents": 25.0}
    engine = Engine(
        save_model(tmp_path, dataclasses.replace(articulated_model(), defaults=defaults))
    )
    assert {name: engine.get(name) for name in defaults} == defaults
    engine.set("reverb", 0)
    engine.save_patch(tmp_path / "dry.yaml")
    restored = Engine(tmp_path / "dry.yaml")
    assert [restored.get(name) for name in defaults] == [0, 2, 25]


def test_a_patch_saved_with_no_vibrato_gets_none_from_a_factory_model(tmp_path):
    (tmp_path / "old.yaml").write_text("format_version: 1\nvoice: learned\nmodel: violin\n")
    assert patch.load_model("violin").defaults["vibrato_cents"] > 10
    assert Engine(tmp_path / "old.yaml").get("vibrato_cents") == 0


@pytest.mark.parametrize("name", ["brass", "canne", "model"])
def test_brightness_raises_the_upper_partials_of_every_voice_kind(model, name):
    sounds = []
    for brightness in (-1, 1):
        engine = steady_engine(model if name == "model" else name, brightness=brightness)
        engine.note_on(57)
        sounds.append(render(engine, 1)[-24_000:])
    dark_db, bright_db = (partials_db(sound, 57, 8) for sound in sounds)
    assert np.mean(bright_db[4:] - dark_db[4:]) > bright_db[0] - dark_db[0] + 6
    assert rms(sounds[1]) == pytest.approx(rms(sounds[0]), rel=0.3)

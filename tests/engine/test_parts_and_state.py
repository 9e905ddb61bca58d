"""Routing parts to outputs, per-note expression, and saving the engine's state."""

import numpy as np
import pytest

from support import RATE_HZ, render, rms, sounding_pitches
from vapar.engine import Engine, VaparError
from vapar.engine.engine import parts_of


def test_a_part_with_its_reverb_and_noise_sounds_only_on_its_output_pair():
    engine = Engine(channels=6)
    engine.set("output", 3, part=2)
    engine.note_on(69, part=2)
    levels = [rms(channel) for channel in engine.render(RATE_HZ).T]
    assert levels[:4] == [0] * 4
    assert min(levels[4:]) > 0.01


def test_a_note_is_bent_by_its_id_even_before_it_starts(engine):
    engine.express(2, bend_semitones=3.5)
    engine.note_on(60, 100, 1)
    engine.note_on(60, 100, 2)
    assert sounding_pitches(engine) == [60, 63.5]
    engine.note_off(60, 2)
    engine.note_on(66, 100, 2)
    assert sounding_pitches(engine) == [60, 66]


def test_a_saved_state_plays_the_same(tmp_path):
    engine = Engine("flute")
    engine.load_patch("cello", part=2)
    engine.load_morph("oboe", part=2)
    engine.set_contour([0, 1.5, 0], 0.5, part=2)
    engine.set_path([[0, 1], [1, -1]], 0.5)
    for name, value in {"morph": 0.5, "tuning": "just", "tonic": "D", "balance": 0.5}.items():
        engine.set(name, value, part=2)
    engine.set_tempo(77)
    engine.save_state(tmp_path / "state.yaml")
    restored = Engine("trumpet")
    restored.set("volume", 0.1)
    restored.load_state(tmp_path / "state.yaml")
    for player in (engine, restored):
        player.note_on(72)
        player.note_on(52, part=2)
    np.testing.assert_allclose(render(engine, 1), render(restored, 1), atol=1e-5)
    assert parts_of(restored).tempo_bpm == 77


def test_saving_never_replaces_a_file_of_another_kind(engine, tmp_path):
    (tmp_path / "set.yaml").write_text("songs: [violin]")
    with pytest.raises(VaparError, match=r"set\.yaml"):
        engine.save_patch(tmp_path / "set.yaml")
    assert (tmp_path / "set.yaml").read_text() == "songs: [violin]"

"""Outputs, a note's own expression, saved states and the clock."""

import numpy as np
import pytest

from support import RATE_HZ, render, rms, sounding_pitches
from vapar.base.jit import new_record
from vapar.engine import Engine, VaparError
from vapar.engine.core.events import device_clock
from vapar.engine.engine import commands_of, parts_of


def test_a_part_and_its_room_and_noise_go_to_their_own_pair():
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
    for each in (engine, restored):
        each.note_on(72)
        each.note_on(52, part=2)
    np.testing.assert_allclose(render(engine, 1), render(restored, 1), atol=1e-5)
    assert parts_of(restored).tempo_bpm == 77


def test_saving_never_replaces_a_file_of_another_kind(engine, tmp_path):
    (tmp_path / "set.yaml").write_text("songs: [violin]")
    with pytest.raises(VaparError, match=r"set\.yaml"):
        engine.save_patch(tmp_path / "set.yaml")
    assert (tmp_path / "set.yaml").read_text() == "songs: [violin]"


@pytest.mark.parametrize("drift", [-300e-6, 0, 100e-6])
def test_the_clock_follows_a_drifting_device_through_late_callbacks(engine, drift):
    tracked, inbox = new_record(device_clock.DeviceClock), commands_of(engine).state["event_queue"]
    frames, errors = np.arange(0, 90 * RATE_HZ, 512), []
    lateness = np.random.default_rng(0).exponential(0.001 * RATE_HZ, len(frames))
    for frame, late in zip(frames, lateness, strict=True):
        inbox["last_by_clock"] = frame + 1
        device_clock.track(
            tracked, inbox, 1e9 + frame * (1 + drift) + late, frame, 512, float(RATE_HZ)
        )
        errors.append(inbox["origin"] - 1e9 - frame * drift)
    assert np.abs(errors[len(errors) // 2 :]).max() < 0.0002 * RATE_HZ

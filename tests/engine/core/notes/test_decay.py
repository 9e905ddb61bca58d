"""A voice that has decayed to silence is freed, and one that could sound again is not."""

import numpy as np
import pytest

from support import render, rms, steady_engine, to_db, voices_after, write_patch
from vapar.engine import Engine

SHORT_DECAY = {"attack_ms": 1, "decay_ms": 100, "sustain_db": -90}


@pytest.mark.parametrize("patch", ["bell", "electric-piano"])
@pytest.mark.parametrize("is_pedalled", [False, True])
def test_a_held_fm_note_is_freed_once_it_is_inaudible_and_no_sooner(patch, is_pedalled):
    engine = steady_engine(patch, pedal=float(is_pedalled))
    engine.note_on(60, 127)
    if is_pedalled:
        engine.note_off(60)
    peaks = [abs(render(engine, 0.1)).max()]
    while engine.status()["voices"] and len(peaks) < 600:
        peaks.append(abs(render(engine, 0.1)).max())
    assert engine.status()["voices"] == 0
    assert -90 < to_db(peaks[-2] / max(peaks)) < -70


@pytest.mark.parametrize("patch", ["violin", "brass", "canne"])
def test_a_note_of_any_kind_is_freed_at_a_silent_sustain_level(patch):
    engine = steady_engine(patch, **SHORT_DECAY)
    engine.note_on(60)
    assert [voices_after(engine, 0.15), voices_after(engine, 0.15)] == [1, 0]


@pytest.mark.parametrize(
    ("patch", "name", "quiet", "loud"),
    [
        ("violin", "volume", 0, 1),
        ("violin", "breath", 0, 1),
        ("violin", "sustain_db", -70, 0),
        ("sine", "op_4_mix", 0, 1),
        ("sine", "op_4_attack_ms", 10_000, 1),
    ],
)
def test_a_note_that_is_only_turned_down_comes_back(tmp_path, patch, name, quiet, loud):
    (tmp_path / "sine.yaml").write_text("voice: fm")
    engine = steady_engine(tmp_path / "sine.yaml" if patch == "sine" else patch, **{name: quiet})
    engine.note_on(60)
    assert voices_after(engine, 2) == 1
    engine.set(name, loud)
    assert rms(render(engine, 1)[-9_600:]) > 0.02


def test_a_note_whose_sustain_level_has_a_route_keeps_its_voice(tmp_path, dull_patch):
    route = "modulation: [{from: mod_wheel, to: sustain_db, range: [0, 90]}]"
    engine = steady_engine(write_patch(tmp_path, dull_patch, route), **SHORT_DECAY)
    engine.note_on(60)
    assert voices_after(engine, 1) == 1
    engine.set("mod_wheel", 1)
    assert rms(render(engine, 1)[-9_600:]) > 0.02


@pytest.mark.parametrize("wait_before_s", [0.01, 1])
def test_mono_returns_to_a_key_that_is_down_after_the_notes_have_decayed(dull_patch, wait_before_s):
    engine = steady_engine(dull_patch, mono=1, **SHORT_DECAY)
    engine.note_on(57)
    render(engine, wait_before_s)
    engine.note_on(69)
    assert voices_after(engine, 1) == 0
    engine.note_off(69)
    sound = render(engine, 0.1)
    assert np.abs(np.fft.rfft(sound)).argmax() * 10 == 220
    assert voices_after(engine, 1) == 0
    engine.note_off(57)
    assert not render(engine, 0.1).any()


def test_legato_after_a_decayed_note_starts_a_new_one(dull_patch):
    engine = steady_engine(dull_patch, legato=1, **SHORT_DECAY)
    engine.note_on(57)
    assert voices_after(engine, 1) == 0
    engine.note_on(69)
    assert rms(render(engine, 0.05)) > 0.01


def test_voices_are_freed_on_the_same_frame_at_any_block_size():
    def play(block):
        engine = Engine(voices=4)
        for name, value in SHORT_DECAY.items():
            engine.set(name, value)
        for step in range(12):
            engine.note_on(50 + step, delay_s=0.0513 * step)
        return np.concatenate([engine.render(block) for _ in range(48_000 // block)])

    np.testing.assert_allclose(play(75), play(48_000), atol=1e-6)

"""Notes that come with their length, as `/note/play` sends them."""

import numpy as np
import pytest

from support import render, sounding_pitches, voices_after
from vapar.engine import Engine, VaparError
from vapar.engine.engine import play_note


@pytest.mark.parametrize("block", [100, 4096])
def test_a_timed_note_sounds_as_one_whose_key_lifts_then(engine, dull_patch, block):
    play_note(engine, 60, 100, 0.25)
    reference = Engine(dull_patch)
    reference.note_on(60)
    reference.note_off(60, delay_s=0.25)
    sound = np.concatenate([engine.render(block) for _ in range(24_000 // block)])
    np.testing.assert_allclose(sound, reference.render(len(sound)), atol=1e-6)


@pytest.mark.parametrize("note_id", [None, 7])
def test_the_end_of_one_note_does_not_cut_the_next_of_its_pitch_or_id(engine, note_id):
    play_note(engine, 60, 100, 0.2, note_id)
    render(engine, 0.1)
    play_note(engine, 60, 100, 2, note_id)
    assert voices_after(engine, 1.5) == 1
    assert voices_after(engine, 1.5) == 0


def test_its_end_leaves_a_held_key_alone_and_a_note_off_ends_it_early(engine):
    engine.note_on(60)
    play_note(engine, 60, 100, 0.1)
    play_note(engine, 64, 100, 100)
    assert sounding_pitches(engine, 1) == [60, 64]
    engine.note_off(64)
    assert sounding_pitches(engine, 1) == [60]


@pytest.mark.parametrize("mode", ["mono", "legato"])
def test_a_mono_part_returns_only_to_a_note_that_has_time_left(engine, mode):
    engine.set(mode, "on")
    for key, seconds in ((60, 2), (62, 0.3), (64, 0.5)):
        play_note(engine, key, 100, seconds)
        render(engine, 0.05)
    assert sounding_pitches(engine, 0.8) == [60]
    assert voices_after(engine, 1.5) == 0


def test_the_pedal_holds_a_timed_note_and_no_length_is_too_short(engine):
    play_note(engine, 60, 100, 0)
    assert abs(render(engine, 1)).max() > 0.05
    engine.set("pedal", 1)
    play_note(engine, 60, 100, -1)
    play_note(engine, 64, 0, 1)
    assert sounding_pitches(engine) == [60]


def test_a_length_that_is_no_number_is_refused(engine):
    with pytest.raises(VaparError, match="seconds"):
        play_note(engine, 60, 100, float("inf"))
    assert voices_after(engine, 0.1) == 0

"""A voice keeps the model that it started with until a patch is loaded."""

import gc
import weakref

import numpy as np
import pytest

from support import partials_db, render, rms, steady_engine
from vapar.engine import packing
from vapar.engine.core.threads import retire_ring
from vapar.engine.engine import commands_of, parts_of
from vapar.patches.patch import load


def change_model(engine, patch):
    """Give the next notes a patch's model, and return a weak reference to its memory."""
    voice_load = packing.voice_load(load(patch))
    commands_of(engine).load(0, [voice_load], [])
    return voice_load.record and weakref.ref(voice_load.record.base)


def tenth_partial_db(engine, pitch):
    """Render half a second, and return a note's tenth partial against its first."""
    levels_db = partials_db(render(engine, 0.5)[-12_000:], pitch, 10)
    return levels_db[9] - levels_db[0]


@pytest.mark.parametrize("new_patch", ["flute", "brass", "canne"])
def test_a_change_of_model_leaves_a_held_note_as_it_was(new_patch):
    engine, reference = steady_engine(), steady_engine()
    for each in (engine, reference):
        each.note_on(60)
        render(each, 0.2)
    change_model(engine, new_patch)
    expected = render(reference, 0.5)
    assert rms(expected) > 0.02
    np.testing.assert_array_equal(render(engine, 0.5), expected)


def test_the_next_note_plays_the_new_model(dull_patch, bright_patch):
    engine = steady_engine(dull_patch)
    engine.note_on(57)
    render(engine, 0.1)
    change_model(engine, bright_patch)
    engine.note_on(70)
    assert tenth_partial_db(engine, 70) == pytest.approx(0, abs=8)


def test_a_patch_load_moves_a_held_note_to_its_model(dull_patch, bright_patch):
    engine = steady_engine(dull_patch)
    engine.note_on(57)
    assert tenth_partial_db(engine, 57) < -60
    engine.load_patch(bright_patch)
    assert tenth_partial_db(engine, 57) == pytest.approx(0, abs=1)


def test_a_replaced_model_lives_as_long_as_its_last_note(dull_patch):
    engine = steady_engine(dull_patch)
    memory = change_model(engine, "flute")
    engine.note_on(60)

    def is_alive():
        """Let the engine run, change the model again, and see whether the flute is in memory."""
        render(engine, 1.5)
        change_model(engine, "brass")
        gc.collect()
        return memory() is not None

    assert [is_alive(), is_alive()] == [True, True]
    engine.note_off(60)
    assert not is_alive()


def test_a_note_on_another_part_does_not_hold_up_a_part_s_loads():
    engine = steady_engine()
    engine.note_on(60, part=2)
    render(engine, 0.1)
    commands = commands_of(engine)
    shared = packing.voice_load(parts_of(engine).patches[1])
    other = packing.voice_load(load("brass"))
    for _ in range(retire_ring.MAX_LOADS + 1):
        commands.load(0, [shared, other], [])
    assert commands.state.replaced_count == 0

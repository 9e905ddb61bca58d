"""Which notes are lost when the voices run out."""

import pytest

from support import amplitude_at, midi_to_hz, render, sounding_pitches
from vapar.engine import Engine


@pytest.mark.parametrize("is_pedalled", [False, True])
def test_the_lowest_and_the_highest_held_notes_go_last(dull_patch, is_pedalled):
    engine = Engine(dull_patch, voices=4)
    engine.set("pedal", is_pedalled)
    for key, part in ((58, 2), (84, 1), (60, 1), (64, 1), (67, 1), (72, 1)):
        engine.note_on(key, part=part)
        render(engine, 0.05)
        if is_pedalled and part == 1:
            engine.note_off(key)
    assert sounding_pitches(engine) == [58, 67, 72, 84]


def test_the_bass_outlasts_the_top(dull_patch):
    engine = Engine(dull_patch, voices=2)
    for key in (58, 84, 60):
        engine.note_on(key)
    assert sounding_pitches(engine) == [58, 60]


def test_an_ensemble_thins_before_it_loses_a_note(dull_patch):
    engine, keys = Engine(dull_patch, voices=12), (48, 84, 55, 59, 62, 65, 69)
    engine.set("ensemble_players", 3)
    for key in keys:
        engine.note_on(key)
    sound = render(engine, 1)[24_000:]
    assert min(amplitude_at(sound, midi_to_hz(key)) for key in keys) > 0.005

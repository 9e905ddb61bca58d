"""A voice that gives NaN or infinity ends, is counted, and leaves the other voices as they were."""

import functools

import numpy as np
import pytest

from support import render, rms
from vapar.engine import Engine
from vapar.engine.engine import commands_of

# Each case is a patch, and the path from its voice to the field that is spoilt.
CASES = [
    ("violin", "velocity_gain"),
    ("violin", "left_gain"),
    ("violin", "reverb_send"),
    ("violin", "envelope.attack_db"),
    ("violin", "pitch.glide_semitones"),
    ("violin", "player.states.learned.gain"),
    ("violin", "player.states.learned.flutter"),
    ("violin", "player.states.learned.cents"),
    ("violin", "player.states.learned.envelopes"),
    ("violin", "player.states.learned.bank.phase_turns"),
    ("brass", "player.states.fm.envelopes"),
    ("canne", "player.states.spectral.gain"),
    ("canne", "player.states.spectral.synth.stream"),
]


def spoil(engine, voice_index, path, value):
    """Write a value into a field of a voice, or into every element of an array there."""
    *parents, name = path.split(".")
    voice = commands_of(engine).state.voices[voice_index]
    record = functools.reduce(getattr, parents, voice)
    if isinstance(record[name], np.ndarray):
        record[name][...] = value
    else:
        record[name] = value


def two_notes(patch):
    """Return an engine whose voices 0 and 1 have sounded for a while, each on its own output."""
    engine = Engine(patch, channels=4)
    engine.set("output", 2, part=2)
    engine.note_on(60)
    engine.note_on(67, part=2)
    render(engine, 0.25)
    return engine


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize(("patch", "path"), CASES)
def test_a_faulty_voice_ends_and_the_other_is_untouched(patch, path, value):
    engine, reference = two_notes(patch), two_notes(patch)
    spoil(engine, 0, path, value)
    sound, expected = engine.render(12_000), reference.render(12_000)
    assert (engine.status()["faults"], engine.status()["voices"]) == (1, 1)
    assert rms(expected[:, 2:]) > 0.01
    np.testing.assert_array_equal(sound[:, 2:], expected[:, 2:])
    output = commands_of(engine).state.outputs[0]
    assert all(np.isfinite(bus.left).all() for bus in (output.tone, output.noise))

    engine.note_on(60)  # This note gets the same voice.
    assert rms(render(engine, 0.5)) > 0.01
    assert (engine.status()["faults"], engine.status()["voices"]) == (1, 2)


@pytest.mark.parametrize("effect", [None, "anne"])
def test_a_note_on_the_same_output_plays_on_after_a_fault(effect):
    engine, alone = Engine(), Engine()
    for each in (engine, alone):
        each.load_effect(effect)
        each.note_on(67)
    engine.note_on(60)
    render(engine, 0.25)
    spoil(engine, 1, "player.states.learned.envelopes", np.nan)
    assert rms(render(engine, 2.75)[-48_000:]) == pytest.approx(
        rms(render(alone, 3)[-48_000:]), rel=0.05
    )
    assert engine.status()["faults"] == 1


def test_a_fault_in_the_noise_alone_ends_the_voice():
    engine = two_notes("violin")
    commands_of(engine).state.voices[0].player.states.learned.envelopes[-1] = np.nan
    render(engine, 0.1)
    assert (engine.status()["faults"], engine.status()["voices"]) == (1, 1)
    assert np.isfinite(commands_of(engine).state.outputs[0].noise.left).all()

"""Dynamics from velocity, breath, pressure, volume and expression, alone and together."""

import numpy as np
import pytest

from support import render, rms, settled_level_db, spectrum, steady_engine, to_db
from vapar.engine import Engine

BREATH, VOLUME, EXPRESSION = 2, 7, 11


@pytest.fixture(scope="module")
def level_of_velocity(dull_patch):
    """Return a function from a velocity to the level of a note that has nothing else."""

    def level_db(velocity):
        engine = Engine(dull_patch)
        engine.note_on(60, velocity)
        return pytest.approx(settled_level_db(engine), abs=0.2)

    return level_db


def centroid_hz(engine):
    """Return the spectral centroid of what an engine plays once it has settled."""
    render(engine, 0.6)
    hz, amplitudes = spectrum(render(engine, 0.3))
    return (hz * amplitudes**2).sum() / (amplitudes**2).sum()


@pytest.mark.parametrize("velocity", [1, 33, 127])
@pytest.mark.parametrize("breath_first", [True, False])
def test_breath_takes_the_place_of_velocity(
    engine, midi, level_of_velocity, velocity, breath_first
):
    messages = [[0xB0, BREATH, 33], [0x90, 60, velocity]]
    for message in messages if breath_first else messages[::-1]:
        midi.handle(message)
    assert settled_level_db(engine) == level_of_velocity(33)
    midi.cc(BREATH, 127)
    assert settled_level_db(engine) == level_of_velocity(127)


@pytest.mark.parametrize("velocity_db", [0, 12, 60])
def test_no_breath_is_silence_and_a_swell_has_no_step(engine, midi, velocity_db):
    engine.set("velocity_db", velocity_db)
    midi.cc(BREATH, 0)
    midi.note_on(81, velocity=1)
    assert not render(engine, 0.2).any()
    levels = []
    for breath in range(1, 128):
        midi.cc(BREATH, breath)
        levels.append(rms(render(engine, 0.025)))
    assert -0.02 < np.diff(levels).min() / levels[-1] < np.diff(levels).max() / levels[-1] < 0.15
    assert engine.status()["faults"] == 0


@pytest.mark.parametrize("message", [[0xB0, BREATH, 127], [0xD0, 127], [0xA0, 60, 127]])
def test_a_soft_note_swells_to_the_level_and_timbre_of_a_loud_one(connect, message):
    engine, loud = steady_engine("trumpet"), steady_engine("trumpet")
    midi = connect(engine)
    if message[0] == 0xB0:
        midi.cc(BREATH, 10)
    midi.note_on(60, velocity=10)
    loud.note_on(60, 127)
    soft_hz, loud_hz = centroid_hz(engine), centroid_hz(loud)
    midi.handle(message)
    assert soft_hz < 0.8 * loud_hz
    assert centroid_hz(engine) == pytest.approx(loud_hz, rel=0.02)
    assert settled_level_db(engine) == pytest.approx(settled_level_db(loud), abs=0.5)


def test_a_patch_can_turn_pressure_off(engine, midi, level_of_velocity):
    engine.set("pressure_db", 0)
    midi.note_on(60, velocity=20)
    midi.pressure(127)
    assert settled_level_db(engine) == level_of_velocity(20)


@pytest.mark.parametrize(
    "controllers",
    [(BREATH, EXPRESSION), (EXPRESSION, BREATH), (VOLUME, EXPRESSION, BREATH), (BREATH, None)],
)
def test_breath_that_is_sent_in_several_ways_counts_once(
    engine, midi, level_of_velocity, controllers
):
    midi.note_on(60, velocity=5)
    for breath in (5, 20, 40):
        for number in controllers:
            midi.handle([0xB0, number, breath] if number else [0xD0, breath])
    assert settled_level_db(engine) == level_of_velocity(40)


@pytest.mark.parametrize("fader", [VOLUME, EXPRESSION])
def test_a_fader_scales_a_blown_note_even_as_the_breath_passes_its_value(
    engine, midi, level_of_velocity, fader
):
    midi.note_on(60)
    for position in (90, 64):
        midi.cc(fader, position)
        for breath in range(50, 101):
            midi.cc(BREATH, breath)
    assert settled_level_db(engine) - 2 * to_db(64 / 127) == level_of_velocity(100)


@pytest.mark.parametrize("messages", [[(BREATH, 127)], [(BREATH, 20), (121, 0)]])
def test_velocity_counts_if_breath_never_moved_or_was_reset(
    engine, midi, level_of_velocity, messages
):
    midi.cc(*messages[0])
    midi.note_on(60, velocity=50)
    render(engine, 0.1)
    midi.cc(*messages[-1])
    assert settled_level_db(engine) == level_of_velocity(50)


def test_a_released_note_does_not_rise_with_the_breath_of_the_next(engine, midi):
    engine.set("release_ms", 20_000)
    midi.cc(BREATH, 30)
    midi.note_on(60)
    before_db = settled_level_db(engine)
    midi.note_off(60)
    midi.cc(BREATH, 127)
    assert settled_level_db(engine) < before_db


def test_a_struck_note_keeps_the_force_of_its_velocity(connect):
    engine, reference = steady_engine("harp"), steady_engine("harp")
    midi = connect(engine)
    midi.cc(BREATH, 40)
    midi.note_on(60, velocity=40)
    midi.cc(BREATH, 0)
    reference.note_on(60, 40)
    np.testing.assert_allclose(render(engine, 0.3), render(reference, 0.3), atol=1e-6)


def test_the_parameter_scales_a_sounding_note_and_drives_the_next(engine, level_of_velocity):
    engine.note_on(60, 80)
    render(engine, 0.1)
    engine.set("breath", 0.5)
    assert settled_level_db(engine) == level_of_velocity(40)
    engine.note_on(60, 80)
    render(engine, 0.5)
    assert settled_level_db(engine) == level_of_velocity(63.5)

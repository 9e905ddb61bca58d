"""MPE: zones, and each note's bend, pressure and slide."""

import numpy as np
import pytest

from harness.measures import cents_off
from support import (
    amplitude_at,
    midi_to_hz,
    render,
    sounding_pitches,
    steady_engine,
    to_db,
    voices_after,
)

BEND_PER_SEMITONE = 8192 / 48  # at a member channel's default bend range


@pytest.fixture
def zone(midi):
    """Return a controller whose lower zone has all 15 member channels."""
    midi.rpn(6, 15)
    return midi


def test_each_member_bends_its_own_note_and_the_managers_bend_adds(engine, zone):
    zone.note_on(60, channel=2)
    zone.note_on(60, channel=3)
    zone.bend(round(7 * BEND_PER_SEMITONE), channel=3)
    assert sounding_pitches(engine) == [60, 67]
    zone.bend(-8192)
    assert sounding_pitches(engine) == [58, 65]


def test_a_range_sent_to_one_member_holds_for_all(engine, zone):
    zone.rpn(0, 12, channel=5)
    zone.note_on(60, channel=2)
    zone.bend(4096, channel=2)
    assert sounding_pitches(engine) == [66]


def test_a_setting_gives_the_range_until_the_controller_announces_one(engine, zone):
    engine.set("mpe_bend_semitones", 24)
    zone.note_on(72, channel=2)
    zone.bend(-4096, channel=2)
    assert sounding_pitches(engine) == [60]
    zone.rpn(0, 12, channel=3)
    zone.bend(-4096, channel=2)
    assert sounding_pitches(engine) == [66]


def test_a_bend_sent_before_the_note_is_there_from_its_start(engine, zone):
    zone.bend(round(3 * BEND_PER_SEMITONE), channel=2)
    zone.note_on(66, channel=2)
    assert abs(cents_off(render(engine, 0.1)[720:], 69)).max() < 2


def test_a_released_note_ignores_the_bend_meant_for_the_next(engine, zone):
    engine.set("release_ms", 20_000)
    zone.note_on(60, channel=2)
    render(engine, 0.1)
    zone.note_off(60, channel=2)
    zone.bend(1024, channel=2)
    assert sounding_pitches(engine) == [60]


def test_pressure_raises_one_note(engine, zone):
    zone.note_on(60, channel=2)
    zone.note_on(64, channel=3)
    before = render(engine, 0.6)[9600:]
    zone.pressure(127, channel=3)
    after = render(engine, 0.6)[9600:]
    gains = [
        amplitude_at(after, midi_to_hz(p)) / amplitude_at(before, midi_to_hz(p)) for p in (60, 64)
    ]
    assert to_db(np.array(gains)) == pytest.approx([0, 9], abs=0.2)


@pytest.mark.parametrize(("slide", "latent"), [(None, 0), (64, 0), (127, 2), (0, -2)])
def test_slide_starts_centred_and_moves_the_first_latent(connect, slide, latent):
    engine, reference = steady_engine(), steady_engine(latent_1=latent)
    zone = connect(engine, mpe="lower")
    if slide is not None:
        zone.cc(74, slide, channel=4)
    zone.note_on(69, channel=4)
    reference.note_on(69)
    np.testing.assert_allclose(render(engine, 0.5), render(reference, 0.5), atol=1e-4)


def test_the_upper_zone_plays_part_16_and_takes_channels_from_the_lower(engine, zone):
    engine.set("transpose_semitones", 2, part=16)
    engine.set("transpose_semitones", -9, part=12)
    zone.rpn(6, 3, channel=16)
    zone.note_on(60, channel=13)
    zone.note_on(67, channel=12)
    assert sounding_pitches(engine) == [62, 67]


def test_the_managers_pedal_holds_the_zone_and_a_members_is_ignored(engine, zone):
    for channel, voices in ((2, 0), (1, 1)):
        zone.cc(64, 127, channel)
        zone.note_on(60, channel=2)
        zone.note_off(60, channel=2)
        assert voices_after(engine, 1) == voices


def test_ending_a_zone_ends_its_notes_and_frees_its_channels(engine, zone):
    zone.note_on(60, channel=2)
    zone.rpn(6, 0)
    assert voices_after(engine, 1) == 0
    zone.cc(1, 127, channel=2)
    assert engine.get("mod_wheel", part=2) == 1


def test_overlapping_legato_notes_keep_their_own_bends_and_none_sticks(engine, zone):
    engine.set("legato", "on")
    zone.note_on(60, channel=2)
    zone.bend(round(BEND_PER_SEMITONE), channel=2)
    render(engine, 0.1)
    zone.note_on(65, channel=3)
    assert sounding_pitches(engine) == [65]
    zone.note_off(65, channel=3)
    assert sounding_pitches(engine) == [61]
    zone.note_off(60, channel=2)
    assert voices_after(engine, 1) == 0

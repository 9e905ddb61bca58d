"""Which notes sound, and when they end."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import RATE_HZ, amplitude_at, click_size, midi_to_hz, render
from vapar.engine import Engine, VaparError
from vapar.engine.core.events import event_queue


def still_sounding(engine, *pitches):
    """Render until released notes have died away, and return those of the pitches that remain."""
    sound = render(engine, 1.2)[-RATE_HZ // 2 :]
    return [pitch for pitch in pitches if amplitude_at(sound, midi_to_hz(pitch)) > 1e-3]


@pytest.mark.parametrize(("options", "voices"), [({}, 64), ({"voices": 1024}, 1024)])
def test_polyphony_is_reached_and_never_exceeded(dull_patch, options, voices):
    engine = Engine(dull_patch, **options)
    for note_id in range(voices + 10):
        engine.note_on(90, 50, note_id)
    engine.render(256)
    assert engine.status()["voices"] == voices


@pytest.mark.parametrize("rate_hz", [44_100, 192_000])
def test_stealing_does_not_click(dull_patch, rate_hz):
    engine = Engine(dull_patch, voices=2, rate_hz=rate_hz)
    for index in range(40):
        engine.note_on(50 + index % 11, 127, delay_s=0.0213 * index)
    assert click_size(render(engine, 1)) < 2e-3


def test_a_released_note_is_stolen_first_and_then_the_oldest(dull_patch):
    engine = Engine(dull_patch, voices=5)
    for pitch in (58, 72, 60, 62, 64):
        engine.note_on(pitch)
    engine.note_off(62, delay_s=0.05)
    engine.note_on(65, delay_s=0.06)
    assert still_sounding(engine, 60, 62, 64, 65) == [60, 64, 65]
    engine.note_on(67)
    assert still_sounding(engine, 60, 64, 65, 67) == [64, 65, 67]


def test_a_note_is_ended_by_its_id_or_by_its_pitch(engine):
    for note_id, pitch in enumerate((60, 60, 63.3, 67)):
        engine.note_on(pitch, 100, note_id)
    engine.note_off(60, 0)
    engine.note_off(0, 3)
    engine.note_off(np.float32(63.3))
    assert still_sounding(engine, 60, 63.3, 67) == [60]
    assert engine.status()["voices"] == 1


def test_a_key_struck_twice_ends_with_one_note_off(engine):
    engine.note_on(60)
    engine.note_on(60, delay_s=0.05)
    engine.note_on(60, 0, delay_s=0.1)
    assert still_sounding(engine, 60) == []


def test_the_pedal_holds_released_notes_until_it_lifts(engine):
    engine.set("pedal", 1)
    engine.note_on(60)
    engine.note_on(64)
    engine.note_off(60)
    assert still_sounding(engine, 60, 64) == [60, 64]
    engine.set("pedal", 0)
    assert still_sounding(engine, 60, 64) == [64]


def test_parts_have_separate_notes_and_parameters(engine):
    engine.set("transpose_semitones", 7, part=16)
    engine.note_on(60)
    engine.note_on(60, part=16)
    assert still_sounding(engine, 60, 67) == [60, 67]
    engine.note_off(60)
    assert still_sounding(engine, 60, 67) == [67]
    engine.note_on(60)
    engine.panic(part=16)
    assert still_sounding(engine, 60, 67) == [60]


def test_a_note_continues_through_a_patch_change_and_still_ends(engine, bright_patch):
    engine.note_on(60)
    assert still_sounding(engine, 60, 96.02) == [60]
    engine.load_patch(bright_patch)
    assert still_sounding(engine, 60, 96.02) == [60, 96.02]
    engine.note_off(60)
    assert still_sounding(engine, 60) == []


def test_a_patch_change_resets_parameters_but_not_the_wheels(engine):
    engine.set("pan", 1)
    engine.set("bend", 1)
    engine.load_patch("violin")
    assert [engine.get(name) for name in ("pan", "bend", "vibrato_cents")] == [0, 1, 12.4]


@pytest.mark.parametrize("rate_hz", [22_050, 48_000, 192_000])
def test_panic_gives_true_silence_within_20_ms(rate_hz):
    engine = Engine(rate_hz=rate_hz)
    engine.set("release_ms", 20_000)
    engine.set("pedal", 1)
    for part in range(1, 17):
        engine.note_on(50 + part, part=part, delay_s=part / 777)
    engine.note_on(80, delay_s=0.5)
    assert render(engine, 0.3).any()
    engine.panic()
    render(engine, 0.02)
    assert not render(engine, 1).any()
    assert (engine.status()["voices"], engine.get("pedal")) == (0, 0)


def test_panic_does_not_click_nor_swallow_the_next_note(engine):
    engine.note_on(57, 127)
    engine.panic(delay_s=0.1003)
    engine.note_on(60, delay_s=0.1003)
    assert click_size(render(engine, 0.2)) < 2e-3
    assert still_sounding(engine, 57, 60) == [60]


def test_delayed_events_act_in_the_order_of_their_times(engine):
    for index in np.random.default_rng(0).permutation(50):
        engine.note_on(40 + index, delay_s=(index + 0.5) / 100)
    for index in range(50):
        render(engine, 0.01)
        assert engine.status()["voices"] == index + 1


def test_a_full_schedule_is_refused_and_other_events_still_act(engine):
    for _ in range(event_queue.MAX_DELAYED):
        engine.set("pan", 0, delay_s=3600)
    with pytest.raises(VaparError, match="already wait"):
        engine.note_on(60, delay_s=1)
    for _ in range(3 * event_queue.RING_SIZE):
        engine.set("pan", 0)
    engine.note_on(62)
    assert still_sounding(engine, 60, 62) == [62]


ACTIONS = st.tuples(
    st.sampled_from(["on", "off", "pedal", "wait", "legato", "players"]),
    st.integers(60, 63),
    st.none() | st.integers(0, 2),
    st.integers(1, 2),
)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.lists(ACTIONS, min_size=10, max_size=60))
def test_no_note_sticks_once_every_key_and_pedal_is_up(dull_patch, actions):
    engine = Engine(dull_patch, voices=3)
    for action, pitch, note_id, part in actions:
        if action == "pedal":
            engine.set("pedal", pitch % 2, part=part)
        elif action == "legato":
            engine.set("legato", "on" if pitch > 60 else "off", part=part)
        elif action == "players":
            engine.set("ensemble_players", pitch - 59, part=part)
        elif action == "wait":
            engine.render(pitch * part)
        else:
            engine.note_on(pitch, 100 * (action == "on"), note_id, part=part)
    for part in (1, 2):
        engine.set("pedal", 0, part=part)
        for pitch in range(60, 64):
            engine.note_off(pitch, part=part)
    assert not render(engine, 0.7)[-2000:].any()
    assert engine.status()["voices"] == 0


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda engine: engine.note_on(float("nan")), "pitch must be a finite"),
        (lambda engine: engine.note_on(60, "loud"), "velocity"),
        (lambda engine: engine.note_on(60, 100, 1.5), "note id"),
        (lambda engine: engine.note_on(60, part=17), "from 1 to 16"),
        (lambda engine: engine.note_on(60, delay_s=float("inf")), "delay"),
        (lambda engine: engine.set("gain", 0), "did you mean 'gain_db'"),
        (lambda engine: engine.set_latent([1, None]), "latent"),
        (lambda engine: engine.load_patch("viola"), "did you mean 'violin'"),
        (lambda engine: engine.render(-1), "frames"),
        (lambda engine: Engine(voices=1025), "from 1 to 1024"),
        (lambda engine: Engine(rate_hz=48), "sample rate"),
    ],
)
def test_a_bad_argument_is_explained_and_changes_nothing(engine, mistake, message):
    with pytest.raises(VaparError, match=message):
        mistake(engine)
    assert not render(engine, 0.05).any()
    assert engine.get("latent_1") == 0

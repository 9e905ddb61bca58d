"""Playing plucked and struck notes: dampers, pedals, repeats, stealing and articulations."""

import dataclasses
import random

import numpy as np
import pytest

from harness.strikes import synthetic_model
from support import (
    amplitude_at,
    articulated_model,
    click_size,
    midi_to_hz,
    render,
    rms,
    save_model,
    steady_engine,
    to_db,
    voices_after,
)
from vapar.engine import Engine, VaparError
from vapar.engine.engine import commands_of, parts_of
from vapar.patches import parameters, patch


@pytest.fixture(scope="module")
def sine(tmp_path_factory):
    """Return a model of one partial that falls 10 dB a second, and 100 dB more when damped."""
    model = synthetic_model((1.0,), damper_db_per_s=-100.0, defaults={"reverb": 0.125})
    return save_model(tmp_path_factory.mktemp("sine"), model)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Return a sustained model with a pizzicato, whose one partial is at 1.5 times the pitch."""
    plucked = synthetic_model((1.5,), decays_db_per_s=-40.0, articulation="pizzicato")
    model = dataclasses.replace(articulated_model(), decaying_articulations=(plucked,))
    return save_model(tmp_path_factory.mktemp("mixed"), model)


def fall_db_per_s(engine):
    """Render 0.21 s, and return how fast the level falls."""
    render(engine, 0.01)
    return 10 * to_db(rms(render(engine, 0.1)) / rms(render(engine, 0.1)))


def level_db(engine, pitch):
    return to_db(amplitude_at(render(engine, 0.2), midi_to_hz(pitch)))


def playing(path, *keys, **settings):
    """Return an engine on which these keys have been down for 0.1 s."""
    engine = steady_engine(path, **settings)
    for key in keys:
        engine.note_on(key)
    render(engine, 0.1)
    return engine


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, 110),
        ({"release_ms": 2_000}, 40),
        ({"release_ms": 300}, 210),
        ({"pedal": 1}, 10),
        ({"pedal": 0.375}, 10 + 100 * 0.1**0.5),
        ({"pedal": 0.2}, 110),
    ],
)
def test_a_released_key_is_damped(sine, settings, expected):
    engine = playing(sine, 69, **settings)
    assert fall_db_per_s(engine) == pytest.approx(10, abs=0.3)
    engine.note_off(69)
    assert fall_db_per_s(engine) == pytest.approx(expected, rel=0.03)
    assert voices_after(engine, 80 / expected) == 0


def test_the_damper_takes_the_noise_too(tmp_path):
    model = synthetic_model((1.0,), (-100,), noise_db=-40.0, noise_decay_db_per_s=-10.0)
    engine = playing(save_model(tmp_path, model), 69)
    engine.note_off(69)
    render(engine, 0.02)
    assert fall_db_per_s(engine) == pytest.approx(210, rel=0.05)


@pytest.mark.parametrize("release_ms", [0, 600])
def test_a_late_pedal_catches_what_still_rings(sine, release_ms):
    engine, held = playing(sine, 69, release_ms=release_ms), playing(sine, 69)
    engine.note_off(69)
    engine.set("pedal", 1, delay_s=0.1)
    assert click_size(render(engine, 0.2)) < 2e-4
    render(held, 0.2)
    assert level_db(engine, 69) - level_db(held, 69) == pytest.approx(-10, abs=0.5)
    assert fall_db_per_s(engine) == pytest.approx(10, abs=0.3)
    engine.set("pedal", 0)
    assert voices_after(engine, 0.8) == 0


def test_sostenuto_holds_only_the_keys_that_were_down(sine):
    engine = playing(sine, 57)
    engine.set("sostenuto", 1)
    engine.note_on(69)
    engine.note_off(57, delay_s=0.05)
    engine.note_off(69, delay_s=0.05)
    assert voices_after(engine, 1) == 1
    assert level_db(engine, 57) > -35
    engine.note_on(57)
    engine.note_off(57, delay_s=0.05)
    render(engine, 1)
    assert level_db(engine, 57) > -35


def test_a_released_note_ends_within_a_minute_though_it_hardly_decays(tmp_path):
    model = synthetic_model((1.0,), decays_db_per_s=-0.25, damper_db_per_s=0.0)
    engine = playing(save_model(tmp_path, model), 57, rate_hz=8_000)
    engine.note_off(57)
    assert (voices_after(engine, 30), voices_after(engine, 30)) == (1, 0)


def test_a_panic_cuts_a_note_with_no_damper(tmp_path):
    engine = playing(save_model(tmp_path, synthetic_model((1.0,), damper_db_per_s=0.0)), 57)
    engine.note_off(57)
    assert fall_db_per_s(engine) == pytest.approx(10, abs=0.3)
    engine.panic()
    assert click_size(render(engine, 0.02)) < 1e-3
    assert engine.status()["voices"] == 0


@pytest.mark.parametrize("lifts_key", [True, False])
def test_repeats_under_the_pedal_pile_up_neither_voices_nor_level(sine, lifts_key):
    engine, sounds, counts = steady_engine(sine, pedal=1), [], []
    for _ in range(30):
        engine.note_on(57)
        if lifts_key:
            engine.note_off(57, delay_s=0.05)
        sounds.append(render(engine, 0.1))
        counts.append(engine.status()["voices"])
    assert max(counts) == 2
    assert all(abs(to_db(rms(sound) / rms(sounds[0]))) < 3 for sound in sounds)
    assert click_size(np.concatenate(sounds)) < 0.003  # A step would give 0.2.


def test_a_soft_repeat_leaves_a_loud_note_ringing(sine):
    engine = playing(sine, 57, pedal=1)
    before_db = level_db(engine, 57)
    engine.note_on(57, 20)
    assert level_db(engine, 57) - before_db == pytest.approx(-2, abs=1.5)


def test_a_key_that_is_struck_twice_ends_with_one_note_off(sine):
    engine = playing(sine, 57)
    engine.note_on(57)
    engine.note_off(57, delay_s=0.1)
    assert voices_after(engine, 1) == 0


@pytest.mark.parametrize(("wait_s", "voices_started"), [(1.0, 1), (4.0, 2), (9.0, 2)])
def test_legato_slides_while_there_is_sound_and_else_strikes(sine, wait_s, voices_started):
    engine = playing(sine, 57, legato="on")
    first_db = level_db(engine, 57)
    render(engine, wait_s)
    engine.note_on(64)
    assert voices_after(engine, 0.1) == 1
    assert commands_of(engine).state.note_count == voices_started
    expected_db = -13 if voices_started == 1 else 0
    assert level_db(engine, 64) - first_db == pytest.approx(expected_db, abs=0.5)
    engine.note_off(64)
    render(engine, 0.1)
    if wait_s < 8:  # A key whose note had died away is not returned to.
        assert level_db(engine, 57) - first_db == pytest.approx(expected_db - 3, abs=0.5)
    engine.note_off(57)
    assert voices_after(engine, 1) == 0


def test_mono_ends_the_last_note_even_under_the_pedal(sine):
    engine = playing(sine, 57, mono="on", pedal=1)
    engine.note_off(57)
    engine.note_on(64)
    engine.note_off(64, delay_s=0.01)
    assert voices_after(engine, 0.1) == 1


@pytest.mark.parametrize(("options", "voices"), [({}, 128), ({"voices": 8}, 8)])
def test_struck_notes_have_more_than_the_default_polyphony(sine, options, voices):
    engine = Engine(sine, **options)
    for index in range(150):
        engine.note_on(30 + index / 2, 30)
    assert voices_after(engine, 0.01) == voices


def test_sustained_notes_keep_to_the_polyphony_beside_struck_ones(sine, dull_patch):
    engine = Engine(dull_patch)
    engine.load_patch(sine, part=2)
    for index in range(100):
        engine.note_on(30 + index / 2, 30, part=1)
        engine.note_on(30 + index // 4, 30, part=2, note_id=index)
    render(engine, 0.01)
    assert list(commands_of(engine).state.parts["voice_count"][:2]) == [64, 64]


def test_the_quietest_note_is_stolen(sine):
    engine = Engine(sine, voices=3)
    for key, velocity in ((57, 127), (64, 40), (69, 100), (76, 100)):
        engine.note_on(key, velocity)
        render(engine, 0.3)
    keys = commands_of(engine).state.voices["pitch"]["key"][:3]
    assert sorted(keys) == [57, 69, 76]


@pytest.mark.parametrize("by_key_switch", [False, True])
def test_a_pizzicato_plays_beside_a_held_sustained_note(mixed, by_key_switch):
    engine = playing(mixed, 50)
    assert parts_of(engine).patches[0].articulations == ["sustain", "staccato", "pizzicato"]
    engine.note_on(15) if by_key_switch else engine.set("articulation", "pizz")
    engine.note_on(69)
    engine.note_on(13, delay_s=0.01)
    render(engine, 0.3)
    first, second = render(engine, 0.3), render(engine, 0.3)
    falls_db = [to_db(amplitude_at(first, hz) / amplitude_at(second, hz)) for hz in (146.8, 660)]
    assert falls_db == pytest.approx([0, 12], abs=0.3)
    assert voices_after(engine, 1.5) == 1


def test_auto_plays_a_decaying_articulation_that_is_named_sustain(tmp_path):
    bowed = dataclasses.replace(articulated_model(), articulation="tremolo")
    model = dataclasses.replace(bowed, decaying_articulations=(synthetic_model((1.0,)),))
    assert fall_db_per_s(playing(save_model(tmp_path, model), 69)) == pytest.approx(10, abs=0.3)


def test_a_decaying_model_has_articulations_of_its_own(tmp_path):
    muted = synthetic_model((1.0,), decays_db_per_s=-50.0, articulation="muted")
    path = save_model(tmp_path, synthetic_model((1.0,), other_articulations=(muted,)))
    assert fall_db_per_s(playing(path, 69)) == pytest.approx(10, abs=0.5)
    assert fall_db_per_s(playing(path, 14, 69)) == pytest.approx(50, abs=1)
    assert fall_db_per_s(playing(path, 69, articulation="muted")) == pytest.approx(50, abs=1)


def test_a_patch_load_changes_held_keys_and_lets_pedalled_notes_ring_out(sine, dull_patch):
    engine = playing(sine, 45, 52, pedal=1)
    engine.note_off(52)
    engine.load_patch(dull_patch)
    assert click_size(render(engine, 0.1)) < 1e-3
    first, second = render(engine, 0.5), render(engine, 0.5)
    falls_db = [to_db(amplitude_at(first, hz) / amplitude_at(second, hz)) for hz in (110, 165)]
    assert falls_db == pytest.approx([0, 5], abs=0.3)
    engine.load_patch(sine)
    engine.set("reverb", 0)
    assert click_size(render(engine, 0.1)) < 1e-3
    render(engine, 0.5)
    assert level_db(engine, 45) - level_db(engine, 45) == pytest.approx(2, abs=0.2)
    engine.note_off(45)
    engine.set("pedal", 0)
    assert voices_after(engine, 1) == 0


def test_random_playing_leaves_no_voice_once_keys_and_pedals_lift(sine, mixed):
    rng, engine = random.Random(0), Engine(sine, voices=12, rate_hz=16_000)
    patches = [patch.load(name) for name in (sine, mixed, "bell")]
    switches = ("pedal", "sostenuto", "mono", "legato", "portamento", "brightness", "bend")
    for _ in range(6):
        for _ in range(300):
            roll, key = rng.random(), rng.choice([12, 15, 57, 57, 60, 64])
            if roll < 0.7:
                engine.note_on(key, rng.choice([0, 40, 127]), rng.choice([None, key]))
            elif roll < 0.9:
                engine.set(rng.choice(switches), rng.randrange(2))
            elif roll < 0.95:
                engine.set("ensemble_players", rng.randint(1, 3))
            else:
                parts_of(engine).install(0, rng.choice(patches), {"release_ms": 0.0})
            engine.render(rng.randrange(300))
        for key in (12, 15, 57, 60, 64):
            engine.note_off(key)
        for name in ("pedal", "sostenuto"):
            engine.set(name, 0)
        assert voices_after(engine, 1.5) == engine.status()["faults"] == 0


@pytest.mark.parametrize("voice", ["", "voice: learned", "voice: decaying"])
def test_a_patch_and_a_state_keep_a_decaying_model_and_its_morph(sine, tmp_path, voice):
    (tmp_path / "mine.yaml").write_text(f"{voice}\nmodel: {sine}\nmorph_model: {sine}\n")
    engine = Engine(tmp_path / "mine.yaml")
    engine.save_patch(tmp_path / "copy.yaml")
    engine.save_state(tmp_path / "state.yaml")
    restored = Engine("bell")
    restored.load_state(tmp_path / "state.yaml")
    for loaded in (patch.load(tmp_path / "copy.yaml"), parts_of(restored).patches[0]):
        assert (loaded.voice, loaded.model, loaded.values["reverb"]) == ("decaying", None, 0.125)
        assert loaded.decaying_model is loaded.voice_model is loaded.morph_model is not None


def test_a_sustained_and_a_decaying_model_do_not_morph(sine):
    with pytest.raises(VaparError, match="cannot morph; name a plucked or struck one in place of"):
        Engine(sine).load_morph("violin")
    with pytest.raises(VaparError, match="cannot morph; name a sustained one"):
        Engine("violin").load_morph(sine)


def test_the_table_knows_which_parameters_act_on_a_decaying_patch():
    acting = {p.name for p in parameters.TABLE if not p.voices or "decaying" in p.voices}
    assert {"brightness", "variety", "morph_noise", "articulation", "latent_3"} <= acting
    assert not {"walk_speed", "attack_depth", "phrasing", "pitch_wander"} & acting


@pytest.mark.parametrize("lifted_s", [0, 0.002, 0.05])
def test_a_change_of_pedal_as_a_score_writes_it_clears_the_strings(lifted_s):
    def level_db(is_pressed_again):
        engine = steady_engine("piano")
        engine.set("pedal", 1)
        engine.note_on(48)
        engine.note_off(48, delay_s=0.1)
        engine.set("pedal", 0, delay_s=0.3)
        engine.set("pedal", is_pressed_again, delay_s=0.3 + lifted_s)
        return to_db(rms(render(engine, 0.7)[-4800:]))

    assert level_db(True) == pytest.approx(level_db(False), abs=0.1)

"""Spectral voices, played through the engine."""

import numpy as np
import pytest
import soundfile

from harness import descriptors
from harness.measures import cents_off
from support import RATE_HZ, partials_db, render, rms, steady_engine, to_db, tone, voices_after
from vapar.engine import Engine


def render_note(pitch=60, seconds=0.6, **settings):
    """Return a steady note of the factory's CANNe model, without its first 0.2 s."""
    (engine := steady_engine("canne", **settings)).note_on(pitch)
    return render(engine, seconds)[RATE_HZ // 5 :]


@pytest.mark.parametrize("rate_hz", [22_050, 48_000, 96_000])
def test_every_key_is_in_tune_and_equally_loud_anywhere_in_the_latent_space(rate_hz):
    engine, random, levels = steady_engine("canne", rate_hz=rate_hz), np.random.default_rng(0), []
    for pitch in range(30, 109, 13):
        engine.set_latent(random.normal(0, 1, 8))
        engine.note_on(pitch)
        sound = render(engine, 1)[rate_hz // 5 :]
        assert abs(np.median(cents_off(sound, pitch, rate_hz))) < 1
        levels.append(to_db(rms(sound)))
        engine.panic()
    assert np.ptp(levels) < 1.5


def test_a_note_starts_and_bends_at_once_and_ends():
    engine = steady_engine("canne", attack_ms=0)
    engine.note_on(69, 100, 1)
    assert rms(render(engine, 0.012)[-240:]) > 0.8 * rms(render(engine, 0.3))
    engine.express(1, bend_semitones=3)
    assert abs(np.median(cents_off(render(engine, 0.1)[2_400:], 72))) < 5
    engine.note_off(69)
    assert voices_after(engine, 1) == 0


def test_each_latent_changes_the_timbre_and_extreme_latents_keep_the_level():
    centre = render_note()
    for axis in range(1, 9):
        assert descriptors.timbre_distance_db(centre, render_note(**{f"latent_{axis}": 2})) > 1
    for signs in np.random.default_rng(0).choice([-4, 4], (6, 8)):
        sound = render_note(**{f"latent_{n}": value for n, value in enumerate(signs, 1)})
        assert 0.2 < rms(sound) / rms(centre) < 1.5


def test_the_walk_slide_and_a_path_each_change_the_timbre(tmp_path):
    walking, still = render_note(seconds=3, walk_distance=2), render_note(seconds=3)
    assert descriptors.spectral_variation_db(walking) > 3 * descriptors.spectral_variation_db(still)
    expected = partials_db(render_note(latent_1=2), 60, 6)
    for gesture in (lambda e: e.express(1, slide=1), lambda e: e.set_path([[2]], 1)):
        engine = steady_engine("canne", walk_distance=1, walk_speed=0)
        engine.set_path([[0]], 1)
        engine.note_on(60, 100, 1)
        gesture(engine)
        assert partials_db(render(engine, 0.7)[-RATE_HZ // 3 :], 60, 6) == pytest.approx(
            expected, abs=1
        )
    soundfile.write(
        tmp_path / "a.wav", np.append(tone(60, 0.5), tone(60, 0.5, levels=[0.2])), RATE_HZ
    )
    engine.load_path(tmp_path / "a.wav")
    engine.set("walk_speed", 1)
    assert descriptors.spectral_variation_db(render(engine, 2)) > 1


def test_a_note_is_the_same_at_any_block_size_and_survives_changes_of_voice_kind():
    def play(block):
        (engine := Engine("canne")).note_on(64, delay_s=0.0013)
        return engine, np.concatenate([engine.render(block) for _ in range(24_000 // block)])

    engine, sound = play(48)
    assert np.abs(sound - play(1_000)[1]).max() < 1e-5
    for name in ("violin", "canne", "brass", "canne"):
        engine.load_patch(name)
        assert abs(np.median(cents_off(render(engine, 0.4), 64))) < 15

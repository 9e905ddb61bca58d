"""Morphs between two learned models."""

import numpy as np
import pytest

from support import (
    RATE_HZ,
    click_size,
    fixed_model,
    partials_db,
    render,
    rms,
    save_model,
    steady_engine,
    to_db,
)
from vapar.engine import Engine
from vapar.voices import envelope_grid


def tone_and_noise(patch, morph_model=None, **settings):
    """Return the levels of a steady note's first ten partials, and of its noise, in decibels."""
    sounds = []
    for noise_db in (0, -90):
        engine = steady_engine(patch, noise_db=noise_db, irregularity=0, **settings)
        if morph_model:
            engine.load_morph(morph_model)
        engine.note_on(64)
        sounds.append(render(engine, 1.5)[RATE_HZ:])
    return partials_db(sounds[1], 64, 10), to_db(rms(sounds[0] - sounds[1]))


@pytest.mark.parametrize(
    ("morph", "morph_noise", "tone_of", "noise_of"),
    [
        (0, 0, "violin", "violin"),
        (1, 0, "clarinet", "clarinet"),
        (0, 1, "violin", "clarinet"),
        (1, -1, "clarinet", "violin"),
    ],
)
def test_harmonics_and_noise_each_come_from_either_model(morph, morph_noise, tone_of, noise_of):
    unmorphed = {name: tone_and_noise(name, gain_db=0) for name in ("violin", "clarinet")}
    assert abs(unmorphed["violin"][1] - unmorphed["clarinet"][1]) > 3
    tone_db, noise_db = tone_and_noise(
        "violin", "clarinet", gain_db=0, morph=morph, morph_noise=morph_noise
    )
    np.testing.assert_allclose(tone_db, unmorphed[tone_of][0], atol=0.2)
    assert noise_db == pytest.approx(unmorphed[noise_of][1], abs=0.5)


def test_half_a_morph_lies_halfway_in_decibels(tmp_path, bright_patch):
    morph_model = save_model(tmp_path, fixed_model(-np.minimum(envelope_grid.POINTS_HZ / 200, 60)))
    levels = [tone_and_noise(bright_patch, morph_model, morph=morph)[0] for morph in (0, 0.5, 1)]
    first, middle, last = (each - each[0] for each in levels)
    np.testing.assert_allclose(middle, (first + last) / 2, atol=0.1)
    assert last[-1] < -10


def test_a_held_note_morphs_without_a_click(tmp_path, engine):
    morph_model = save_model(
        tmp_path, fixed_model(np.maximum(-abs(envelope_grid.POINTS_HZ - 440) / 8, -150))
    )
    engine.load_morph(morph_model)
    engine.note_on(57)
    engine.set("morph", 1, delay_s=0.2)
    sound = render(engine, 0.8)
    before, after = (partials_db(span, 57, 2) for span in (sound[2400:9600], sound[-7200:]))
    assert (before.argmax(), after.argmax()) == (0, 1)
    assert click_size(sound[1000:]) < 0.015 * np.abs(sound).max()


def test_a_patch_loads_its_morph_model_and_the_next_patch_unloads_it(tmp_path):
    (tmp_path / "both.yaml").write_text("model: oboe\nmorph_model: flute\nparameters: {morph: 1}")
    flute_db = tone_and_noise("flute", gain_db=0)[0]
    np.testing.assert_allclose(tone_and_noise(tmp_path / "both.yaml")[0], flute_db, atol=0.2)
    changed, plain = Engine(tmp_path / "both.yaml"), Engine("oboe")
    changed.load_patch("oboe")
    changed.set("morph", 1)
    for engine in (changed, plain):
        engine.note_on(70)
    np.testing.assert_allclose(render(changed, 0.3), render(plain, 0.3), atol=1e-6)

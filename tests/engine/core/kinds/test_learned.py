"""Learned voices: a note's attack, sustain and release, its walk, and its dynamics."""

import numpy as np
import pytest

from harness import descriptors
from harness.measures import cents_off
from support import RATE_HZ, fixed_model, partials_db, render, rms, save_model, steady_engine, to_db
from vapar.engine import Engine
from vapar.models.instrument.limits import ATTACK_TIMES_S, REGISTERS
from vapar.voices import envelope_grid

DULL_DB = np.maximum(-envelope_grid.POINTS_HZ / 8, -150)


def level_db(sound, seconds):
    """Return the RMS level in decibels of two periods of A4, centred on this time."""
    return to_db(rms(sound[int(seconds * RATE_HZ) - 109 :][:218]))


def timbre_track_db(engine, seconds, pitch=69):
    """Render, and return the levels of partials 2 to 5 relative to the first, for every 0.1 s."""
    levels = np.array(
        [partials_db(block, pitch, 5) for block in render(engine, seconds).reshape(-1, 4800)]
    )
    return levels[:, 1:] - levels[:, :1]


@pytest.fixture
def slow_scoop(tmp_path):
    """Return the path of a model whose attack rises by 30 dB and 50 cents in 0.3 s."""
    model, ramp = fixed_model(DULL_DB), np.minimum(ATTACK_TIMES_S / 0.3 - 1, 0)
    curves = np.tile(ramp, (REGISTERS, 1)).astype(np.float32)
    attack = model.attack._replace(levels_db=30 * curves, cents=50 * curves)
    return save_model(tmp_path, fixed_model(DULL_DB, attack=attack))


def test_a_note_has_its_models_attack_and_release(slow_scoop):
    engine = steady_engine(slow_scoop, irregularity=0)
    engine.note_on(69)
    engine.note_off(69, delay_s=1)
    sound = render(engine, 2)
    levels_db = [level_db(sound, s) - level_db(sound, 0.9) for s in (0.1, 0.2, 0.5, 1.2)]
    np.testing.assert_allclose(levels_db, [-20, -10, 0, -30], atol=0.7)
    np.testing.assert_allclose(cents_off(sound, 69)[[7_000, 30_000]], [-25, 0], atol=2)


def test_attack_parameters_override_the_models_attack(slow_scoop):
    engine = steady_engine(slow_scoop, attack_ms=5, attack_depth=0)
    engine.note_on(69)
    sound = render(engine, 1)
    assert level_db(sound, 0.02) == pytest.approx(level_db(sound, 0.9), abs=0.1)
    assert abs(cents_off(sound[500:], 69)).max() < 0.1


def test_the_violins_attack_is_noisier_than_its_sustain():
    sounds = []
    for noise_db in (0, -90):
        engine = steady_engine(noise_db=noise_db)
        engine.note_on(69)
        sounds.append(render(engine, 1.5))
    noise, tone = sounds[0] - sounds[1], sounds[1]
    early, late = (
        rms(noise[span]) / rms(tone[span]) for span in (slice(2400), slice(RATE_HZ, None))
    )
    assert to_db(early / late) > 4


def test_repeated_notes_differ():
    engine, notes = Engine(), []
    for _ in range(4):
        engine.note_on(69)
        notes.append(partials_db(render(engine, 0.8)[-9600:], 69, 10))
        engine.panic()
    assert all(0.4 < np.abs(note - notes[0]).mean() < 6 for note in notes[1:])


def test_a_note_held_for_minutes_neither_loops_nor_freezes_nor_drifts():
    engine = steady_engine(walk_distance=1, pitch_wander=0, noise_db=-90)
    engine.note_on(69)
    timbre = timbre_track_db(engine, 180)
    first, last = timbre[10:400], timbre[-400:]
    assert 0.7 < last.std(axis=0).mean() / first.std(axis=0).mean() < 1.4
    assert np.abs(last.mean(axis=0) - first.mean(axis=0)).max() < 1.5
    timbre -= timbre.mean(axis=0)
    autocovariance = [np.mean(timbre[lag:] * timbre[:-lag]) for lag in range(50, 1200)]
    assert max(autocovariance) < 0.3 * np.mean(timbre**2)


def test_the_walk_goes_as_far_and_as_fast_as_it_is_set():
    def timbre(**settings):
        engine = steady_engine(
            "flute", **{"walk_distance": 1, "pitch_wander": 0, "noise_db": -90} | settings
        )
        engine.note_on(69)
        return timbre_track_db(engine, 20)[10:]

    default = timbre()
    assert 0.5 < default.std(axis=0).mean() < 4
    assert 0.4 < timbre(walk_distance=0.5).std(0).mean() / default.std(0).mean() < 0.6
    assert rms(np.diff(timbre(walk_speed=0.1), axis=0)) < 0.6 * rms(np.diff(default, axis=0))
    assert timbre(walk_distance=0).std(axis=0).max() < 0.02


def test_a_frozen_walk_keeps_its_timbre_and_comes_into_tune():
    engine, still = steady_engine(walk_distance=1, noise_db=-90), steady_engine(noise_db=-90)
    for each in (engine, still):
        each.note_on(69)
        each.set("walk_speed", 0, delay_s=1)
        render(each, 1.2)
    frozen = timbre_track_db(engine, 1)
    assert frozen.std(axis=0).max() < 0.02
    assert np.abs(frozen - timbre_track_db(still, 1)).max() > 0.2
    assert abs(cents_off(render(engine, 0.2), 69)).max() < 0.1


@pytest.mark.parametrize("wander", [0, 1])
def test_pitch_and_level_wander_a_little(wander):
    settings = {"pitch_wander": wander, "level_wander": wander}
    engine = steady_engine("flute", walk_distance=1, noise_db=-90, **settings)
    engine.note_on(69)
    sound = render(engine, 11)[RATE_HZ:]
    cents, levels = cents_off(sound, 69), to_db(sound.reshape(-1, 4800).std(axis=1))
    assert abs(cents.mean()) < 1.5
    assert 1 < cents.std() < 10 if wander else cents.std() < 0.1
    assert 0.2 < levels.std() < 2 if wander else levels.std() < 0.05


def test_a_path_is_walked_forwards_and_then_backwards():
    engine, reference = (
        steady_engine(walk_distance=1, pitch_wander=0, level_wander=0),
        steady_engine(),
    )
    engine.set_path([[-1.5], [1.5]], 2)
    for each in (engine, reference):
        each.set("noise_db", -90)
        each.set("attack_depth", 0)
        each.note_on(69)
    walked = timbre_track_db(engine, 5)
    for index, position in ((9, -0.075), (19, 1.425), (39, -1.425), (49, -0.075)):
        reference.set_latent([position])
        np.testing.assert_allclose(walked[index], timbre_track_db(reference, 0.3)[-1], atol=0.3)
    assert np.abs(walked[19] - walked[39]).max() > 2


def test_velocity_tilts_the_spectrum_of_a_model_with_one_dynamic(bright_patch):
    def tilt_db(velocity):
        engine = Engine(bright_patch)
        engine.note_on(57, velocity)
        levels = partials_db(render(engine, 0.3)[2400:], 57, 16)
        return (levels[15] - levels[1]) / 3

    np.testing.assert_allclose(list(map(tilt_db, (30, 100, 127))), [-2.8, 0, 1.05], atol=0.05)


def test_the_cello_is_brighter_when_it_is_played_harder():
    def centroid_hz(pitch, velocity):
        engine = steady_engine("cello")
        engine.note_on(pitch, velocity)
        return descriptors.centroid_hz(render(engine, 1.2))

    soft, loud = (np.mean([centroid_hz(block, v) for block in range(38, 74, 5)]) for v in (30, 127))
    assert loud > 1.15 * soft


def test_breath_changes_a_held_note_as_velocity_would():
    with_breath, with_velocity = (
        steady_engine("cello", noise_db=-90),
        steady_engine("cello", noise_db=-90),
    )
    with_breath.note_on(50, 120)
    with_breath.set("breath", 0.5, delay_s=0.3)
    with_velocity.note_on(50, 60)
    levels = [
        partials_db(render(engine, 1.2)[-RATE_HZ // 4 :], 50, 10)
        for engine in (with_breath, with_velocity)
    ]
    np.testing.assert_allclose(*levels, atol=0.1)
    with_breath.set("breath", 0)
    assert np.abs(render(with_breath, 0.5)[-4800:]).max() < 1e-4


@pytest.mark.parametrize(("vibrato_cents", "expected_db"), [(0, 0.0), (10, 1.6)])
def test_the_partials_swell_in_step_with_the_vibrato(tmp_path, vibrato_cents, expected_db):
    walk = fixed_model(-20.0).walk._replace(tremolo_db_per_cent=np.array([0.25]))
    settings = {"vibrato_cents": vibrato_cents, "vibrato_hz": 1, "irregularity": 0}
    engine = steady_engine(save_model(tmp_path, fixed_model(-20.0, walk=walk)), **settings)
    engine.note_on(57)
    pieces = render(engine, 3)[RATE_HZ:].reshape(20, -1)
    spectra = abs(np.fft.rfft(pieces * np.hanning(pieces.shape[1]))) ** 2
    levels_db = 10 * np.log10(spectra[:, 11 : 11 + 22 * 32].reshape(20, 32, 22).sum(axis=2))
    assert rms(levels_db - levels_db.mean(axis=0)) == pytest.approx(expected_db, abs=0.25)
    assert np.ptp(to_db(pieces.std(axis=1))) < 1

"""Vibrato, legato, gamakas and contours."""

import numpy as np
import pytest

from harness.measures import cents_off
from support import (
    RATE_HZ,
    click_size,
    fixed_model,
    midi_to_hz,
    render,
    rms,
    save_model,
    steady_engine,
    to_db,
)
from vapar.engine import Engine, VaparError
from vapar.voices import envelope_grid


def semitones_at(sound, pitch, *seconds):
    """Return the sound's distance from `pitch` in semitones, at each of the times."""
    cents = cents_off(sound, pitch)
    indexes = np.rint(np.array(seconds) * RATE_HZ).astype(int) - (len(sound) - len(cents)) // 2
    return cents[indexes] / 100


def current_pitch(engine):
    """Render 0.2 s of a note near E4, and return its final pitch to a hundredth of a semitone."""
    return round(64 + cents_off(render(engine, 0.2)[-4800:], 64).mean() / 100, 2)


def test_vibrato_waits_and_then_grows(dull_patch):
    engine = steady_engine(
        dull_patch, vibrato_cents=40, vibrato_delay_ms=500, vibrato_rise_ms=1000, irregularity=0
    )
    engine.note_on(69)
    depths = np.abs(cents_off(render(engine, 2.2), 69))[2400:98_400].reshape(-1, 9600).max(axis=1)
    assert depths[:2].max() < 0.1
    assert (np.diff(depths[2:7]) > 3).all()
    assert depths[-1] == pytest.approx(40, abs=0.5)


@pytest.mark.parametrize(
    ("irregularity", "min_spread", "max_spread"), [(0, 0, 0.005), (0.5, 0.03, 0.25)]
)
def test_vibrato_cycles_differ_in_speed_and_depth(dull_patch, irregularity, min_spread, max_spread):
    engine = steady_engine(dull_patch, vibrato_cents=40, irregularity=irregularity)
    engine.note_on(69)
    cents = cents_off(render(engine, 12)[RATE_HZ:], 69)[::16]
    starts = np.flatnonzero((cents[:-1] < 0) & (cents[1:] >= 0))
    for each in (np.diff(starts), np.maximum.reduceat(cents, starts)[:-1]):
        assert min_spread <= each.std() / each.mean() < max_spread


def test_vibrato_moves_partials_across_the_bodys_resonances(tmp_path):
    body_db = 20 * np.exp(-(((envelope_grid.POINTS_HZ - 2_000) / 250) ** 2))
    patch = save_model(tmp_path, fixed_model(0.0, body_db=body_db.astype(np.float32)))
    engine = steady_engine(patch, vibrato_cents=40, irregularity=0)
    engine.note_on(69)
    sound = render(engine, 2)[RATE_HZ:]
    cents = cents_off(sound, 69)

    def correlation_and_swing(number):
        """Return the correlation of a partial's level with the pitch, and its range in dB."""
        shifted = sound * np.exp(-2j * np.pi * 440 * number * np.arange(RATE_HZ) / RATE_HZ)
        levels = to_db(np.convolve(shifted, np.blackman(RATE_HZ - len(cents) + 1), "valid"))
        return np.corrcoef(levels, cents)[0, 1], np.ptp(levels)

    (below, swing_db), (above, _) = correlation_and_swing(4), correlation_and_swing(5)
    assert (below > 0.9, above < -0.9, swing_db > 2) == (True, True, True)


def test_legato_joins_notes_with_no_new_attack(dull_patch):
    engine = steady_engine(dull_patch, legato="on", attack_ms=200)
    engine.note_on(62)
    render(engine, 0.4)
    engine.note_on(66)
    engine.note_off(62, delay_s=0.02)
    sound = render(engine, 0.2)
    assert np.ptp(to_db(np.abs(sound).reshape(-1, 480).max(axis=1))) < 0.3
    assert click_size(sound) < 1e-4
    assert (current_pitch(engine), engine.status()["voices"]) == (66, 1)


def test_legato_falls_back_through_the_keys_that_are_down(dull_patch):
    engine = steady_engine(dull_patch, legato="on")
    for pitch in (62, 63, 64, 65):
        engine.note_on(pitch)
    measured = []
    for pitch in (63, 65, 64):
        engine.note_off(pitch)
        measured.append(current_pitch(engine))
    assert measured == [65, 64, 62]
    engine.note_off(62)
    assert not render(engine, 1)[-4800:].any()


def test_legato_remembers_the_latest_keys_when_very_many_are_down(dull_patch):
    engine = steady_engine(dull_patch, legato="on")
    for pitch in range(40, 67):
        engine.note_on(pitch)
    for pitch in (66, 65, 64):
        engine.note_off(pitch)
        assert current_pitch(engine) == pitch - 1
    for pitch in range(40, 64):
        engine.note_off(pitch)
    assert not render(engine, 1)[-4800:].any()


def test_a_note_after_a_gap_is_attacked_in_legato_too(dull_patch):
    engine = steady_engine(dull_patch, legato="on")
    engine.note_on(62)
    engine.note_off(62, delay_s=0.1)
    engine.note_on(64, delay_s=0.11)
    render(engine, 0.15)
    assert engine.status()["voices"] == 2


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("kampitam", {0.5: 2, 1: 0, 1.5: 2}),
        ("jaru", {0.05: -2, 0.55: -1, 1.2: 0}),
        ("irakka_jaru", {0.05: 2, 0.55: 1, 1.2: 0}),
        ("nokku", {0.2: 2, 0.7: 0}),
        ("odukkal", {0.1: 0, 0.5: 2, 1.2: 0}),
        ("kandippu", {0.1: 4, 0.5: 2, 1.2: 0}),
        ("sphuritam", {0.2: 0, 0.55: -2, 0.9: 0}),
        ("pratyahatam", {0.2: 0, 0.55: 2, 0.9: 0}),
    ],
)
def test_a_named_gamaka_has_its_shape(dull_patch, name, expected):
    engine = steady_engine(dull_patch, gamaka=name, gamaka_ms=1000, irregularity=0)
    engine.note_on(69)
    sound = render(engine, 1.7)
    np.testing.assert_allclose(semitones_at(sound, 69, *expected), [*expected.values()], atol=0.05)
    assert click_size(sound[1000:]) < 1e-3


def test_a_held_note_plays_a_gamaka_each_time_that_it_is_set(engine):
    engine.note_on(69)
    for delay_s in (0.5, 1.5):
        engine.set("gamaka", "pratyahatam", delay_s=delay_s)
    measured = semitones_at(render(engine, 2), 69, 0.4, 0.67, 1.2, 1.67)
    np.testing.assert_allclose(measured, [0, 2, 0, 2], atol=0.05)


def test_a_contour_is_played_from_the_key_and_ends_on_its_last_point(engine):
    engine.set_contour([0, 2, -1], 1)
    engine.note_on(69)
    measured = semitones_at(render(engine, 1.6), 69, 0.25, 0.75, 1.4)
    np.testing.assert_allclose(measured, [1, 0.5, -1], atol=0.04)
    assert engine.get("gamaka") == "contour"


def test_the_noise_keeps_its_level_and_its_spectrum_through_a_glide(tmp_path):
    noise_db = -60 - np.minimum(((envelope_grid.POINTS_HZ - 6_000) / 400) ** 2, 60)
    patch = save_model(
        tmp_path, fixed_model(np.maximum(-envelope_grid.POINTS_HZ / 8, -150), noise_db)
    )
    engine = steady_engine(patch)
    engine.set_contour([0, 0, 12, 12], 3)
    engine.note_on(57)
    power = np.abs(np.fft.rfft(render(engine, 3).reshape(3, -1) * np.hanning(RATE_HZ))) ** 2
    hz = np.arange(power.shape[1])[int(4 * midi_to_hz(69)) :]
    np.testing.assert_allclose(power[:, hz] @ hz / power[:, hz].sum(axis=1), 6_000, atol=100)
    assert np.ptp(10 * np.log10(power[:, hz].sum(axis=1))) < 1


def test_the_violins_noise_does_not_swell_in_a_glide():
    def noise_db(semitones):
        sounds = []
        for level_db in (0, -90):
            engine = steady_engine(noise_db=level_db)
            engine.set_contour(semitones, 2)
            engine.note_on(64)
            sounds.append(render(engine, 2)[RATE_HZ * 3 // 4 :])
        return to_db(rms(sounds[0] - sounds[1]) / rms(sounds[1]))

    held = [noise_db([step]) for step in range(8)]
    assert min(held) < noise_db([0, 7] * 5) < max(held)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda engine: engine.set("gamaka", "kampita"), "did you mean 'kampitam'"),
        (lambda engine: engine.set_contour([], 1), "one or more points"),
        (lambda engine: engine.set_contour(3, 1), "must be a list"),
        (lambda engine: engine.set_contour([0, np.nan], 1), "finite"),
        (lambda engine: engine.set_contour([0, 1], "long"), "length of a contour"),
        (lambda engine: engine.set_contour(np.zeros(200_000), 1), "fewer"),
        (lambda engine: engine.set_path([[0, 1], [0]], 1), "all of one size"),
        (lambda engine: engine.set_path([0, 1], 1), "must be a list"),
        (lambda engine: engine.load_contour("gone.csv"), "no such file"),
        (lambda engine: engine.load_path("gone.wav"), "gone.wav"),
        (lambda engine: engine.load_morph("celo"), "did you mean 'cello'"),
    ],
)
def test_a_bad_argument_is_explained_and_changes_nothing(dull_patch, mistake, message):
    engine = Engine(dull_patch)
    with pytest.raises(VaparError, match=message):
        mistake(engine)
    assert (engine.get("gamaka"), engine.get("walk")) == ("off", "learned")

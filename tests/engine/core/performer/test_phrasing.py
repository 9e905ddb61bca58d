"""How notes join one another, on a model whose isolated notes swell, scoop and ring on."""

import dataclasses

import numpy as np
import pytest

from harness import phrase_scores, runs
from harness.measures import cents_off
from support import (
    RATE_HZ,
    amplitude_at,
    click_size,
    midi_to_hz,
    phrased_model,
    render,
    rms,
    save_model,
    steady_engine,
    to_db,
    voices_after,
)
from vapar.models.training.instrument import families


@pytest.fixture(scope="module")
def winds(tmp_path_factory):
    """Return the path of a model with the joins of the winds."""
    return save_model(tmp_path_factory.mktemp("winds"), phrased_model(families.WINDS))


def two_notes(engine, gap_s, second_key=64, second_velocity=90):
    """Play C4 for 0.6 s and a second note after a gap, and return the sound from there on."""
    engine.note_on(60, 90, 1)
    engine.note_off(60, 1, delay_s=0.6)
    engine.note_on(second_key, second_velocity, 2, delay_s=0.6 + gap_s)
    return render(engine, 1.3 + gap_s)[round((0.6 + gap_s) * RATE_HZ) :]


def level_db(sound, key, start_s):
    """Return the level of a key's fundamental over 50 ms, against a sustained note's."""
    excerpt = sound[round(start_s * RATE_HZ) :][:2400]
    window = np.hanning(len(excerpt))
    phasor = np.exp(2j * np.pi * midi_to_hz(key) * np.arange(len(excerpt)) / RATE_HZ)
    return to_db(2 * abs((excerpt * window) @ phasor) / window.sum() / 0.05)


@pytest.mark.parametrize("gap_s", [0, 0.05, -0.02])
def test_a_run_is_in_tune_only_with_phrasing(winds, gap_s):
    joined, isolated = (
        np.median(
            abs(runs.errors_cents(*runs.play(steady_engine(winds, phrasing=on), 60, 0.1, gap_s)))
        )
        for on in ("on", "off")
    )
    assert joined < 3
    assert isolated > 15


@pytest.mark.parametrize("gap_s", [0, -0.03])
def test_a_joined_note_speaks_at_once_and_the_earlier_one_stops(winds, gap_s):
    joined, isolated = (two_notes(steady_engine(winds, phrasing=on), gap_s) for on in ("on", "off"))
    assert level_db(joined, 64, 0.06) > level_db(joined, 64, 0.6) - 1.5
    assert level_db(isolated, 64, 0.06) < level_db(isolated, 64, 0.6) - 10
    assert level_db(joined, 60, 0.09) < level_db(isolated, 60, 0.09) - 15


def test_a_join_adds_no_delay(winds):
    sounds = [two_notes(steady_engine(winds), 0.1, second_velocity=v) for v in (90, 0)]
    assert np.flatnonzero(sounds[0] != sounds[1])[0] <= steady_engine(winds).latency_frames + 2


def test_a_gap_a_leap_an_accent_and_a_repeat_each_deepen_the_join(winds):
    def onset_db(gap_s, **second):
        sound = two_notes(steady_engine(winds), gap_s, **second)
        key = second.get("second_key", 64)
        return level_db(sound, key, 0.005) - level_db(sound, key, 0.6)

    touching_db = onset_db(0)
    assert onset_db(-0.02) > touching_db + 1
    assert onset_db(0.04) < touching_db - 1
    assert onset_db(0, second_key=79) < touching_db - 0.5
    assert onset_db(0, second_velocity=127) < touching_db - 0.5
    assert onset_db(0.04, second_key=60) < touching_db - 1


def test_quick_notes_join_faster_than_slow_ones(winds):
    blurs_ms = [
        np.median(phrase_scores.joins(*runs.play(steady_engine(winds), 72, length_s))[:, 0])
        for length_s in (0.1, 0.6)
    ]
    assert blurs_ms[0] < 0.9 * blurs_ms[1]


def test_a_long_note_after_a_rest_has_the_isolated_attack(winds):
    joined, isolated = (two_notes(steady_engine(winds, phrasing=on), 0.5) for on in ("on", "off"))
    np.testing.assert_allclose(joined, isolated, atol=1e-5)


def test_the_notes_of_a_chord_do_not_join_one_another(winds):
    sounds = []
    for on in ("on", "off"):
        engine = steady_engine(winds, phrasing=on)
        for index, key in enumerate((60, 64, 67)):
            engine.note_on(key, delay_s=0.01 * index)
        sounds.append(render(engine, 0.6))
    assert rms(sounds[0]) > 0.02
    np.testing.assert_array_equal(*sounds)


def test_a_held_key_sounds_on_under_a_run_and_keeps_its_own_release(winds):
    engine = steady_engine(winds)
    engine.note_on(41, 90)
    before = amplitude_at(render(engine, 1)[-12_000:], midi_to_hz(41))
    sound, _ = runs.play(engine, 72)
    assert amplitude_at(sound[-48_000:], midi_to_hz(41)) == pytest.approx(before, rel=0.05)
    engine.note_off(41)
    assert [voices_after(engine, 0.3), voices_after(engine, 0.5)] == [1, 0]


def test_a_release_time_that_the_patch_sets_is_kept(winds):
    sound = two_notes(steady_engine(winds, release_ms=3_000), 0)
    assert level_db(sound, 60, 0.3) > level_db(sound, 64, 0.6) - 10


def test_legato_moves_one_voice_through_the_join(winds):
    engine = steady_engine(winds, legato="on")
    engine.note_on(60, 90)
    render(engine, 0.8)
    engine.note_on(64, 90)
    sound = render(engine, 0.7)
    assert engine.status()["voices"] == 1
    levels_db = [to_db(rms(sound[start : start + 728])) for start in range(0, 24_000, 120)]
    assert -12 < min(levels_db[:20]) - levels_db[-1] < -2
    assert level_db(sound, 64, 0.04) > level_db(sound, 64, 0.6) - 1.5


@pytest.mark.parametrize("legato", ["on", "off"])
def test_joins_do_not_click_and_do_not_depend_on_the_block_size(tmp_path, legato):
    path = save_model(tmp_path, phrased_model(families.BOWED, slope_db_per_hz=1 / 8))
    sounds = []
    for block in (61, 6_100):
        engine = steady_engine(path, legato=legato)
        for step in range(8):
            engine.note_on(48 + 2 * step, 90, delay_s=0.1013 * step)
            engine.note_off(48 + 2 * step, delay_s=0.1013 * step + 0.11)
        sounds.append(np.concatenate([engine.render(block) for _ in range(48_800 // block)])[:, 0])
    np.testing.assert_allclose(*sounds, atol=1e-6)
    assert click_size(sounds[0]) < 2e-3


def test_a_model_without_joins_plays_every_note_as_an_isolated_one(tmp_path):
    path = save_model(tmp_path, dataclasses.replace(phrased_model(families.WINDS), joins=None))
    on, off = (runs.play(steady_engine(path, phrasing=each), 60)[0] for each in ("on", "off"))
    assert rms(on) > 1e-3
    np.testing.assert_array_equal(on, off)


def test_quick_notes_have_no_vibrato_but_one_that_is_held_gets_it(winds):
    engine = steady_engine(winds, vibrato_cents=30, vibrato_delay_ms=0, vibrato_rise_ms=20)
    assert np.median(abs(runs.errors_cents(*runs.play(engine, 69)))) < 3
    for index, key in enumerate((69, 71, 73)):
        engine.note_on(key, delay_s=0.1 * index)
        engine.note_off(key, delay_s=0.1 * index + (0.1 if key < 73 else 2))
    assert cents_off(render(engine, 1.5)[RATE_HZ // 2 :], 73).std() > 15


@pytest.mark.parametrize("legato", ["off", "on"])
def test_a_plain_attack_has_no_burst_of_noise_at_a_join(legato):
    def noise_db(phrasing):
        """Return the level of the noise alone, as the second of two notes begins."""
        noisy, clean = (
            two_notes(
                steady_engine(attack_ms=2, legato=legato, phrasing=phrasing, noise_db=db), -0.02
            )
            for db in (0, -90)
        )
        return to_db(rms((noisy - clean)[:2400]))

    assert noise_db("on") < noise_db("off") + 4

"""The sound of the decaying voice kind: its partials, its noise and its timbre controls."""

import itertools

import numpy as np
import pytest

from harness.strikes import BAR_RATIOS, BELL_RATIOS, string_ratios, synthetic_model
from support import (
    RATE_HZ,
    amplitude_at,
    click_size,
    midi_to_hz,
    render,
    rms,
    save_model,
    spectrum,
    steady_engine,
    to_db,
    voices_after,
)
from vapar.engine.engine import commands_of
from vapar.models.decaying import synthesis
from vapar.models.decaying.strike import TIMES_S

LEVEL = 0.14 * 0.5**0.5  # each channel's RMS level at velocity 127, for a strike at 0 dB


@pytest.fixture
def saved(tmp_path):
    """Return a function that saves a synthetic model in a new folder, and returns its path."""
    numbers = itertools.count()

    def save(*arguments, **options):
        folder = tmp_path / str(next(numbers))
        folder.mkdir()
        return save_model(folder, synthetic_model(*arguments, **options))

    return save


def state_of(engine, voice=0):
    return commands_of(engine).state.voices[voice].player.states.decaying


def struck(engine, pitch, seconds, velocity=127):
    """Strike a key, and return the left channel from the note's first sample, at a 0 dB level."""
    engine.note_on(pitch, velocity)
    sound = engine.render(round(seconds * engine.rate_hz) + engine.latency_frames)
    return sound[engine.latency_frames :, 0] / LEVEL


def reference(engine, pitch, times_s):
    """Return the partials of the first voice's strike in float64, with that voice's phases."""
    strike, phases = state_of(engine).strike, state_of(engine).bank.start_turns
    ticks_s = np.arange(0, times_s[-1] + 1, 128 / engine.rate_hz)
    sound = np.zeros(len(times_s))
    for k in range(strike.count):
        level_db = synthesis.levels_at(strike.levels_db[:, k], strike.tails_db_per_s[k], ticks_s)
        turns = float(phases[k]) + float(strike.ratios[k]) * midi_to_hz(pitch) * times_s
        wave = np.sin(2 * np.pi * turns)
        if k < 32:
            depth = float(strike.beat_depths[k])
            wave += depth * np.sin(2 * np.pi * (turns + float(strike.beat_hz[k]) * times_s))
            wave /= np.hypot(1, depth)
        sound += 2**0.5 * wave * 10 ** (np.interp(times_s, ticks_s, level_db) / 20)
    return sound * np.minimum(times_s / strike.rise_s, 1)


def centroid_hz(sound):
    powers = abs(np.fft.rfft(sound)) ** 2
    return powers @ np.fft.rfftfreq(len(sound), 1 / RATE_HZ) / powers.sum()


@pytest.mark.parametrize(("rate_hz", "pitch"), [(48_000, 45), (8_000, 21), (192_000, 21)])
def test_the_partials_are_those_of_the_strike(tmp_path, rate_hz, pitch):
    model = synthetic_model(string_ratios(70, 4e-4), decays_db_per_s=-5.0 - np.arange(70))
    model.keys["beat_depths"][:, :4], model.keys["beat_hz"][:, :4] = 0.6, [1.5, -2, 3, 0.4]
    model.keys["levels_db"][:, :, 2] += 8 * np.cos(np.arange(len(TIMES_S)))
    engine = steady_engine(save_model(tmp_path, model), rate_hz=rate_hz)
    sound = struck(engine, pitch, 0.4)
    expected = reference(engine, pitch, np.arange(len(sound)) / rate_hz)
    assert to_db(rms(sound - expected) / rms(expected)) < -80


def test_a_note_is_still_exact_after_a_minute(saved):
    engine = steady_engine(saved((1, 7.03, 120.7), (0, 0, 0), -0.5, beat_depth=0.5, beat_hz=0.7))
    sound = struck(engine, 45, 60)[-4_800:]
    expected = reference(engine, 45, 59.9 + np.arange(4_800) / RATE_HZ)
    assert to_db(rms(sound - expected) / rms(expected)) < -80


def test_the_block_size_does_not_matter(saved):
    path, sounds = saved(noise_db=-50.0, beat_depth=0.3, beat_hz=2.0), []
    for block in (9_600, 1, 75):
        engine = steady_engine(path, variety=1, vibrato_cents=30, vibrato_delay_ms=0)
        engine.note_on(50, delay_s=0.0013)
        engine.set("brightness", 1, delay_s=0.05)
        engine.note_off(50, delay_s=0.15)
        sounds.append(np.concatenate([engine.render(block) for _ in range(9_600 // block)]))
    assert rms(sounds[0]) > 0.01
    assert max(abs(sound - sounds[0]).max() for sound in sounds) < 1e-6


def test_partials_are_dropped_as_they_die_and_a_held_key_frees_its_voice(saved):
    engine = steady_engine(saved(range(1, 101), decays_db_per_s=[-40.0] * 3 + [-300.0] * 97))
    engine.set("pedal", 1)
    engine.note_on(36)
    counts = [(voices_after(engine, s), state_of(engine).bank.count) for s in (0.01, 0.5, 1.3)]
    assert counts == [(1, 100), (1, 3), (1, 3)]
    assert voices_after(engine, 0.4) == 0


def test_phases_vary_but_neither_the_level_nor_the_crest_factor_does_much(saved):
    engine, sounds = steady_engine(saved(range(1, 41), np.zeros(40), -0.25)), []
    for _ in range(6):
        sounds.append(struck(engine, 45, 0.11)[480:])
        engine.panic()
        render(engine, 0.05)
    assert np.ptp([to_db(rms(sound)) for sound in sounds]) < 0.1
    assert all(abs(sound).max() < 4 * rms(sound) for sound in sounds)  # In phase, it would be 9.
    assert abs(np.corrcoef(sounds[0], sounds[1])[0, 1]) < 0.5


def test_a_partial_that_is_bent_past_nyquist_fades_out_and_comes_back(saved):
    engine = steady_engine(saved((1, 15), (0, 0), -0.25), rate_hz=16_000, bend_semitones=12)
    before = amplitude_at(struck(engine, 69, 0.3), 6_600, 16_000) * LEVEL
    engine.set("bend", 0.5)
    render(engine, 0.1)
    hz, amplitudes = spectrum(render(engine, 0.3), 16_000)
    assert hz[amplitudes.argmax()] == pytest.approx(midi_to_hz(75), abs=1)
    assert to_db(amplitudes[hz > 1_000].max() / before) < -90
    engine.set("bend", 0)
    render(engine, 0.2)
    assert amplitude_at(render(engine, 0.3), 6_600, 16_000) == pytest.approx(before, rel=0.05)


def test_vibrato_moves_a_partial_with_no_steps(saved):
    settings = {"vibrato_cents": 50, "vibrato_delay_ms": 0, "vibrato_rise_ms": 0, "irregularity": 0}
    engine = steady_engine(saved((5.0,), decays_db_per_s=-0.25), **settings)
    hz, amplitudes = spectrum(struck(engine, 69, 1.1)[4_800:])
    assert np.ptp(hz[amplitudes > 0.3 * amplitudes.max()]) == pytest.approx(135, abs=20)
    assert to_db(amplitudes[abs(hz - 2_200) > 250].max() / 2**0.5) < -80


def test_a_strikes_own_glide_is_played(saved):
    sound = struck(steady_engine(saved((1.0,), cents=np.where(TIMES_S < 0.4, 40, 0))), 69, 1)
    for part, cents in ((sound[:14_400], 40), (sound[28_800:], 0)):
        hz, amplitudes = spectrum(part)
        assert 1_200 * np.log2(hz[amplitudes.argmax()] / 440) == pytest.approx(cents, abs=2)


@pytest.mark.parametrize("rate_hz", [22_050, 48_000, 96_000])
def test_the_noise_starts_on_the_notes_sample_and_follows_its_curve(saved, rate_hz):
    path = saved((1.0,), (-100,), noise_db=-40.0, noise_decay_db_per_s=-200.0)
    engine, sounds = steady_engine(path, rate_hz=rate_hz), []
    for index in range(12):
        assert not render(engine, 0.02 + index / 3_000)[-100:].any()
        sounds.append(struck(engine, 60, 0.2, 100))
        engine.panic()
        render(engine, 0.05)
    powers, times_s = np.mean(np.square(sounds), axis=0), np.arange(len(sounds[0])) / rate_hz
    density_db = synthesis.levels_at(state_of(engine).strike.noise_db[:, 30], 0, times_s)
    gain_db = -12 * np.log(100 / 127) / np.log(64 / 127)
    expected = 10 ** ((density_db + gain_db) / 10) * min(rate_hz / 2, 22_050) * 0.94
    for start_s, end_s in itertools.pairwise((0.001, 0.003, 0.01, 0.02, 0.035, 0.05, 0.1, 0.2)):
        span = (times_s >= start_s) & (times_s < end_s)
        assert abs(10 * np.log10(powers[span].mean() / expected[span].mean())) < 1


def test_noise_db_acts_on_the_attack_and_on_the_later_noise(saved):
    path = saved((1.0,), (-100,), noise_db=-40.0)
    usual, less = (struck(steady_engine(path, noise_db=db), 60, 0.2) for db in (0, -12))
    for span in (slice(0, 480), slice(4_800, None)):
        assert to_db(rms(less[span]) / rms(usual[span])) == pytest.approx(-12, abs=0.1)


@pytest.mark.parametrize(
    ("dynamic_range_db", "softer_db"), [((-20.0, 0.0), 10.0), ((0.0, 0.0), 2 * 0.35 * 8)]
)
def test_velocity_sets_the_force_or_else_a_tilt(saved, dynamic_range_db, softer_db):
    path = saved((1, 4), dynamic_range_db=dynamic_range_db)
    soft, usual = (struck(steady_engine(path, velocity_db=0), 57, 0.3, v) for v in (30, 100))
    balances_db = [to_db(amplitude_at(s, 880) / amplitude_at(s, 220)) for s in (soft, usual)]
    assert balances_db[1] - balances_db[0] == pytest.approx(softer_db, abs=0.5)
    assert rms(soft) == pytest.approx(rms(usual), rel=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"ratios": string_ratios(40)},
        {"ratios": BELL_RATIOS},
        {"ratios": BAR_RATIOS, "levels_db": (0, -25, -40), "decays_db_per_s": (-20, -60, -150)},
        {"ratios": (1, 2), "noise_db": -38.0, "noise_decay_db_per_s": -10.0},
    ],
    ids=["string", "bell", "bar", "noisy"],
)
@pytest.mark.parametrize(
    ("name", "values"), [("brightness", (-1, 1)), ("slide", (10 / 127, 118 / 127))]
)
def test_up_is_brighter_at_the_same_level(tmp_path, options, name, values):
    model = synthetic_model(**options)
    model.layers[0].weights[:] *= -0.3  # The first axis now darkens.
    path = save_model(tmp_path, model)
    dark, bright = (struck(steady_engine(path, **{name: v}), 57, 0.5, 100) for v in values)
    assert centroid_hz(bright) > 1.15 * centroid_hz(dark)
    assert abs(to_db(rms(bright) / rms(dark))) < 1


def test_a_latent_axis_and_variety_act(saved):
    path = saved((1.0,), noise_db=-70.0)
    usual, noisy = (struck(steady_engine(path, latent_2=sd), 45, 0.1) for sd in (0, 2))
    assert to_db(rms(np.diff(noisy, 3)) / rms(np.diff(usual, 3))) == pytest.approx(6, abs=0.3)
    path = saved()
    for variety, is_varied in ((0, False), (1, True)):
        engines = [steady_engine(path, variety=variety, seed=seed) for seed in range(4)]
        centroids = [centroid_hz(struck(e, 69, 0.2) * np.hanning(9_600)) for e in engines]
        assert (np.ptp(centroids) > 5) == is_varied


@pytest.mark.parametrize(("name", "value"), [("brightness", 1), ("latent_1", 3), ("morph", 1)])
def test_a_sounding_note_moves_smoothly_to_a_new_timbre(saved, name, value):
    path, other = saved((1, 2), (0, -20)), saved((1, 2, 3), (-10, 0, -10))
    moved, set_before = steady_engine(path), steady_engine(path, **{name: value})
    for engine in (moved, set_before):
        engine.load_morph(other)
    moved.set(name, value, delay_s=0.1)
    sound, expected = struck(moved, 45, 0.8), struck(set_before, 45, 0.8)
    assert rms(sound[:4_800] - expected[:4_800]) > 0.1
    for hz in (110, 220):
        assert amplitude_at(sound[-14_400:], hz) == pytest.approx(
            amplitude_at(expected[-14_400:], hz), rel=0.01
        )
    assert click_size(sound[480:]) < 0.01
    jobs = commands_of(moved).state.job_ring.posted.count
    render(moved, 0.2)
    assert commands_of(moved).state.job_ring.posted.count == jobs


def test_a_morph_lies_between_its_models(saved):
    engine = steady_engine(saved((1, 4), (0, -20), -10.0), morph=0.5)
    engine.load_morph(saved((1, 3, 7), (-20, 0, -10), -30.0))
    sound = struck(engine, 57, 0.8, 100)
    first, second = sound[:19_200], sound[19_200:]
    assert to_db(amplitude_at(second, 220) / amplitude_at(first, 220)) == pytest.approx(-8, abs=0.2)
    assert to_db(amplitude_at(first, 770) / amplitude_at(first, 220)) == pytest.approx(0, abs=0.5)
    assert -20 < to_db(amplitude_at(first, 1_540) / amplitude_at(first, 220)) < -8
    assert to_db(rms(sound[:2_400])) == pytest.approx(-4.2, abs=1)


def test_an_ensemble_strikes_late_with_no_click_and_at_the_level_of_one(saved):
    engine = steady_engine(saved(range(1, 21), np.zeros(20), -1.0), ensemble_players=4)
    engine.set("ensemble_spread", 0)
    sound = struck(engine, 45, 1)
    assert engine.status()["voices"] == 4
    assert to_db(rms(sound[4_800:])) == pytest.approx(-0.5, abs=1.5)
    assert rms(sound[96:192]) < 0.75 * rms(sound[4_800:])


def test_a_fault_ends_one_voice(saved):
    engine = steady_engine(saved((1.0,)))
    engine.note_on(57)
    engine.note_on(69)
    render(engine, 0.1)
    state_of(engine).bank.turns[0] = np.nan
    sound = render(engine, 0.3)
    assert (engine.status()["voices"], engine.status()["faults"]) == (1, 1)
    assert amplitude_at(sound, 440) > 0.03 > 100 * amplitude_at(sound, 220)

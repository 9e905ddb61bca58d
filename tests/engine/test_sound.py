"""The sound of the engine's notes: timing, tuning, level, aliasing and clicks."""

import numpy as np
import pytest

from harness.buses import render_unlimited
from harness.measures import cents_off
from support import (
    RATE_HZ,
    amplitude_at,
    click_size,
    midi_to_hz,
    render,
    rms,
    spurious_db,
    steady_engine,
    to_db,
)
from vapar.engine import Engine
from vapar.engine.engine import commands_of
from vapar.patches import parameters


def render_busy_passage(block_sizes, seed=3):
    """Render at most 24,000 frames of glides, stealing, morphing and a panic, in these blocks."""
    engine = Engine(voices=4, seed=seed)
    engine.set("glide_ms", 30)
    engine.set("attack_ms", 20)
    engine.load_morph("flute")
    engine.set("morph", 0.5, delay_s=0.13)
    engine.set("gamaka", "kampitam", delay_s=0.21)
    for index in range(9):
        engine.note_on(55 + 4.5 * index, 127, delay_s=0.0371 * index)
        engine.note_off(55 + 4.5 * index, delay_s=0.0371 * index + 0.2)
    engine.set("gain_db", 12, delay_s=0.05)
    engine.set("bend", 0.7, delay_s=0.111)
    engine.set_latent([1.5, -1], delay_s=0.177)
    engine.panic(delay_s=0.45)
    return np.concatenate([engine.render(size) for size in block_sizes])[:24_000]


@pytest.mark.parametrize(
    "block_sizes",
    [[1] * 24_000, [100] * 240, [1024] * 24, [32, 441, 0, 2048, 7] * 10],
    ids=["1", "100", "1024", "changing"],
)
def test_the_block_size_does_not_change_the_sound(block_sizes):
    one_block = render_busy_passage([24_000])
    assert np.abs(one_block).max() > 0.9
    np.testing.assert_allclose(render_busy_passage(block_sizes), one_block, atol=2e-6)


def test_the_same_seed_repeats_a_render_and_another_seed_does_not():
    np.testing.assert_array_equal(render_busy_passage([9000]), render_busy_passage([9000]))
    assert rms(render_busy_passage([9000]) - render_busy_passage([9000], seed=4)) > 0.01


@pytest.mark.parametrize("rate_hz", [8_000, 44_100, 192_000])
@pytest.mark.parametrize("frame", [0, 77, 1000])
def test_a_note_starts_on_its_own_sample_after_the_reported_latency(bright_patch, rate_hz, frame):
    engine = Engine(bright_patch, rate_hz=rate_hz)
    engine.note_on(60, delay_s=frame / rate_hz)
    # The attack's ramp is 0 on the note's own sample.
    assert np.flatnonzero(abs(render(engine, 0.2)) > 1e-6)[0] == frame + engine.latency_frames + 1


@pytest.mark.parametrize("pitch", [55, 60.5, 69, 83, 100])
def test_the_violin_is_in_tune(pitch):
    for vibrato_cents, tolerance_cents in ((0, 0.1), (14, 2)):
        engine = steady_engine(vibrato_cents=vibrato_cents)
        engine.note_on(pitch)
        after_attack = render(engine, 2.5)[RATE_HZ:]
        assert abs(cents_off(after_attack, pitch).mean()) < tolerance_cents


@pytest.mark.parametrize("rate_hz", [22_050, 44_100, 48_000, 96_000])
@pytest.mark.parametrize("pitch", [96, 100, 108, 121])
def test_the_highest_notes_do_not_alias(bright_patch, pitch, rate_hz):
    engine = Engine(bright_patch, rate_hz=rate_hz)
    engine.note_on(pitch)
    assert spurious_db(render(engine, 0.6)[rate_hz // 10 :], midi_to_hz(pitch), rate_hz) < -80


def test_a_note_above_nyquist_is_silent(bright_patch):
    engine = Engine(bright_patch, rate_hz=16_000)
    engine.note_on(127)
    assert np.abs(render(engine, 0.2)).max() < 1e-5


@pytest.mark.parametrize("pitch", [21, 55])
def test_every_partial_sounds_up_to_20_khz(bright_patch, pitch):
    engine = Engine(bright_patch, rate_hz=44_100)
    engine.note_on(pitch)
    sound, f0_hz = render(engine, 1.1)[4410:], midi_to_hz(pitch)
    highest, fundamental = (
        amplitude_at(sound, hz, 44_100) for hz in (20_000 // f0_hz * f0_hz, f0_hz)
    )
    assert abs(to_db(highest / fundamental)) < 0.3


def test_a_note_held_for_half_an_hour_stays_in_tune_and_clean(bright_patch):
    engine = Engine(bright_patch)
    engine.note_on(93)
    for _ in range(30):
        engine.render(60 * RATE_HZ)
    sound = render(engine, 0.5)
    assert abs(cents_off(sound, 93).mean()) < 0.01
    assert spurious_db(sound, midi_to_hz(93)) < -80


def test_a_model_has_the_same_timbre_at_any_rate():
    def partials_db(rate_hz):
        engine = steady_engine(rate_hz=rate_hz)
        engine.note_on(62)
        sound = render(engine, 1.25)[rate_hz // 2 :]
        return to_db([amplitude_at(sound, k * midi_to_hz(62), rate_hz) for k in range(1, 12)])

    for rate_hz in (32_000, 44_100, 96_000):
        np.testing.assert_allclose(partials_db(rate_hz), partials_db(48_000), atol=0.5)


def test_the_level_follows_attack_decay_sustain_and_release(engine):
    for name, value in {"attack_ms": 200, "decay_ms": 100, "sustain_db": -12}.items():
        engine.set(name, value)
    engine.set("release_ms", 600)
    engine.note_on(69, 127)
    engine.note_off(69, delay_s=1)
    sound = render(engine, 2)

    def level_db(seconds):
        return to_db(rms(sound[int(seconds * RATE_HZ) - 109 :][:218]) / 0.099)

    levels_db = [level_db(seconds) for seconds in (0.0667, 0.198, 0.9, 1.3)]
    np.testing.assert_allclose(levels_db, [-6, 0, -12, -42], atol=0.6)
    assert not sound[-4000:].any()
    assert engine.status()["voices"] == 0


def test_velocity_sets_the_level(dull_patch):
    def level_db(velocity):
        engine = Engine(dull_patch)
        engine.note_on(69, velocity)
        return to_db(rms(render(engine, 0.3)))

    assert level_db(127) - level_db(64) == pytest.approx(12, abs=0.05)
    assert level_db(500) == level_db(127)


def test_pan_keeps_constant_power_and_also_moves_the_noise():
    def stereo(pan):
        engine = steady_engine(pan=pan)
        engine.note_on(60)
        return engine.render(RATE_HZ // 2)

    assert np.abs(stereo(-1)[:, 1]).max() < 1e-5
    assert np.abs(stereo(1)[:, 0]).max() < 1e-5
    assert rms(stereo(-1)) == pytest.approx(rms(stereo(0)), rel=0.01)


def test_noise_db_scales_the_noise():
    def note(noise_db):
        engine = Engine()
        engine.set("noise_db", noise_db)
        engine.note_on(60)
        return render(engine, 0.5)

    tone = note(-90)
    assert -45 < to_db(rms(note(0) - tone) / rms(tone)) < -15
    assert to_db(rms(note(6) - tone) / rms(note(0) - tone)) == pytest.approx(6, abs=0.05)


def test_vibrato_has_its_depth_and_speed(engine):
    engine.set("vibrato_cents", 30)
    engine.set("mod_wheel", 1)
    engine.set("irregularity", 0)
    engine.note_on(69)
    cents = cents_off(render(engine, 3)[RATE_HZ:], 69)
    assert cents.max() == pytest.approx(65, abs=2)
    speed_hz = abs(np.fft.rfft(cents, 20 * RATE_HZ)).argmax() / 20
    assert speed_hz == pytest.approx(5.7, rel=0.05)


def test_a_note_glides_from_the_last_one(engine):
    engine.set("glide_ms", 400)
    engine.set("release_ms", 5)
    engine.note_on(67)
    render(engine, 0.1)
    engine.note_off(67)
    engine.note_on(69)
    cents = cents_off(render(engine, 0.6), 69)
    np.testing.assert_allclose(cents[[700, 9300, 22_000]], [-197, -100, 0], atol=4)


def test_the_notes_of_a_chord_do_not_glide_from_each_other(engine):
    engine.set("glide_ms", 2000)
    engine.note_on(57)
    engine.note_on(72)
    assert amplitude_at(render(engine, 0.3), midi_to_hz(72)) > 0.05


def test_bend_transposition_and_tuning_add(engine):
    for name, value in {"bend": -0.5, "transpose_semitones": 12, "tune_cents": 20}.items():
        engine.set(name, value)
    engine.note_on(57)
    assert abs(cents_off(render(engine, 0.3)[1000:], 68.2)).max() < 0.1


@pytest.mark.parametrize(
    "parameter",
    [p for p in parameters.SOUND if not p.words and p.name not in parameters.LATENTS[1:]],
    ids=lambda p: p.name,
)
def test_no_jump_of_a_parameter_clicks(engine, parameter):
    if parameter.name == "transpose_semitones":
        parameter = parameter._replace(lowest=-12, highest=12)
    engine.note_on(57, 90)
    engine.set(parameter.name, parameter.highest, delay_s=0.1011)
    engine.set(parameter.name, parameter.lowest, delay_s=0.2507)
    sound = render(engine, 0.4)[2000:]
    assert click_size(sound) < 0.015 * np.abs(sound).max()


def test_the_latent_position_changes_a_held_note():
    engine = steady_engine()
    engine.note_on(69)
    spectra = []
    for position in (-2, 2):
        engine.set_latent([position])
        sound = render(engine, 0.5)[9600:]
        spectra.append(to_db([amplitude_at(sound, 440 * k) for k in range(1, 20)]))
    assert np.abs(spectra[0] - spectra[1]).mean() > 3


@pytest.mark.parametrize(("extreme", "max_peak_db"), [("lowest", 0), ("highest", 58)])
def test_extreme_parameters_give_a_finite_and_bounded_mix(extreme, max_peak_db):
    """The mix is read before the limiter, which would hide a NaN or a runaway level.

    Its peaks are about -9 and +50 dBFS. The second is 64 voices at +12 dB with +24 dB of noise.
    """
    engine = Engine()
    for parameter in parameters.SOUND:
        if not parameter.words:
            engine.set(parameter.name, getattr(parameter, extreme))
    engine.set("gain_db", 12)
    engine.set("breath", 1)
    engine.set("expression", 1)
    for pitch in range(0, 128, 3):
        engine.note_on(pitch, 127)
    assert to_db(render_unlimited(engine, 0.5)).max() < max_peak_db
    assert 0 < np.abs(engine.render(RATE_HZ // 10)).max() < 1


def test_a_minute_after_the_last_release_no_state_is_denormal():
    engine = Engine("ensemble", channels=4)
    engine.note_on(69)
    engine.note_off(69, delay_s=0.5)
    render(engine, 60)

    def count_denormals(fields):
        """Return how many floats in a record, at any depth, are denormal."""
        if fields.dtype.names:
            return sum(count_denormals(fields[name]) for name in fields.dtype.names)
        tiny = np.finfo(fields.dtype).tiny if fields.dtype.kind == "f" else 0
        return np.count_nonzero((fields != 0) & (abs(fields) < tiny)) if tiny else 0

    assert count_denormals(np.asarray(commands_of(engine).state)) == 0
    assert not engine.render(4800).any()
